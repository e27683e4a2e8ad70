"""The two waveforms that the ranging arm is correlated with."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.design import CUSP_SLOPE, DITHER_BITS, PHASE_BITS, REFERENCE_ROW_BITS, SLOPE_PEAK, WEIGHT_PEAK
from ...ranging import codes

#: A chip's fraction has bits for the row and for the dither. The tables hold half a chip.
_FRACTION_BITS = REFERENCE_ROW_BITS + DITHER_BITS
_HALF_CHIP, _DITHERS, _ROWS = 1 << _FRACTION_BITS - 1, 1 << DITHER_BITS, 1 << REFERENCE_ROW_BITS - 1
#: Chips from the middle of the chip.
_DISTANCE = np.arange(_ROWS) / (2 * _ROWS)
_WEIGHT = np.round(WEIGHT_PEAK * np.cos(np.pi * _DISTANCE)).astype(np.int16)
_TRANSITION = np.round(SLOPE_PEAK * np.sin(np.pi * _DISTANCE))
_CUSP = np.round(SLOPE_PEAK * CUSP_SLOPE * np.sin(2 * np.pi * _DISTANCE))


def _padded(chips: NDArray[np.int8]) -> NDArray[np.int8]:
    """Chip n at index n + 1, so that both neighbours are always there."""
    return np.concatenate([chips[-1:], chips, chips[:1]])


class Reference:
    """`weight` is sin(π·chip fraction). `slope` is the derivative of the range clock or of the whole code."""

    def __init__(self, code: str, square: bool) -> None:
        self._clock = _padded(np.tile(codes.component(0), codes.PERIOD_CHIPS // 2))
        self._code = _padded(codes.chips(code))
        self._slopes = np.stack([np.zeros(_ROWS) if square else _CUSP, _TRANSITION]).astype(np.int16)

    def process(
        self, phase: NDArray[np.uint32], position: NDArray[np.int32], whole_code: bool, count: int
    ) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
        """(slope, weight). `count`, the first sample's place in its block, dithers the tables' index."""
        return _look_up(phase, position, self._code if whole_code else self._clock, self._slopes, count)


@numba.njit(cache=True, nogil=True)
def _look_up(
    phase: NDArray[np.uint32],
    position: NDArray[np.int32],
    chips: NDArray[np.int8],
    slopes: NDArray[np.int16],
    count: int,
) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
    slope = np.empty(len(phase), np.int16)
    weight = np.empty(len(phase), np.int16)
    for n in range(len(phase)):
        fraction = np.int64(phase[n]) >> PHASE_BITS - _FRACTION_BITS
        late = fraction >> _FRACTION_BITS - 1
        distance = (fraction ^ late - 1) & _HALF_CHIP - 1
        index = np.uint8(np.minimum(distance + (count + n & _DITHERS - 1) >> DITHER_BITS, _ROWS - 1))
        chip, neighbour = chips[np.uint32(position[n] + 1)], chips[np.uint32(position[n] + 2 * late)]
        slope[n] = slopes[np.uint8(chip != neighbour), index] * chip * (1 - 2 * late)
        weight[n] = _WEIGHT[index]
    return slope, weight
