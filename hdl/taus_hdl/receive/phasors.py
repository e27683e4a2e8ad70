"""The table and the product with which a sample is turned back."""

import math
from typing import Any

from amaranth import Module, Value, signed
from amaranth.lib import data

from taus_models.core.design import ARM_BITS, DC_FRACTION_BITS, MIXER_ANGLE_BITS, MIXER_PEAK, MIXER_SHIFT

from ..pipeline import jam, staged, table

#: Clocks from the phase to the result. The sample comes a clock after its phase.
TURN_LATENCY = 4

_FACTOR = signed(MIXER_PEAK.bit_length() + 1)
_Phasor = data.StructLayout({"cos": _FACTOR, "sin": _FACTOR})
_ANGLES = [math.tau * n / (1 << MIXER_ANGLE_BITS) for n in range(1 << MIXER_ANGLE_BITS)]
_SHIFT = MIXER_SHIFT + DC_FRACTION_BITS


def turn_back(m: Module, sample: Any, phase: Value, in_logic: bool = False) -> tuple[Value, Value]:
    """A `FineSample` times exp(−jθ)·127/256, where `phase` is θ as a fraction of a cycle."""
    rows = ({"cos": round(MIXER_PEAK * math.cos(a)), "sin": round(MIXER_PEAK * math.sin(a))} for a in _ANGLES)
    phasor = table(m, "phasors", _Phasor, rows, phase[-MIXER_ANGLE_BITS:], in_logic)
    cos, sin = staged(m, phasor.cos, "cos"), staged(m, phasor.sin, "sin")
    i, q = staged(m, sample.i, "i"), staged(m, sample.q, "q")
    in_phase = staged(m, i * cos, "i_cos") + staged(m, q * sin, "q_sin")
    quadrature = staged(m, q * cos, "q_cos") - staged(m, i * sin, "i_sin")
    return (
        staged(m, jam(in_phase, _SHIFT, ARM_BITS), "mixed_i"),
        staged(m, jam(quadrature, _SHIFT, ARM_BITS), "mixed_q"),
    )
