"""The telecommand randomizer."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.commanding.codes import RANDOMIZER_TAPS


class Randomizer(wiring.Component):
    """`bit` is the sequence's first after `restart`, and its next after each `step`."""

    restart: In(1)
    step: In(1)
    bit: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ahead = Signal(8, init=0xFF)
        with m.If(self.restart):
            m.d.sync += ahead.eq(ahead.init)
        with m.Elif(self.step):
            m.d.sync += ahead.eq(Cat(ahead[1:], Cat(ahead[tap] for tap in RANDOMIZER_TAPS).xor()))
        m.d.comb += self.bit.eq(ahead[0])
        return m
