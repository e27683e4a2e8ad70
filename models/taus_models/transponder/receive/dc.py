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
        return _remove(self._state, samples, learn, forget)


@numba.njit(cache=True, nogil=True)
def _remove(state: NDArray[np.int64], samples: Samples, learn: bool, forget: bool) -> Samples:
    centred = np.empty_like(samples)
    total_i, last_i, total_q, last_q = state[0, 0], state[0, 1], state[1, 0], state[1, 1]
    for n in range(len(samples)):
        i = min(max((samples[n, 0] << DC_FRACTION_BITS) - (total_i >> DC_SHIFT), -_PEAK - 1), _PEAK)
        q = min(max((samples[n, 1] << DC_FRACTION_BITS) - (total_q >> DC_SHIFT), -_PEAK - 1), _PEAK)
        if samples[n, 0] == 0 and samples[n, 1] == 0:
            i = q = 0
        if forget:
            total_i = total_q = 0
        elif learn:
            total_i, total_q = total_i + last_i, total_q + last_q
        centred[n, 0], centred[n, 1], last_i, last_q = i, q, i, q
    state[0, 0], state[0, 1], state[1, 0], state[1, 1] = total_i, last_i, total_q, last_q
    return centred
