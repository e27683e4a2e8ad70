"""The carrier NCO and mixer."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import PHASE_BITS
from taus_models.core.stages import CARRIER

from ..signatures.samples import Arms, FineSample
from .phasors import turn_back


class Mixer(wiring.Component):
    """in_phase + j·quadrature = (I + jQ)·exp(−jθ)·127/16, and then θ += step.

    sample  1/16 of a converter step; it comes a clock after its step, from which the `latency` counts
    step    2⁻³² cycles a sample, modulo a cycle
    arms    within ±23,100, so they cannot overflow
    """

    latency = CARRIER.latency

    sample: In(FineSample)
    step: In(PHASE_BITS)
    arms: Out(Arms)

    def __init__(self, table_in_logic: bool = False) -> None:
        self._table_in_logic = table_in_logic
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        phase = Signal(PHASE_BITS)
        m.d.sync += phase.eq(phase + self.step)
        m.d.comb += self.arms.eq(Cat(turn_back(m, self.sample, phase, self._table_in_logic)))
        return m
