"""One unbroken run of measured slices, and the times that they give. Time is in samples.

The fit round a symbol uses as many slices after it as before. So it has no lag under acceleration or jerk,
and it settles in the length of its own span.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import sqrt

import numpy as np

from ...theory.frame_timing import SLICES, SPAN
from ..demodulation.stream import Stream
from .fit import HALF_SPAN, SLOPE, SYMBOL, TERMS, TIME, WEIGHT, Fit, fit

_PERIOD_BITS = 24
#: A fit is used while gaps and ends leave its variance under this many times that of a full span.
_MOST_VARIANCE = 1.6
#: Noise passes for a step in about one span of 10⁵.
_STEP_SIGMAS = 6.0
#: Edges with less than this share of the slope that they should have are not where they are sought.
LEAST_SLOPE = 0.3
_LEAST_SLICES = 2 * TERMS


@dataclass(frozen=True)
class Estimate:
    """A fit that is good for a range, with its standard deviation in samples."""

    fit: Fit
    jitter: float


class Track:
    """A time is kept as its departure from a steady clock, which has `symbol` at `sample`.

    `tolerated` is a step that never counts. Only the symbols in `trusted` have a time.
    """

    def __init__(
        self, symbol: int, sample: int, period: float, tolerated: float, trusted: tuple[float, float]
    ) -> None:
        self._symbol, self._sample, self._period = symbol, sample, round(period * (1 << _PERIOD_BITS))
        self.period = self._period / (1 << _PERIOD_BITS)
        self._tolerated = tolerated
        self._slices = Stream(0, float, (HALF_SPAN + 1,))
        self._estimates: dict[int, Estimate | None] = {}
        self.trusted = trusted
        #: The fit to the latest slices, which tells where the next will be.
        self.latest: Fit | None = None

    def steady(self, symbol: int, origin: int) -> float:
        """The steady clock's time of `symbol`, after sample `origin`."""
        whole, rest = divmod((symbol - self._symbol) * self._period, 1 << _PERIOD_BITS)
        return self._sample + whole - origin + rest / (1 << _PERIOD_BITS)

    def add(self, symbol: float, time: float, weight: float, slope: float, half_span: float) -> bool:
        """Take the next slice. False if the edges have not been where they were sought for a whole span."""
        row = np.empty((1, HALF_SPAN + 1))
        row[0, [SYMBOL, TIME, WEIGHT, SLOPE, HALF_SPAN]] = symbol, time, weight, slope, half_span
        self._slices.add(row)
        # After a gap, earlier slices stand in for those that are missing.
        near = self._slices.rows[-SLICES:]
        near = near[near[:, SYMBOL] > symbol - 6 * half_span]
        self.latest = fit(near, symbol, half_span) if len(near) >= _LEAST_SLICES else None
        return len(near) < SLICES or bool(near[:, SLOPE].mean() > LEAST_SLOPE)

    def forget_before(self, symbol: float) -> None:
        rows = self._slices.rows
        if len(rows) > 2 * SLICES and rows[2 * SLICES, SYMBOL] < symbol:
            self._slices.forget_before(self._slices.first + SLICES)
            self._estimates = {at: each for at, each in self._estimates.items() if at >= self._slices.first}

    def estimate(self, symbol: float) -> Estimate | None:
        """That round `symbol`, if it is good. It is kept, so ask only when no more slices are due there."""
        rows = self._slices.rows
        if not (self.trusted[0] <= symbol < self.trusted[1] and len(rows) >= _LEAST_SLICES):
            return None
        index = min(int(rows[:, SYMBOL].searchsorted(symbol)), len(rows) - 1)
        index -= bool(index and symbol - rows[index - 1, SYMBOL] < rows[index, SYMBOL] - symbol)
        if abs(rows[index, SYMBOL] - symbol) > 4 * rows[index, HALF_SPAN] / SLICES:
            return None
        number = self._slices.first + index
        if number not in self._estimates:
            self._estimates[number] = self._estimate(rows[index, SYMBOL], rows[index, HALF_SPAN])
        return self._estimates[number]

    def time(self, estimate: Estimate, symbol: int, offset: float) -> Fraction:
        """The time `offset` symbols after the edge of `symbol`."""
        steady = self._sample + Fraction((symbol - self._symbol) * self._period, 1 << _PERIOD_BITS)
        return steady + Fraction(offset * self.period + estimate.fit.at(symbol + offset))

    def _estimate(self, centre: float, half_span: float) -> Estimate | None:
        rows = self._slices.rows
        first, end = rows[:, SYMBOL].searchsorted([centre - half_span, centre + half_span])
        near = rows[first:end]
        if len(near) < _LEAST_SLICES or near[:, SLOPE].mean() < LEAST_SLOPE:
            return None
        found = fit(near, centre, half_span)
        variance = found.covariance[0, 0]
        if variance * near[:, WEIGHT].mean() * SLICES > _MOST_VARIANCE * 2 * SPAN:
            return None
        if found.step_sigmas > _STEP_SIGMAS and abs(found.step) > self._tolerated:
            return None
        return Estimate(found, sqrt(variance * found.scatter))
