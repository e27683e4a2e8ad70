"""The sums that the chip loop works from, and the soft chips."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.design import SLOPE_BITS, WEIGHT_BITS
from ..fixed import jam


class Correlator:
    def __init__(self) -> None:
        self._sums = np.zeros(2, np.int64)
        # The open chip: its sum, its samples, and its position.
        self._chip = np.zeros(3, np.int64)

    def process(
        self,
        quadrature: NDArray[np.int16],
        reference: tuple[NDArray[np.int16], NDArray[np.int16]],
        position: NDArray[np.int32],
        start: NDArray[np.bool_],
    ) -> NDArray[np.int32]:
        """A row (soft value, samples, position) for each chip that these samples end."""
        return _correlate(self._sums, self._chip, quadrature, reference[0], reference[1], position, start)

    def dump(self) -> tuple[int, int]:
        """The range clock's amplitude and the timing error, summed since the last dump."""
        clock, timing = self._sums.tolist()
        self._sums[:] = 0
        return clock, timing


@numba.njit(cache=True, nogil=True)
def _correlate(
    sums: NDArray[np.int64],
    chip: NDArray[np.int64],
    quadrature: NDArray[np.int16],
    slope: NDArray[np.int16],
    weight: NDArray[np.int16],
    position: NDArray[np.int32],
    start: NDArray[np.bool_],
) -> NDArray[np.int32]:
    timing = clock = 0
    for n in range(len(start)):
        timing += jam(quadrature[n] * slope[n], SLOPE_BITS)
    ended = np.empty((len(start) + 1, 3), np.int32)
    count, soft, samples, number = 0, chip[0], chip[1], chip[2]
    for n in range(len(start)):
        # Written without a branch: the row is kept only if a chip starts here.
        ended[count, 0], ended[count, 1], ended[count, 2] = soft, samples, number
        count += start[n]
        goes_on = 1 - start[n]
        soft = soft * goes_on + jam(quadrature[n] * weight[n], WEIGHT_BITS)
        samples, number = samples * goes_on + 1, position[n]
    for row in range(count):
        clock += ended[row, 0] * (1 - 2 * (ended[row, 2] & 1))
    chip[0], chip[1], chip[2] = soft, samples, number
    sums[0] += clock
    sums[1] += timing
    return ended[:count]
