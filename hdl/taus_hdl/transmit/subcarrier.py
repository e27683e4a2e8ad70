"""The subcarriers. Each starts afresh at every symbol edge, so it cannot drift against the symbol timer."""

import math
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import (
    ANGLE_BITS,
    ENVELOPE,
    PERIOD_FRACTION_BITS,
    PHASE_BITS,
    SINE_BITS,
    SINE_PHASE_BITS,
    SINE_PLACE_BITS,
    SINE_STEP_SHIFT,
)
from taus_models.core.stages import SUBCARRIER
from taus_models.core.stages.transmit import SUBCARRIERS

from ..pipeline import history, staged, table
from ..signatures.registers import StageRegisters
from ..signatures.transmit import Timing
from .bpsk import Bpsk, Turns
from .phase_modulator import INDEX_CLOCKS, Index

_HalfCycle = data.StructLayout({"fraction": PERIOD_FRACTION_BITS, "whole": 16})
#: Both tables hold half a cycle.
_ROW_BITS = ANGLE_BITS - 1
_HALF_CYCLE = [math.pi * n / (1 << _ROW_BITS) for n in range(1 << _ROW_BITS)]
_REMAINDER_BITS = PHASE_BITS - ANGLE_BITS
#: What one multiplier takes of an unsigned factor.
_FACTOR_BITS = 17


class SquareSubcarrier(wiring.Component):
    """Counts down to each of the subcarrier's edges as the symbol timer does, and shows it in its sample."""

    registers: In(StageRegisters(SUBCARRIER))
    timing: In(Timing())
    turns: Out(Turns())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        half, edge = _HalfCycle(self.registers.subcarrier_pace), self.timing.edge
        until = Signal(_HalfCycle)
        turn = Signal()
        first = staged(m, self.timing.until.fraction + half.fraction, "first")
        following = Mux(edge, first, staged(m, until.fraction + half.fraction, "following"))
        square = self.registers.modulation.subcarrier == SUBCARRIERS.index("square")
        loading = edge | turn
        m.d.sync += [
            until.whole.eq(Mux(loading, half.whole, until.whole) - ~(loading & following[-1])),
            turn.eq((until.whole == 1) & square & ~edge),
        ]
        with m.If(loading):
            m.d.sync += until.fraction.eq(following)
        m.d.comb += [self.turns.turn.eq(turn), self.turns.place.eq(until.fraction[-len(self.turns.place) :])]
        return m


class SineSubcarrier(wiring.Component):
    """The telemetry's index for each sample, `latency` clocks after it: the register's, or m·|sin φ|.

    φ is the subcarrier's phase at the sample's middle. What the tables' rows leave of φ and of the angle is
    carried on to the next sample. Otherwise a whole number of samples in a cycle would repeat the same
    rounding for ever, which is a delay. `negative`, the sine's sign, comes with BPSK's level.

    index  converter steps: 2045 times the cosine and the sine of the angle
    """

    latency = Bpsk.latency + INDEX_CLOCKS

    registers: In(StageRegisters(SUBCARRIER))
    timing: In(Timing())
    index: Out(Index)
    negative: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        modulation, fixed = self.registers.modulation, self.registers.telemetry_index
        markers = history(m, self.timing.marker, "markers", 6)
        phase = self._phase(m)[-PHASE_BITS:]
        row = _carried(m, "row", phase, markers[2])

        sines = (round(((1 << SINE_BITS) - 1) * math.sin(a)) for a in _HALF_CYCLE)
        size = staged(m, table(m, "sines", SINE_BITS, sines, row[:_ROW_BITS]), "size")
        peak = staged(m, modulation.sine_index, "peak")
        angle = _carried(m, "angle", staged(m, size * peak, "deviation"), markers[6])

        rows = (
            {"cos": round(ENVELOPE * math.cos(a)), "sin": round(ENVELOPE * math.sin(a))} for a in _HALF_CYCLE
        )
        varying = table(m, "indices", Index, rows, angle[:_ROW_BITS])
        sine = staged(m, modulation.subcarrier == SUBCARRIERS.index("sine"), "sine")
        index = Mux(sine, varying, Cat(fixed.cos, 0, fixed.sin))
        m.d.comb += [
            self.index.eq(staged(m, index, "index_held")),
            self.negative.eq(staged(m, row[-1] & sine, "sign", 2)),
        ]
        return m

    def _phase(self, m: Module) -> Value:
        """In 2⁻⁴⁸ cycles, 3 clocks after its sample. At an edge it is (½ − the edge's place)·step."""
        step = self.registers.subcarrier_pace
        # The timer shows an edge's place from the sample before it, at the least.
        place = self.timing.until.fraction[-SINE_PLACE_BITS:]
        to_middle = staged(m, Cat(~place[:-1], place[-1]).as_signed(), "to_middle")
        factors = staged(m, step[SINE_STEP_SHIFT:][: 2 * _FACTOR_BITS], "factors")
        fine = staged(m, to_middle * factors[:_FACTOR_BITS], "fine")
        coarse = staged(m, to_middle * factors[_FACTOR_BITS:], "coarse")
        first = (coarse << _FACTOR_BITS) + fine >> SINE_PLACE_BITS - SINE_STEP_SHIFT
        phase = Signal(SINE_PHASE_BITS)
        starting = history(m, self.timing.edge, "edges", 2)[-1]
        m.d.sync += phase.eq(Mux(starting, staged(m, first[:SINE_PHASE_BITS], "first"), phase + step))
        return phase


def _carried(m: Module, name: str, value: Value, afresh: Value) -> Value:
    """The row of `value` plus the last remainder, a clock later. `afresh` drops the remainder."""
    total = Signal(len(value), name=name)
    m.d.sync += total.eq(value + total[:_REMAINDER_BITS])
    with m.If(afresh):
        m.d.sync += total[:_REMAINDER_BITS].eq(0)
    return total[_REMAINDER_BITS:]
