"""Soft chips, summed by their place in each of the components C2 to C6."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.design import BIN_SHIFT
from ...ranging.codes import LENGTHS
from ..signatures import LANES

#: A memory needs three clocks a chip, so the rare chip of two samples is left out.
_MIN_SAMPLES = 3
_L2, _L3, _L4, _L5, _L6 = LENGTHS[1:]


class Fold:
    def __init__(self) -> None:
        self._bins = np.zeros((len(LANES), max(LENGTHS)), np.int64)

    def process(self, chips: NDArray[np.int32], frozen: int) -> None:
        """Add the correlator's chips to the lanes whose bits in `frozen` are clear."""
        _add(self._bins, chips, frozen)

    def drain(self, component: int) -> NDArray[np.int64]:
        """The bins of C(2 + `component`) over 256. They start again from zero."""
        bins = self._bins[component, : LENGTHS[1 + component]] >> BIN_SHIFT
        self._bins[component] = 0
        return bins


@numba.njit(cache=True, nogil=True)
def _add(bins: NDArray[np.int64], chips: NDArray[np.int32], frozen: int) -> None:
    for row in range(len(chips)):
        soft, position = chips[row, 0], np.uint32(chips[row, 2])
        if chips[row, 1] < _MIN_SAMPLES:
            continue
        if not frozen & 1:
            bins[0, position % np.uint32(_L2)] += soft
            bins[1, position % np.uint32(_L3)] += soft
            bins[2, position % np.uint32(_L4)] += soft
        if not frozen & 2:
            bins[3, position % np.uint32(_L5)] += soft
            bins[4, position % np.uint32(_L6)] += soft
