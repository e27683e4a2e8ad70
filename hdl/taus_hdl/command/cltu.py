"""The stage that finds CLTUs among the symbols, and decodes them."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.stages.command import CLTU_DECODER

from ..signatures.command import CommandSymbols, Octets
from ..signatures.registers import StageRegisters
from .bch import BchDecoder


class CltuDecoder(wiring.Component):
    """What comes out depends on the sequence of symbols, and never on their spacing."""

    registers: In(StageRegisters(CLTU_DECODER))
    symbols: In(CommandSymbols())
    octets: Out(Octets())

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bch = bch = BchDecoder()
        m.d.comb += [bch.detect.eq(self.registers.detect), bch.randomized.eq(self.registers.randomizer)]
        wiring.connect(m, wiring.flipped(self.symbols), bch.symbols)
        wiring.connect(m, bch.octets, wiring.flipped(self.octets))
        return m
