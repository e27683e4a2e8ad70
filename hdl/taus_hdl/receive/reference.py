"""The two waveforms that the ranging arm is correlated with."""

import math
from typing import Any

from amaranth import Cat, Module, Mux, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import CUSP_SLOPE, SLOPE_PEAK, WEIGHT_PEAK

from ..pipeline import staged, table
from .code_generator import Chips

_Row = data.StructLayout({"slope": 10, "weight": 6})


def _row(index: int, transition: bool) -> dict[str, int]:
    fraction = 0.5 - index / 256
    slope = math.cos(math.pi * fraction) if transition else CUSP_SLOPE * math.sin(math.tau * fraction)
    return {"slope": round(SLOPE_PEAK * slope), "weight": round(WEIGHT_PEAK * math.sin(math.pi * fraction))}


class Reference(wiring.Component):
    """weight = 63·sin(π·phase), and slope = 1023·chip·cos(π·phase) in the half chips beside a change of sign.

    Beside an edge with no change the slope is smaller for half-sine chips and zero for square ones. It has no
    step anywhere, so it gives no bias at a whole number of samples a chip. `dither` interpolates the table.
    Without `whole_code` the chips are those of the range clock. `chips` comes a clock after `phase`.
    """

    latency = 4

    phase: In(32)
    dither: In(6)
    whole_code: In(1)
    square: In(1)
    chips: In(Chips)
    slope: Out(signed(11))
    weight: Out(6)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        distance = self.phase[18:31] ^ (~self.phase[31]).replicate(13)
        index = staged(m, (distance + self.dither)[6:14], "index")
        late, whole_code = staged(m, self.phase[31], "late"), staged(m, self.whole_code, "whole")

        chips = self.chips
        transition = ~whole_code | (chips.current != Mux(late, chips.next, chips.previous))
        rows = (_row(n, transition) for transition in (False, True) for n in range(128))
        row = staged(
            m, table(m, "shapes", _Row, rows, Cat(index[:7] | index[7].replicate(7), transition)), "row"
        )
        falling = staged(m, Mux(whole_code, chips.current, chips.clock) == late, "falling", 2)
        flat = staged(m, self.square & ~transition, "flat", 2)

        slope = Mux(flat, 0, (row.slope ^ falling.replicate(11)) + falling)[:11].as_signed()
        m.d.comb += [
            self.slope.eq(staged(m, slope, "signed_slope")),
            self.weight.eq(staged(m, row.weight, "size")),
        ]
        return m
