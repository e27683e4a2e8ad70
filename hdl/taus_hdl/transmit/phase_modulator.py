"""Telemetry on a residual carrier, the conventional mode of equation 2, and coherent turnaround."""

import math
from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import (
    ANGLE_BITS,
    DEVIATION_BITS,
    PHASE_BITS,
    PHASOR_BITS,
    SAMPLE_BITS,
)
from taus_models.core.options import BuildOptions
from taus_models.core.stages import CONVENTIONAL, PHASE_MODULATOR

from ..pipeline import history, staged, table
from ..signatures.registers import StageRegisters
from ..signatures.samples import Sample
from ..signatures.tracking import CarrierTracking, CodeTracking
from .echo import HALF_ROW, echo

#: The table holds a quarter of a cycle, with 1 as `_ONE`.
_ROW_BITS = ANGLE_BITS - 2
_ONE = 1 << PHASOR_BITS
_Phasor = data.StructLayout({"cos": PHASOR_BITS + 1, "sin": PHASOR_BITS + 1})
_QUARTER = [math.tau * n / (1 << ANGLE_BITS) for n in range(1 << _ROW_BITS)]
#: The clocks that the level waits for its index. Two more bring both to their phasor.
INDEX_CLOCKS = 4
#: The telemetry's index as a phasor. A sine subcarrier's peak can pass a quarter of a cycle.
Index = data.StructLayout({"cos": signed(SAMPLE_BITS), "sin": SAMPLE_BITS - 1})


def _rounded(product: Value) -> Value:
    return product + _ONE // 2 >> PHASOR_BITS


class PhaseModulator(wiring.Component):
    """level·exp(jθ), or with `regenerative` (cos m_TM + j·sin m_TM·level/2048)·exp(j(θ + m_RG·r)).

    That is equation 2 for a whole symbol. At an edge it is linear in `level`, so the edge adds no ripple that
    could bias the range. θ is the turnaround NCO's phase. r is the regenerated code while it is locked, and
    takes 13 clocks.

    With the option `subcarrier`, `residual` gives the same without r. m_TM then comes from `index`,
    INDEX_CLOCKS after its level.

    level   converter steps, within ±2047
    index   converter steps
    sample  converter steps, within ±2047
    """

    latency = PHASE_MODULATOR.latency

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        ports = {
            "registers": In(StageRegisters(CONVENTIONAL)),
            "carrier": In(CarrierTracking()),
            "code": In(CodeTracking()),
            "level": In(signed(SAMPLE_BITS)),
            "regenerative": In(1),
            "sample": Out(Sample),
        }
        if options.subcarrier:
            ports |= {"residual": In(1), "index": In(Index)}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        real, imaginary = self._telemetry(m)
        deviation = HALF_ROW
        if self._options.regenerative:
            on = history(m, self.regenerative, "on", 1)[1]
            deviation = staged(m, Mux(on, echo(m, self.registers, self.code), HALF_ROW), "deviation")
        carrier = Signal(PHASE_BITS, name="turnaround_phase")
        if self._options.turnaround:
            m.d.sync += carrier.eq(carrier + self.carrier.turnaround_step)
        phase = (carrier[-DEVIATION_BITS:] + deviation)[:DEVIATION_BITS]
        angle = staged(m, phase[-ANGLE_BITS:], "angle")

        rows = ({"cos": round(_ONE * math.cos(a)), "sin": round(_ONE * math.sin(a))} for a in _QUARTER)
        phasor = staged(m, table(m, "phasors", _Phasor, rows, angle[:_ROW_BITS]), "phasor")
        odd, far = staged(m, angle[_ROW_BITS:], "quadrant", 2)

        def signed_factor(name: str, size: Value, negative: Value) -> Any:
            width = len(size) + 1
            return staged(m, ((size ^ negative.replicate(width)) + negative)[:width].as_signed(), name)

        cos = signed_factor("cos", Mux(odd, phasor.sin, phasor.cos), odd ^ far)
        sin = signed_factor("sin", Mux(odd, phasor.cos, phasor.sin), far)
        i, q = staged(m, real * cos, "real_cos"), staged(m, real * sin, "real_sin")
        if imaginary is not None:
            i, q = (
                i - staged(m, imaginary * sin, "imaginary_sin"),
                q + staged(m, imaginary * cos, "imaginary_cos"),
            )
        m.d.sync += [self.sample.i.eq(_rounded(i)), self.sample.q.eq(_rounded(q))]
        return m

    def _telemetry(self, m: Module) -> tuple[Any, Any]:
        """Its real part, and its imaginary part if it can have one, when their phasor is ready."""
        options, level = self._options, staged(m, self.level, "level", INDEX_CLOCKS)
        if not options.regenerative and not options.subcarrier:
            return staged(m, level, "real", 2), None
        residual = self.regenerative if options.regenerative else 0
        index = self.registers.telemetry_index
        if options.subcarrier:
            residual, index = residual | self.residual, self.index
        on = history(m, residual, "leaves_carrier", INDEX_CLOCKS + 1)
        telemetry = staged(m, level * index.sin, "telemetry")
        imaginary = Mux(on[-1], _rounded(telemetry), 0)[:SAMPLE_BITS].as_signed()
        return staged(m, Mux(on[-2], index.cos, level), "real", 2), staged(m, imaginary, "imaginary")
