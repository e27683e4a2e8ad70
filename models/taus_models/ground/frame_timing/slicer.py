"""Measures known symbols in slices, and adds each slice's time to a track. Time is in the kept samples."""

from dataclasses import dataclass
from math import inf, sqrt

import numpy as np
from numpy.typing import NDArray

from ...theory.frame_timing import SLICES
from ..demodulation.stream import Stream
from . import edges
from .fit import Fit
from .rough import Rough
from .track import Track
from .windows import Windows

#: The track ends if it stands this far from the demodulator, in the time from one edge to the next.
_ASTRAY = 0.25
#: A slice that a lost frame leaves with less than this share of its symbols is dropped.
_LEAST_SHARE = 0.25


@dataclass
class Conditions:
    """The soft symbols' mean size and their variance, and the symbols to each side of a fit's middle."""

    level: float = 0.0
    variance: float = 0.0
    half_span: float = inf


class Slicer:
    """Each slice is sought where those before it point, or at first where the demodulator has it."""

    def __init__(self, track: Track, rough: Rough, windows: Windows, conditions: Conditions) -> None:
        self.track = track
        self._rough, self._windows, self._conditions = rough, windows, conditions
        self._guiding: Fit | None = None
        self._start = self._end = self._count = 0
        #: The sums of `edges.weigh`, and that of the steps' squares times the guide's time.
        self._sums = np.zeros(5)

    def take(self, samples: Stream, first: int, levels: NDArray[np.int8]) -> bool:
        """Take the symbols from `first` on, after the one before them. False if the track has lost them."""
        start, end = first, first + len(levels) - 1
        while start < end:
            if start >= self._end and not (self._close() and self._open(start)):
                return False
            stop = min(end, self._end)
            self._measure(samples, start, levels[start - first : stop - first + 1])
            start = stop
        return start < self._end or self._close()

    def _open(self, start: int) -> bool:
        self._start, self._end = start, start + max(round(2 * self._conditions.half_span / SLICES), 1)
        latest, middle = self.track.latest, (self._start + self._end) / 2
        error = sqrt(latest.variance_at(middle) * max(latest.scatter, 1)) if latest else inf
        self._guiding = latest if self._windows.choose(error) else None
        if self._guiding is None:
            return True
        return abs(self._guiding.at(start) - self._rough_time(start, 0)) < _ASTRAY * self._rough.spacing

    def _rough_time(self, symbol: int, offset: float) -> float:
        """As the track counts it: less the steady clock's."""
        return self._rough.time(symbol + offset) - self.track.steady(symbol, 0) - offset * self.track.period

    def _measure(self, samples: Stream, start: int, levels: NDArray[np.int8]) -> None:
        count, guiding, window = len(levels) - 1, self._guiding, self._windows.window
        times = [
            guiding.at(start + k) if guiding else self._rough_time(start, k) for k in (0, count / 2, count)
        ]
        own = edges.Guide.through(times, count)
        guide = edges.Guide(
            own.start + self.track.steady(start, samples.first), own.period + self.track.period, own.bend
        )
        area, slope, energy, moment = edges.weigh(
            samples.rows, levels, guide, self._rough.halves, window.areas, window.slopes, window.lead
        )
        if energy:
            middle = moment / energy
            time = own.start + middle * (own.period + middle * own.bend)
            self._sums += area, slope, energy, (start - self._start + middle) * energy, time * energy
            self._count += count

    def _close(self) -> bool:
        area, slope, energy, moment, time = self._sums.tolist()
        is_enough = self._count > _LEAST_SHARE * (self._end - self._start)
        self._sums[:], self._count = 0, 0
        if not is_enough:
            return True
        conditions, windows, window = self._conditions, self._windows, self._windows.window
        expected = energy * window.steepness * conditions.level
        noise = energy * conditions.variance * self._rough.period / expected**2
        windows.take(slope / expected, noise * 4 / window.reach)
        late = -area / (expected * windows.slope)
        weight = windows.slope**2 / (noise * window.noise)
        place = self._start + moment / energy
        return self.track.add(place, time / energy + late, weight, slope / expected, conditions.half_span)
