"""The conventional mode of equation 2, and coherent turnaround."""

import math
from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import SAMPLE_BITS
from taus_models.core.options import BuildOptions

from ..pipeline import Sample, history, staged, table
from ..receive.receiver import Tracking

_CODE_PEAK = 4095
_Phasor = data.StructLayout({"cos": 12, "sin": 12})
_QUARTER = [math.tau * n / 4096 for n in range(1024)]

#: `ranging_index` is the peak phase in 2⁻¹⁶ cycles, and `chip_samples` is 64 times the samples in a chip.
Modulation = data.StructLayout(
    {"ranging_index": 15, "telemetry_cos": 11, "telemetry_sin": 11, "chip_samples": 15, "square": 1}
)


class PhaseModulator(wiring.Component):
    """level·exp(jθ), or with `regenerative` (cos m_TM + j·sin m_TM·level/2048)·exp(j(θ + m_RG·r)).

    That is equation 2 for a whole symbol. At an edge it is linear in `level`, so the edge adds no ripple that
    could bias the range. θ is the turnaround NCO's phase. r is the regenerated code while it is locked, and
    takes 13 clocks.
    """

    latency = 8

    level: In(signed(SAMPLE_BITS))
    regenerative: In(1)
    modulation: In(Modulation)
    tracking: In(Tracking())
    sample: Out(Sample)

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        modulation = self.modulation
        real, imaginary, deviation = staged(m, self.level, "level"), None, 8  # half a step of the table
        if self._options.regenerative:
            on = history(m, self.regenerative, "on", 1)[1]
            ranging = staged(m, self._code(m) * modulation.ranging_index, "ranging")
            deviation = staged(m, Mux(on, (ranging >> 12) + 8, 8)[:16], "deviation")
            telemetry = staged(m, self.level * modulation.telemetry_sin, "telemetry") + 1024 >> 11
            imaginary = staged(m, Mux(on, telemetry, 0)[:SAMPLE_BITS].as_signed(), "imaginary", 5)
            real = Mux(on, modulation.telemetry_cos, real)
        real = staged(m, real, "real", 5)
        carrier = Signal(32)
        if self._options.turnaround:
            m.d.sync += carrier.eq(carrier + self.tracking.turnaround_step)
        angle = staged(m, (carrier[16:] + deviation)[4:16], "angle")

        rows = ({"cos": round(2048 * math.cos(a)), "sin": round(2048 * math.sin(a))} for a in _QUARTER)
        phasor = staged(m, table(m, "phasors", _Phasor, rows, angle[:10]), "phasor")
        odd, far = staged(m, angle[10:], "quadrant", 2)

        def signed_factor(name: str, size: Value, negative: Value) -> Any:
            return staged(m, ((size ^ negative.replicate(13)) + negative)[:13].as_signed(), name)

        cos = signed_factor("cos", Mux(odd, phasor.sin, phasor.cos), odd ^ far)
        sin = signed_factor("sin", Mux(odd, phasor.cos, phasor.sin), far)
        i, q = staged(m, real * cos, "real_cos"), staged(m, real * sin, "real_sin")
        if imaginary is not None:
            i, q = (
                i - staged(m, imaginary * sin, "imaginary_sin"),
                q + staged(m, imaginary * cos, "imaginary_cos"),
            )
        m.d.sync += [self.sample.i.eq(i + 1024 >> 11), self.sample.q.eq(q + 1024 >> 11)]
        return m

    def _code(self, m: Module) -> Value:
        """±4095 at most, 5 clocks after its phase. A square chip's edge slopes over one sample."""
        phase, chips = self.tracking.phase, self.tracking.chips
        rows = (round(_CODE_PEAK * math.sin(math.pi * (n + 0.5) / 1024)) for n in range(1024))
        half_sine = staged(m, table(m, "half_sine", 12, rows, phase[22:]), "half_sine")
        to_edge = staged(m, phase[16:31] ^ phase[31].replicate(15), "to_edge")
        ramp = staged(m, to_edge * staged(m, self.modulation.chip_samples, "chip_samples"), "ramp")[9:]
        neighbour = Mux(staged(m, phase[31], "late"), chips.next, chips.previous)
        sloping = staged(m, neighbour != chips.current, "sloping") & ~ramp[12:].any()
        size = staged(m, Mux(self.modulation.square, Mux(sloping, ramp[:12], _CODE_PEAK), half_sine), "size")
        code = staged(m, Mux(staged(m, chips.current, "chip", 2), size, -size), "signed_code")
        locked = history(m, self.tracking.locks.code, "locked", 4)[-1]
        return staged(m, Mux(locked, code, 0), "code")
