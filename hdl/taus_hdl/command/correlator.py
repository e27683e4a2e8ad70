"""The subcarrier's NCO, the symbol clock that it drives, and the sums over each half of a symbol."""

import math
from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core import command_design as design
from taus_models.core.design import ARM_BITS, PHASE_BITS

from ..pipeline import staged, table

Sums = data.StructLayout(dict.fromkeys("iq", signed(design.SUM_BITS)))
#: The timing loop moves a symbol's end by up to 2 slots.
Stretch = signed(3)

_Reference = data.StructLayout(dict.fromkeys("iq", signed(design.REFERENCE_PEAK.bit_length() + 1)))
_ANGLES = [math.tau * (n + 0.5) / (1 << design.ANGLE_BITS) for n in range(1 << design.ANGLE_BITS)]
_HALF_SLOTS = 1 << design.SLOT_BITS - 1


class Correlator(wiring.Component):
    """i + j·q = Σ arm/8 · 15·(sin θ + j·cos θ), where θ is the NCO's phase plus `offset`.

    The symbol clock counts sixteenths of a cycle of θ, so it is coherent with the subcarrier. The sample that
    ends a half is in neither sum.

    arm        127/16 of a converter step
    step       2⁻³² cycles a sample; it and `offset` come `lead` clocks before their sample
    offset     2⁻¹⁴ cycles; it may move by up to 3/16 of a cycle at once
    slot_last  the ticks in 1/64 of a symbol, less one
    stretch    slots that are added to the half that begins next
    summing    while it is low the sums stay 0; it comes `latency` clocks after its sample
    ends       `latency` clocks after a half's last sample; it lasts a clock
    sums       stand only with `ends`; 40 bits hold the longest half at full scale
    """

    lead, latency = 2, 2

    arm: In(signed(ARM_BITS))
    step: In(design.STEP_BITS)
    offset: In(design.OFFSET_BITS)
    slot_last: In(design.SLOT_TICK_BITS)
    stretch: In(Stretch)
    summing: In(1)
    ends: Out(1)
    sums: Out(Sums)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        phase, angle = Signal(PHASE_BITS), Signal(design.ANGLE_BITS)
        corrected = (phase[-design.OFFSET_BITS :] + self.offset)[: design.OFFSET_BITS]
        m.d.sync += [phase.eq(phase + self.step), angle.eq(corrected[-design.ANGLE_BITS :])]
        self._count_halves(m, _tick(m, angle[-design.TICK_BITS :]))

        peak = design.REFERENCE_PEAK
        rows = ({"i": round(peak * math.sin(a)), "q": round(peak * math.cos(a))} for a in _ANGLES)
        reference = table(m, "sines", _Reference, rows, angle, in_logic=True)
        value = staged(m, self.arm.shift_right(design.ARM_SHIFT), "value")
        for arm in Sums.members:
            product = staged(m, value * staged(m, reference[arm], f"reference_{arm}"), f"product_{arm}")
            m.d.sync += self.sums[arm].eq(Mux(self.ends | ~self.summing, 0, self.sums[arm] + product))
        return m

    def _count_halves(self, m: Module, tick: Value) -> None:
        ticks, slot = Signal.like(self.slot_last, name="ticks"), Signal()
        left = Signal(design.SLOT_BITS, init=_HALF_SLOTS - 1)
        fills_slot, fills_half = ticks == self.slot_last, left == 0
        m.d.sync += [slot.eq(tick & fills_slot), self.ends.eq(slot & fills_half)]
        with m.If(tick):
            m.d.sync += ticks.eq(Mux(fills_slot, 0, ticks + 1))
        with m.If(slot):
            m.d.sync += left.eq(Mux(fills_half, self.stretch + _HALF_SLOTS - 1, left - 1))


def _tick(m: Module, sector: Value) -> Value:
    """A strobe for each sector that the phase reaches. After a step it catches up, or waits."""
    reached, tick = Signal(len(sector)), Signal()
    behind = (reached - sector)[: len(sector)]
    advances = behind[-1] & behind[:-1].any()
    m.d.sync += [tick.eq(advances), reached.eq(reached + advances)]
    return tick
