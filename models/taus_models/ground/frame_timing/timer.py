"""Correlates each decoded frame with the samples that it came in.

frame ─ encoded again ─┬─ the half cycle's pick ────────┐
                       └─ edges ─ slices ─ track ─ clock
"""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...scenario.told import StationKnowledge
from ...theory.frame_timing import PATIENCE_S, SLICES, SPAN, edge_windows_s, fit_bw_hz
from ..decoding.encoding import sent_symbols
from ..decoding.viterbi import Order
from ..demodulation.acquisition import MAX_ES_N0
from ..demodulation.bpsk import Symbols
from ..demodulation.loop import smoothed
from ..demodulation.monitor import TOLERATED_ERROR_S
from ..demodulation.stream import Stream
from . import edges
from .baseband import Baseband
from .clock import FrameClock
from .half_cycle import HalfCyclePick
from .rough import Rough, loop_delay_s
from .slicer import Conditions, Slicer
from .track import Track
from .windows import Windows

#: Samples are kept from this many symbols before any frame that is yet to come.
_SPARE_SYMBOLS = 4
#: The levels are means over this many symbols, and an unset bandwidth over this many spans of the fit.
_LEVEL_SYMBOLS, _BANDWIDTH_SPANS = 4096, 4

_Levels = NDArray[np.int8]


class Shift(NamedTuple):
    """The symbols have moved along the subcarrier by `size_s`, at some time after `since_s`.

    Lost samples do that, and so does a slip of the subcarrier's loop. Only the ranges can tell which it was.
    """

    since_s: float
    size_s: float


class FrameTimer:
    """For one unbroken stream of symbols, of which `first` is the first step."""

    def __init__(self, told: StationKnowledge, orders: tuple[Order, ...], first: Symbols) -> None:
        assert first.baseband
        self._told, self._orders, downlink = told, orders, told.downlink
        self._baseband = baseband = Baseband(downlink, told.sample_rate_hz, first.baseband.first)
        self._points = Stream(0, np.complex64)
        self._rough = rough = Rough(downlink, first, baseband)
        self._bandwidth = downlink.bandwidth_hz and downlink.bandwidth_hz / baseband.rate_hz
        self._pick: HalfCyclePick | None = None
        if downlink.subcarrier_cycles:
            self._pick = HalfCyclePick(rough.halves, edges.window(rough.spacing, self._bandwidth))
        self._conditions = Conditions()
        self._slicer: Slicer | None = None
        #: Where the samples end that gave the last verdict on the half cycle.
        self._judged_until = 0
        #: When the samples began that go into the next verdict.
        self._judging_from_s = 0.0
        #: That time, and the half cycle, of the last verdict that left the half cycle as it was.
        self._confirmed: tuple[float, int] | None = None
        self.clock = FrameClock(first.clock, loop_delay_s(downlink), baseband, self._bandwidth_hz(0.0))

    def take_symbols(self, symbols: Symbols) -> None:
        assert symbols.baseband
        self._baseband.add(symbols.baseband)
        self._points.add(symbols.points)

    def take_frame(self, first: int, frame: bytes) -> Shift | None:
        """Take the next good frame, whose marker edge is at symbol `first`. It may show a shift."""
        end, shift = first + self._told.downlink.frame_symbols, None
        if end > self._points.end:
            return None
        points = self._points.between(first - 1, end)
        soft = points.real
        sent = sent_symbols(self._told.downlink, frame, soft[1:], self._orders)
        self._follow_levels(float(np.mean(sent * soft[1:])), points.imag)
        levels = np.concatenate([np.array([1 if soft[0] > 0 else -1], np.int8), sent])
        if self._pick:
            shift = self._judge_half_cycle(self._pick, first, levels)
        elif self._slicer is None:
            self._start(first, (first, inf))
        if self._slicer and not self._slicer.take(self._baseband.stream, first, self._upright(levels)):
            self._end(first)
        return shift

    def pass_on(self, undecided: int) -> None:
        """No frame that is yet to come starts before symbol `undecided`."""
        kept = undecided - _SPARE_SYMBOLS
        self._points.forget_before(kept)
        self._baseband.stream.forget_before(int(self._rough.loop_time(kept)))
        self._rough.forget_before(kept)
        final = undecided - self._conditions.half_span * (1 + 6 / SLICES)
        if self._pick and self._slicer:
            patience = PATIENCE_S * self._told.downlink.symbol_rate_hz
            final = min(final, max(self._slicer.track.trusted[1], undecided - patience))
        self.clock.final_before = max(self.clock.final_before, final)

    def finish(self) -> None:
        self.clock.final_before = inf

    def _bandwidth_hz(self, data_n0_hz: float) -> float:
        return fit_bw_hz(self._told.downlink, self._told.ground, self._baseband.rate_hz, data_n0_hz)

    def _follow_levels(self, level: float, noise: NDArray[np.float32]) -> None:
        """The noise is the symbols' Q, where the filters leave nothing of their neighbours."""
        now, clock, rate_hz = self._conditions, self.clock, self._told.downlink.symbol_rate_hz
        variance = max(float(np.mean(noise**2)), level**2 / MAX_ES_N0)
        weight = len(noise) / _LEVEL_SYMBOLS
        is_first = not now.level
        now.level = smoothed(now.level or level, level, weight)
        now.variance = smoothed(now.variance or variance, variance, weight)
        wanted_hz = self._bandwidth_hz(rate_hz * now.level**2 / (2 * now.variance))
        slow = len(noise) / (2 * _BANDWIDTH_SPANS * now.half_span)
        clock.bandwidth_hz = wanted_hz if is_first else smoothed(clock.bandwidth_hz, wanted_hz, slow)
        now.half_span = SPAN / 2 * rate_hz / clock.bandwidth_hz

    def _upright(self, levels: _Levels) -> _Levels:
        """The subcarrier's sign turns over with each half cycle by which the symbols move."""
        return -levels if self._rough.late % 2 else levels

    def _judge_half_cycle(self, pick: HalfCyclePick, first: int, levels: _Levels) -> Shift | None:
        """A range needs the verdict of its own time, and the one before it and the one after it."""
        rough, samples, count = self._rough, self._baseband.stream, len(levels) - 1
        if pick.is_empty:
            self._judging_from_s = self.clock.time_s(first)
            if self._slicer is None:
                rough.guess_half_cycle(first)
        guide = edges.Guide.through(
            [rough.time(first + k) - samples.first for k in (0, count / 2, count)], count
        )
        late = pick.add(samples.rows, self._upright(levels), guide)
        if late is None:
            return None
        if self._slicer and not late:
            track = self._slicer.track
            track.trusted = track.trusted[0], self._judged_until
        else:
            self._end(first)
            rough.late += late
            self._start(first, (first + count, first + count))
        self._judged_until = first + count
        return None if late else self._confirm()

    def _confirm(self) -> Shift | None:
        rough, before = self._rough, self._confirmed
        self._confirmed = self._judging_from_s, rough.late
        if before is None or before[1] == rough.late:
            return None
        return Shift(before[0], (rough.late - before[1]) * rough.spacing / self._baseband.rate_hz)

    def _start(self, symbol: int, trusted: tuple[float, float]) -> None:
        rough, rate_hz = self._rough, self._baseband.rate_hz
        track = Track(symbol, int(rough.time(symbol)), rough.period, TOLERATED_ERROR_S * rate_hz, trusted)
        widths = [each * rate_hz for each in edge_windows_s(self._told.downlink, rate_hz)]
        self._slicer = Slicer(track, rough, Windows(widths, self._bandwidth), self._conditions)
        self.clock.tracks.append(track)

    def _end(self, symbol: int) -> None:
        """Something moved the symbols, at some time in the span before `symbol`."""
        if self._slicer:
            track, self._slicer = self._slicer.track, None
            track.trusted = track.trusted[0], min(track.trusted[1], symbol - self._conditions.half_span)
        if self._pick:
            self._pick.forget()
