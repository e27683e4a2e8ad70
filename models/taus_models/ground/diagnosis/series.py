"""Records of a pass that take the same memory however long it is."""

from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Item = TypeVar("Item")

#: A timeline has between half this many and this many bins in use.
BINS = 600


class Timeline:
    """Means of `columns` values in equal bins of time, which double in length when the pass outgrows them."""

    def __init__(self, columns: int, bin_s: float) -> None:
        self.bin_s = bin_s
        self._sums = np.zeros((BINS, columns + 1))
        self._used = 0

    def add(self, time_s: float, sums: ArrayLike, count: float = 1.0) -> None:
        """Take the sums of `count` rows of values."""
        while time_s >= BINS * self.bin_s:
            self._sums[: BINS // 2] = self._sums[0::2] + self._sums[1::2]
            self._sums[BINS // 2 :] = 0
            self.bin_s, self._used = 2 * self.bin_s, (self._used + 1) // 2
        index = min(max(int(time_s / self.bin_s), 0), BINS - 1)
        self._sums[index, :-1] += np.asarray(sums, float)
        self._sums[index, -1] += count
        self._used = max(self._used, index + 1)

    @property
    def edges_s(self) -> NDArray[np.float64]:
        return self.bin_s * np.arange(self._used + 1.0)

    @property
    def counts(self) -> NDArray[np.float64]:
        return self._sums[: self._used, -1]

    @property
    def means(self) -> NDArray[np.float64]:
        """A row for each bin: NaN where it took nothing."""
        return self._sums[: self._used, :-1] / np.where(self.counts, self.counts, np.nan)[:, None]


class Thinned(Generic[Item]):
    """Every `stride`-th item. The stride doubles whenever there are more than `most`."""

    def __init__(self, most: int) -> None:
        self.items: list[Item] = []
        self.stride = 1
        self._most = most
        self._offered = 0

    def add(self, item: Item) -> None:
        """Offer the next item."""
        if self._offered % self.stride == 0:
            self.items.append(item)
        self._offered += 1
        if len(self.items) > self._most:
            self.items, self.stride = self.items[::2], 2 * self.stride
