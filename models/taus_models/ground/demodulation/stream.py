"""A stretch of a numbered stream, and a store for its latest part."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Piece:
    """Real samples, from sample `first` on."""

    first: int
    samples: NDArray[np.float32]


class Stream:
    """Holds the rows from `first` to before `end`. Adding and forgetting cost no more than the rows do."""

    def __init__(self, first: int = 0, dtype: Any = np.float32, row: tuple[int, ...] = ()) -> None:
        self.first = self.end = first
        self._rows: NDArray[Any] = np.empty((0, *row), dtype)
        self._start = 0

    @property
    def rows(self) -> NDArray[Any]:
        """A view, which holds until the next `add`."""
        return self._rows[self._start : self._start + self.end - self.first]

    def add(self, rows: NDArray[Any]) -> None:
        kept = self.rows
        needed = len(kept) + len(rows)
        if self._start + needed > len(self._rows):
            self._rows, self._start = np.empty((3 * needed // 2, *kept.shape[1:]), kept.dtype), 0
            self._rows[: len(kept)] = kept
        self._rows[self._start + len(kept) : self._start + needed] = rows
        self.end += len(rows)

    def forget_before(self, number: int) -> None:
        count = min(max(number - self.first, 0), self.end - self.first)
        self._start += count
        self.first += count

    def between(self, first: int, end: int) -> NDArray[Any]:
        """Those rows, with zeros for any that are not held."""
        if self.first <= first and end <= self.end:
            return self.rows[first - self.first : end - self.first]
        rows = np.zeros((end - first, *self._rows.shape[1:]), self._rows.dtype)
        low, high = max(first, self.first), min(end, self.end)
        if low < high:
            rows[low - first : high - first] = self.between(low, high)
        return rows
