"""From bytes to channel symbols: marker, randomizer, NRZ-M, convolutional code."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import MARKER
from taus_models.core.options import BuildOptions
from taus_models.core.registers import RANDOMIZERS

from ..pipeline import history
from .frames import Byte, Part

#: From a symbol's edge until the symbol stands, under every coding.
SYMBOL_LATENCY = 4

Coding = data.StructLayout({"randomizer": 2, "convolutional": 1, "nrz_m": 1})

#: Each randomizer's polynomial, by the powers of x in it, and its first bits, the earliest in bit 0.
_RANDOMIZERS = {"short": ((8, 7, 5, 3, 0), 0xFF), "long": ((17, 14, 0), 0b1_1000_1110_0011_1000)}
#: The highest bit takes the newest input.
_G1, _G2 = 0o171, 0o133


class ChannelCoder(wiring.Component):
    """Gives a symbol for each `edge`. The timer leads and the bytes follow, so nothing can move a marker.

    At `marker` it sends the marker's first byte itself and strobes `restart`. Each time that it takes `byte`
    it strobes `request`, and needs the next within 30 clocks.
    """

    edge: In(1)
    marker: In(1)
    coding: In(Coding)
    byte: In(Byte)
    restart: Out(1)
    request: Out(1)
    symbol: Out(1)

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        convolutional = self.coding.convolutional if self._options.convolutional else Const(0)
        nrz_m = self.coding.nrz_m if self._options.nrz_m else Const(0)

        second = Signal()  # the symbol is G2's
        goes_on = convolutional & ~second & ~self.marker
        with m.If(self.edge):
            m.d.sync += second.eq(goes_on)
        new_bit = history(m, self.edge & ~goes_on, "new_bit", 2)

        bits = Signal(8)
        bits_left = Signal(3)
        randomized = Signal()
        m.d.sync += [self.restart.eq(self.marker), self.request.eq(0)]
        with m.If(self.restart):
            m.d.sync += [bits.eq(MARKER[0]), bits_left.eq(7), randomized.eq(0)]
        with m.Elif(new_bit[1]):
            m.d.sync += [bits.eq(bits << 1), bits_left.eq(bits_left - 1)]
            with m.If(bits_left == 0):
                m.d.sync += [bits.eq(self.byte.data), randomized.eq(self.byte.part != Part.MARKER)]
                m.d.sync += self.request.eq(1)

        line = Signal(7)
        with m.If(new_bit[2]):
            bit = bits[-1] ^ randomized & self._randomizer(m, randomized) ^ nrz_m & line[-1]
            m.d.sync += line.eq(Cat(line[1:], bit))

        coded = Mux(second, ~(line & _G2).xor(), (line & _G1).xor())
        m.d.sync += self.symbol.eq(Mux(convolutional, coded, line[-1]))
        return m

    def _randomizer(self, m: Module, running: Value) -> Value:
        """The next bit of the chosen sequence. Each stands at its start while not `running`."""
        chosen = []
        for name, ((degree, *taps), start) in _RANDOMIZERS.items():
            state = Signal(degree, name=f"{name}_randomizer", reset_less=True)
            m.d.sync += state.eq(Mux(running, Cat(state[1:], Cat(state[tap] for tap in taps).xor()), start))
            chosen.append(state[0] & (self.coding.randomizer == RANDOMIZERS.index(name)))
        return Cat(chosen).any()
