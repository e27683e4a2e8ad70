"""The stage that finds CLTUs among the symbols, and decodes them."""

from ...core.configure import Configuration
from ..signatures import Octets, Symbol
from .bch import BchDecoder


class CltuDecoder:
    def __init__(self, configuration: Configuration) -> None:
        self._decoder = BchDecoder(
            correct=not configuration["command_format.detect"],
            randomized=bool(configuration["command_format.randomizer"]),
        )

    def take(self, symbol: Symbol) -> Octets:
        return self._decoder.take(symbol)
