"""The carrier NCO and mixer."""

import math
from typing import Any

from amaranth import Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import ARM_BITS, MIXER_ANGLE_BITS, MIXER_PEAK, MIXER_SHIFT, PHASE_BITS
from taus_models.core.stages import CARRIER

from ..pipeline import jam, staged, table
from ..signatures.samples import Arms, Sample

_FACTOR = signed(MIXER_PEAK.bit_length() + 1)
_Phasor = data.StructLayout({"cos": _FACTOR, "sin": _FACTOR})
_ANGLES = [math.tau * n / (1 << MIXER_ANGLE_BITS) for n in range(1 << MIXER_ANGLE_BITS)]


class Mixer(wiring.Component):
    """in_phase + j·quadrature = (I + jQ)·exp(−jθ)·127/16, and then θ += step.

    sample  converter steps, −2048 to 2047
    step    2⁻³² cycles a sample, modulo a cycle
    arms    within ±23,100, so they cannot overflow
    """

    latency = CARRIER.latency

    sample: In(Sample)
    step: In(PHASE_BITS)
    arms: Out(Arms)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        phase = Signal(PHASE_BITS)
        m.d.sync += phase.eq(phase + self.step)
        rows = (
            {"cos": round(MIXER_PEAK * math.cos(a)), "sin": round(MIXER_PEAK * math.sin(a))} for a in _ANGLES
        )
        phasor = table(m, "phasors", _Phasor, rows, phase[-MIXER_ANGLE_BITS:])
        cos, sin = staged(m, phasor.cos, "cos"), staged(m, phasor.sin, "sin")
        i, q = staged(m, self.sample.i, "i", 2), staged(m, self.sample.q, "q", 2)
        in_phase = staged(m, i * cos, "i_cos") + staged(m, q * sin, "q_sin")
        quadrature = staged(m, q * cos, "q_cos") - staged(m, i * sin, "i_sin")
        m.d.comb += [
            self.arms.in_phase.eq(staged(m, jam(in_phase, MIXER_SHIFT, ARM_BITS), "mixed_i")),
            self.arms.quadrature.eq(staged(m, jam(quadrature, MIXER_SHIFT, ARM_BITS), "mixed_q")),
        ]
        return m
