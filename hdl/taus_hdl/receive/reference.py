"""The two waveforms that the ranging arm is correlated with."""

import math
from typing import Any

from amaranth import Cat, Module, Mux, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import (
    CUSP_SLOPE,
    DITHER_BITS,
    PHASE_BITS,
    REFERENCE_ROW_BITS,
    SLOPE_BITS,
    SLOPE_PEAK,
    WEIGHT_BITS,
    WEIGHT_PEAK,
)
from taus_models.core.stages import CARRIER

from ..pipeline import staged, table
from ..signatures.tracking import Chips

_Row = data.StructLayout({"slope": SLOPE_BITS, "weight": WEIGHT_BITS})
#: Both waveforms are symmetric, so the table holds half a chip, from its middle out.
_ROWS = 1 << REFERENCE_ROW_BITS - 1


def _row(index: int, transition: bool) -> dict[str, int]:
    fraction = 0.5 - index / (2 * _ROWS)
    slope = math.cos(math.pi * fraction) if transition else CUSP_SLOPE * math.sin(math.tau * fraction)
    return {"slope": round(SLOPE_PEAK * slope), "weight": round(WEIGHT_PEAK * math.sin(math.pi * fraction))}


class Reference(wiring.Component):
    """weight = 63·sin(π·phase), and slope = 1023·chip·cos(π·phase) in the half chips beside a change of sign.

    Beside an edge with no change the slope is smaller for half-sine chips and zero for square ones. It has no
    step anywhere, so it gives no bias at a whole number of samples a chip. `dither` interpolates the table.
    Without `whole_code` the chips are those of the range clock.

    phase   2⁻³² chips since the chip began
    dither  2⁻⁶ of a row of the table; it should take each value in turn
    chips   a clock after `phase`
    slope   2⁻¹⁰, within ±1023
    weight  2⁻⁶, 0 to 63
    """

    latency = CARRIER.latency  # so that it meets the baseband

    phase: In(PHASE_BITS)
    dither: In(DITHER_BITS)
    whole_code: In(1)
    square: In(1)
    chips: In(Chips)
    slope: Out(signed(SLOPE_BITS + 1))
    weight: Out(WEIGHT_BITS)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        fraction, second_half = self.phase[-REFERENCE_ROW_BITS - DITHER_BITS : -1], self.phase[-1]
        from_middle = fraction ^ (~second_half).replicate(len(fraction))
        index = staged(m, (from_middle + self.dither)[DITHER_BITS:], "index")
        late, whole_code = staged(m, second_half, "late"), staged(m, self.whole_code, "whole")

        chips = self.chips
        transition = ~whole_code | (chips.current != Mux(late, chips.next, chips.previous))
        rows = (_row(n, transition) for transition in (False, True) for n in range(_ROWS))
        saturated = index[:-1] | index[-1].replicate(len(index) - 1)
        row = staged(m, table(m, "shapes", _Row, rows, Cat(saturated, transition)), "row")
        falling = staged(m, Mux(whole_code, chips.current, chips.clock) == late, "falling", 2)
        flat = staged(m, self.square & ~transition, "flat", 2)

        width = len(self.slope)
        slope = Mux(flat, 0, (row.slope ^ falling.replicate(width)) + falling)[:width].as_signed()
        m.d.comb += [
            self.slope.eq(staged(m, slope, "signed_slope")),
            self.weight.eq(staged(m, row.weight, "size")),
        ]
        return m
