"""The stage that finds CLTUs among the symbols, and decodes them."""

from ...core.configure import Configuration
from ..signatures import Octets, Symbol
from .bch import BchDecoder
from .ldpc import LdpcDecoder


class CltuDecoder:
    """In a core that is built without the LDPC code, the flag that chooses it does nothing."""

    def __init__(self, configuration: Configuration) -> None:
        self._decoder: BchDecoder | LdpcDecoder
        if configuration.options.command_ldpc and configuration["command_format.ldpc"]:
            self._decoder = LdpcDecoder()
        else:
            self._decoder = BchDecoder(
                correct=not configuration["command_format.detect"],
                randomized=bool(configuration["command_format.randomizer"]),
            )

    def take(self, symbol: Symbol) -> Octets:
        return self._decoder.take(symbol)
