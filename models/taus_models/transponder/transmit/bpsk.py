"""BPSK with exact edges: a sample that holds an edge is the mean of the two levels, weighted by time."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.design import FULL_SCALE


@numba.njit(cache=True, nogil=True)
def shape(symbols: NDArray[np.uint8], edge: int, period: int, out: NDArray[np.int16]) -> None:
    """Fill `out`. symbols[0] holds until `edge` (in 2⁻³² samples from out[0]), each other for `period`."""
    index = 0
    level = 2 * np.int64(symbols[0]) - 1
    for n in range(len(out)):
        out[n] = level * FULL_SCALE
        if edge >> 32 == n:
            index += 1
            previous, level = level, 2 * np.int64(symbols[index]) - 1
            out[n] = level * FULL_SCALE - (level - previous) * (edge >> 21 & 0x7FF)
            edge += period
