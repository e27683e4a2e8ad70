"""The demodulator's gain control."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.command_design import HALF_BITS, HEADROOM_BITS, QUIET_BITS, SUM_BITS

from ..pipeline import saturate
from .correlator import Sums

Half = data.StructLayout(dict.fromkeys("iq", signed(HALF_BITS)))

_SHIFT_BITS = (SUM_BITS - HALF_BITS).bit_length()


class GainControl(wiring.Component):
    """half = sums / 2^shift, saturated. It shifts by a bit a clock, and follows the peaks in steps of 6 dB.

    sums   the correlator's, in the clock of `ends`
    half   −512 to 511; it comes with `valid`, `latency` clocks later, and holds until the next
    """

    latency = 1 + (1 << _SHIFT_BITS)

    ends: In(1)
    sums: In(Sums)
    valid: Out(1)
    half: Out(Half)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shift, timer = Signal(_SHIFT_BITS), Signal(_SHIFT_BITS + 1, init=1 << _SHIFT_BITS)
        held, shifting, saturated = Signal(Sums, reset_less=True), Signal(), Signal()
        m.d.sync += [
            timer.eq(Mux(self.ends, 0, timer + ~timer[-1])),
            shifting.eq(timer < shift),
            self.valid.eq(timer[:-1].all()),
        ]
        for arm in Sums.members:
            with m.If(self.ends):
                m.d.sync += held[arm].eq(self.sums[arm])
            with m.Elif(shifting):
                m.d.sync += held[arm].eq(held[arm].shift_right(1))
            with m.If(timer[:-1].all()):
                m.d.sync += self.half[arm].eq(saturate(held[arm], HALF_BITS))
        m.d.sync += saturated.eq(~_fit(held, HALF_BITS))

        quiet = Signal(QUIET_BITS)
        is_quiet = _fit(self.half, HALF_BITS - HEADROOM_BITS)
        with m.If(self.valid):
            m.d.sync += quiet.eq(Mux(is_quiet, quiet + 1, 0))
            with m.If(saturated | is_quiet & quiet.all() & shift.any()):
                m.d.sync += shift.eq(shift + Mux(saturated, 1, -1))
        return m


def _fit(pair: Any, bits: int) -> Value:
    """Whether both arms are within `bits`, signed."""
    return Cat(pair[arm][bits - 1 :].all() | ~pair[arm][bits - 1 :].any() for arm in Sums.members).all()
