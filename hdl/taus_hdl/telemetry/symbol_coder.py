"""The stage that makes channel symbols of bits: NRZ-M, and the convolutional code."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.stages import SYMBOL_CODER

from ..signatures.registers import StageRegisters
from ..signatures.transmit import BlockBits, Symbols, Timing

#: The highest bit takes the newest input.
_G1, _G2 = 0o171, 0o133
_MEMORY = 6


class SymbolCoder(wiring.Component):
    """Both codes run on from frame to frame. It holds no symbol, so an unsent bit leaves no trace."""

    latency = SYMBOL_CODER.latency

    registers: In(StageRegisters(SYMBOL_CODER))
    timing: In(Timing())
    bits: In(BlockBits)
    symbols: Out(Symbols)

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits, symbols = self.bits, self.symbols
        convolutional = self.registers.convolutional if self._options.convolutional else Const(0)
        nrz_m = self.registers.nrz_m if self._options.nrz_m else Const(0)
        earlier = Signal(_MEMORY)
        second = Signal()  # the symbol is G2's
        ends_bit = second | ~convolutional

        level = bits.payload ^ nrz_m & earlier[-1]
        line = Cat(earlier, level)
        coded = Mux(second, ~(line & _G2).xor(), (line & _G1).xor())
        m.d.comb += [
            symbols.payload.eq(Mux(convolutional, coded, level)),
            symbols.valid.eq(bits.valid),
            bits.ready.eq(symbols.ready & ends_bit),
        ]
        with m.If(symbols.valid & symbols.ready):
            m.d.sync += second.eq(~ends_bit)
            with m.If(ends_bit):
                m.d.sync += earlier.eq(line[1:])
        with m.If(self.timing.restart):
            m.d.sync += second.eq(0)
        return m
