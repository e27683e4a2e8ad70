"""Takes the converter's DC offset out."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.design import DC_FRACTION_BITS, DC_SHIFT, SAMPLE_BITS
from ..engine import Samples

_PEAK = (1 << SAMPLE_BITS + DC_FRACTION_BITS - 1) - 1


class DcRemover:
    """While it learns, each sample adds the output before it to the estimate, over 2¹⁹."""

    def __init__(self) -> None:
        # For I and for Q: the estimate, and the last output.
        self._state = np.zeros((2, 2), np.int64)

    def process(self, samples: Samples, learn: bool, forget: bool) -> Samples:
        """The samples less the offset, in 1/16 of a converter step, saturated. Silence stays silent."""
        centred = np.empty(samples.shape, np.int16)
        if learn or forget or not len(samples):
            _follow(self._state, samples, centred, forget)
        else:
            _subtract(self._state, samples.reshape(-1), centred.reshape(-1))
        return centred


@numba.njit(cache=True, inline="always")
def _centre(i: int, q: int, total_i: int, total_q: int) -> tuple[int, int]:
    heard = (i | q) != 0
    i, q = (i << DC_FRACTION_BITS) - (total_i >> DC_SHIFT), (q << DC_FRACTION_BITS) - (total_q >> DC_SHIFT)
    return heard * min(max(i, -_PEAK - 1), _PEAK), heard * min(max(q, -_PEAK - 1), _PEAK)


@numba.njit(cache=True, nogil=True)
def _follow(state: NDArray[np.int64], samples: Samples, centred: Samples, forget: bool) -> None:
    total_i, last_i, total_q, last_q = state[0, 0], state[0, 1], state[1, 0], state[1, 1]
    for n in range(len(samples)):
        i, q = _centre(samples[n, 0], samples[n, 1], total_i, total_q)
        total_i, total_q = (0, 0) if forget else (total_i + last_i, total_q + last_q)
        centred[n, 0], centred[n, 1], last_i, last_q = i, q, i, q
    state[0, 0], state[0, 1], state[1, 0], state[1, 1] = total_i, last_i, total_q, last_q


@numba.njit(cache=True, nogil=True)
def _subtract(state: NDArray[np.int64], arms: NDArray[np.int16], centred: NDArray[np.int16]) -> None:
    """While the estimate stands still no sample waits for another, which is several times quicker."""
    total_i, total_q = state[0, 0], state[1, 0]
    for n in range(len(arms) // 2):
        centred[2 * n], centred[2 * n + 1] = _centre(arms[2 * n], arms[2 * n + 1], total_i, total_q)
    state[0, 1], state[1, 1] = centred[-2], centred[-1]
