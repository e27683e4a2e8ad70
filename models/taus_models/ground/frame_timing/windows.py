"""Chooses the window in which the edges are weighed: the narrowest that the noise and the edges allow."""

from math import sqrt

from ...theory.frame_timing import SLICES, WINDOW_SIGMAS
from . import edges
from .track import LEAST_SLOPE

#: Where the station is told of no filter, the window narrows only while the edges have this share of a sharp
#: edge's slope in it.
_SHARP = 0.9
#: It widens again when they clearly have less than this share.
_BLUNT = 0.4
#: A window that is in use may have this share of the needed reach, so that the choice does not flicker.
_SLACK = 0.8
#: The slope is a mean over this many slices. What was expected of it counts for so many at the start.
_MEMORY, _PRIOR = 4 * SLICES, 2


class Windows:
    """`widths` are in samples, widest first. `bandwidth` is the filters', in cycles a sample."""

    def __init__(self, widths: list[float], bandwidth: float | None) -> None:
        self._widths, self._bandwidth = widths, bandwidth
        self._index = 0
        self._count = self._variance = 0.0
        #: The edges' slope in the present window, over that of the design's edge.
        self.slope = 1.0

    @property
    def window(self) -> edges.Window:
        return self._at(self._index)

    def take(self, slope: float, variance: float) -> None:
        """Take a slice's slope, with its variance."""
        self._count = min(self._count + 1, _MEMORY)
        share = 1 / (self._count + _PRIOR * min(variance / LEAST_SLOPE**2, 1))
        self.slope = max(self.slope + (slope - self.slope) * share, LEAST_SLOPE)
        self._variance = variance / self._count

    def choose(self, error: float) -> bool:
        """Suit a prediction with this standard deviation. False if even the widest window is too narrow."""
        needed, index = WINDOW_SIGMAS * error, self._index
        if self._bandwidth is None and self._count and self.slope + 3 * sqrt(self._variance) < _BLUNT:
            index = max(index - 1, 0)
        elif self._bandwidth is not None:
            index = len(self._widths) - 1
        elif self._count and self.slope - sqrt(self._variance) > _SHARP:
            index = min(index + 1, len(self._widths) - 1)
        while index and self._at(index).reach < needed * (_SLACK if index <= self._index else 1):
            index -= 1
        if index != self._index:
            self._index, self._count = index, 0.0
        return self._at(index).reach >= _SLACK * needed

    def _at(self, index: int) -> edges.Window:
        return edges.window(self._widths[index], self._bandwidth)
