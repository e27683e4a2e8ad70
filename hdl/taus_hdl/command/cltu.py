"""The stage that finds CLTUs among the symbols, and decodes them."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.stages.command import CLTU_DECODER

from ..signatures.command import CommandSymbols, Octets
from ..signatures.registers import StageRegisters
from .bch import BchDecoder
from .ldpc import LdpcDecoder


class CltuDecoder(wiring.Component):
    """What comes out depends on the sequence of symbols, and never on their spacing.

    The decoder of the code that is not chosen sees no lock, so a change of code ends any open CLTU.
    """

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
        if not self._options.command_ldpc:
            wiring.connect(m, bch.octets, wiring.flipped(self.octets))
            return m

        m.submodules.ldpc = ldpc = LdpcDecoder()
        wiring.connect(m, wiring.flipped(self.symbols), ldpc.symbols)
        # The two look at the lock at different times after a symbol, and must see the same choice.
        is_ldpc = Signal()
        with m.If(self.symbols.valid):
            m.d.sync += is_ldpc.eq(self.registers.ldpc)
        m.d.comb += bch.symbols.locked.eq(self.symbols.locked & ~is_ldpc)
        m.d.comb += ldpc.symbols.locked.eq(self.symbols.locked & is_ldpc)
        for name in ("started", "valid", "corrected", "ended"):
            m.d.sync += getattr(self.octets, name).eq(getattr(bch.octets, name) | getattr(ldpc.octets, name))
        for octets in (bch.octets, ldpc.octets):
            with m.If(octets.valid):
                m.d.sync += self.octets.data.eq(octets.data)
        return m
