"""BPSK with exact edges: a sample that holds an edge is the mean of the two levels, weighted by time."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.design import FULL_SCALE, PERIOD_FRACTION_BITS, SAMPLE_BITS

#: The edge's place in its sample keeps as many bits as a level has, so that it is the old level's share.
_PLACE_SHIFT = PERIOD_FRACTION_BITS - (SAMPLE_BITS - 1)


@numba.njit(cache=True, nogil=True)
def at_edge(previous: np.int64, level: np.int64, edge: int) -> np.int64:
    """The sample that holds `edge`, between two levels of ±1."""
    return level * FULL_SCALE - (level - previous) * (edge >> _PLACE_SHIFT & FULL_SCALE)


@numba.njit(cache=True, nogil=True)
def shape(symbols: NDArray[np.uint8], edge: int, period: int, out: NDArray[np.int16]) -> None:
    """Fill `out`. symbols[0] holds until `edge` (in 2⁻³² samples from out[0]), each other for `period`."""
    index = 0
    level = 2 * np.int64(symbols[0]) - 1
    for n in range(len(out)):
        out[n] = level * FULL_SCALE
        if edge >> PERIOD_FRACTION_BITS == n:
            index += 1
            previous, level = level, 2 * np.int64(symbols[index]) - 1
            out[n] = at_edge(previous, level, edge)
            edge += period
