"""Picks the half cycle of the subcarrier at which the symbols begin.

Moving the symbols by a half cycle changes the waveform only at their transitions. Each candidate is scored
against the known symbols there, until one leads all others by so much that noise alone would give that less
than once in 10⁹.
"""

from math import ceil, sqrt

import numpy as np
from numpy.typing import NDArray

from ...theory.frame_timing import PICK_SIGMAS
from . import edges

#: The candidates reach this share of a symbol each way, which is well beyond the demodulator's error.
_REACH = 0.04


class HalfCyclePick:
    """Each verdict rests on samples of its own. `halves` is the number of half cycles in a symbol."""

    def __init__(self, halves: int, window: edges.Window) -> None:
        self._halves, self._window = halves, window
        self._each_way = ceil(_REACH * halves)
        self.forget()

    @property
    def is_empty(self) -> bool:
        return not self._squares

    def forget(self) -> None:
        self._sums, self._squares = np.zeros(2 * self._each_way), 0.0

    def add(self, samples: NDArray[np.float32], levels: NDArray[np.int8], guide: edges.Guide) -> int | None:
        """Take symbols as `edges.weigh` does. Once sure, it gives how many half cycles late they are."""
        window = self._window
        self._squares += edges.weigh_half_cycles(
            samples, levels, guide, self._halves, window.areas, window.lead, self._sums
        )
        scores = -np.concatenate([[0.0], np.cumsum(self._sums)])
        best = int(scores.argmax())
        # A filter ties the noise of neighbours together, so its share is taken to grow with the distance.
        needed = PICK_SIGMAS * sqrt(self._squares) * abs(np.arange(len(scores)) - best)
        if not self._squares or (scores[best] - scores < needed).any():
            return None
        self.forget()
        return best - self._each_way
