"""The sums that the chip loop works from, and the soft chips."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import ARM_BITS, SLOPE_BITS, WEIGHT_BITS
from taus_models.core.stages import RANGING

from ..pipeline import history, jam, staged
from ..signatures.control import RangingSums
from .sums import running_sum

SOFT_BITS = 24
#: Clocks from a sample until it is in each sum's term.
_TIMING_AGE, _CLOCK_AGE = 2, 3


class Correlator(wiring.Component):
    """timing = Σ quadrature·slope / 2¹⁰; soft = Σ quadrature·weight / 2⁶ over a chip; clock = Σ ±soft.

    The sign is the chip's `clock`, and `start` marks its first sample. `chip_ends` comes `chip_latency`
    clocks after `start`, and `soft` holds that chip from the next clock.

    quadrature  the ranging arm, −32,767 to 32,767
    slope       2⁻¹⁰, within ±1023
    weight      2⁻⁶, 0 to 63
    ended       bit n: a block's last sample came n clocks ago
    sums        in the arm's steps, modulo 2³²; they hold a block from `latency` after its last sample
    soft        in the arm's steps; a chip of 256 samples cannot overflow it
    """

    latency = RANGING.latency
    chip_latency = 2

    quadrature: In(signed(ARM_BITS))
    slope: In(signed(SLOPE_BITS + 1))
    weight: In(WEIGHT_BITS)
    clock: In(1)
    start: In(1)
    ended: In(RANGING.latency)
    sums: Out(RangingSums)
    chip_ends: Out(1)
    chip_is_short: Out(1)
    soft: Out(signed(SOFT_BITS))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        starts = history(m, self.start, "starts", self.chip_latency + 2)
        by_slope = staged(m, self.quadrature * self.slope, "by_slope")
        by_weight = staged(m, self.quadrature * self.weight, "by_weight")
        timing = staged(m, jam(by_slope, SLOPE_BITS, ARM_BITS + 1), "timing_term")
        weighted = staged(m, jam(by_weight, WEIGHT_BITS, ARM_BITS), "soft_term")

        chip = Signal(signed(SOFT_BITS))
        m.d.sync += chip.eq(Mux(self.chip_ends, weighted, chip + weighted))
        with m.If(self.chip_ends):
            m.d.sync += self.soft.eq(chip)
        negative = staged(m, ~self.clock, "negative", _CLOCK_AGE + 1)  # it is that of the chip before
        signed_soft = Mux(negative, ~self.soft, self.soft)
        clock = running_sum(m, "clock", signed_soft, self.ended[_CLOCK_AGE + 1], negative, starts[_CLOCK_AGE])
        timing = running_sum(m, "timing", timing, self.ended[_TIMING_AGE + 1])
        m.d.comb += [
            self.sums.clock.eq(clock),
            self.sums.timing.eq(timing),
            self.chip_ends.eq(starts[self.chip_latency]),
            self.chip_is_short.eq(starts[self.chip_latency + 1 :].any()),
        ]
        return m
