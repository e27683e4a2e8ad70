"""Restoring division, a bit in two clocks."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..pipeline import staged


class Divider(wiring.Component):
    """After `load` and `bits` strobes of `step`, quotient = ⌊2^bits · dividend / divisor⌋, or all ones for 1.

    A `step` must come at least two clocks after the last, or after `load`.

    dividend  0 to `divisor`
    divisor   in the same unit
    quotient  with `bits` fraction bits
    """

    def __init__(self, width: int, bits: int) -> None:
        super().__init__(
            {"dividend": In(width), "divisor": In(width), "load": In(1), "step": In(1), "quotient": Out(bits)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # The remainder is kept inverted, which makes the subtraction an addition: ~(r − d) = ~r + d.
        inverse = Signal.like(self.dividend, name="inverse", reset_less=True)
        doubled = Cat(1, inverse)
        trial = staged(m, doubled + self.divisor, "trial")
        with m.If(self.load):
            m.d.sync += inverse.eq(~self.dividend)
        with m.Elif(self.step):
            m.d.sync += inverse.eq(Mux(trial[-1], doubled, trial))
        with m.If(self.step):
            m.d.sync += self.quotient.eq(Cat(~trial[-1], self.quotient))
        return m
