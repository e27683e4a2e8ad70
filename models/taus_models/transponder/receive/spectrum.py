"""The wide search's spectrum: 512 DFTs of the decimated baseband, whose magnitudes are summed."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.design import ARM_BITS, MIXER_ANGLE_BITS, SCAN_BITS, SCAN_MAGNITUDE_SHIFT, SCAN_SUM_SHIFT
from ..signatures import Baseband
from .phasors import turn_back

_BINS = 1 << SCAN_BITS
_PEAK = (1 << ARM_BITS - 1) - 1


class Spectrum:
    """The gateware never rests. Only what it has summed since `start` is ever read, so this does no more."""

    def __init__(self, decimation: int) -> None:
        self._decimation = decimation
        self._running = self._apart = False
        self._frame = np.empty((2, _BINS * decimation), np.int16)
        self._filled = 0
        self._totals = np.zeros(_BINS, np.int64)

    def start(self, apart: bool) -> None:
        """With `apart`, the peak is sought in the even bins, the middle one excepted."""
        self._running, self._apart, self._filled = True, apart, 0
        self._totals[:] = 0

    def process(self, baseband: Baseband) -> None:
        done = 0
        while self._running and done < len(baseband.in_phase):
            count = min(len(baseband.in_phase) - done, self._frame.shape[1] - self._filled)
            for row, arm in zip(self._frame, baseband, strict=True):
                row[self._filled : self._filled + count] = arm[done : done + count]
            done, self._filled = done + count, (self._filled + count) % self._frame.shape[1]
            if self._filled == 0:
                sums = self._frame.reshape(2, _BINS, self._decimation).sum(axis=2, dtype=np.int64)
                self._totals += _magnitudes(np.clip(sums >> SCAN_SUM_SHIFT, -_PEAK - 1, _PEAK))

    def peak(self) -> tuple[int, int]:
        """The largest sum over the whole frames since `start`, and its bin, from −256 to 255."""
        self._running, bins = False, np.arange(-_BINS // 2, _BINS // 2)
        totals = self._totals * ((bins % 2 == 0) & (bins != 0) | (not self._apart))
        return int(totals.max()), int(bins[totals.argmax()])


@numba.njit(cache=True, nogil=True)
def _magnitudes(stream: NDArray[np.int64]) -> NDArray[np.int64]:
    """Bin k turns by k/1024 of a cycle a sample. A magnitude is the larger arm and 3/8 of the smaller."""
    magnitudes = np.empty(_BINS, np.int64)
    for place in range(_BINS):
        real = imaginary = 0
        for n in range(_BINS):
            angle = (place - _BINS // 2) * n >> SCAN_BITS + 1 - MIXER_ANGLE_BITS
            i, q = turn_back(stream[0, n], stream[1, n], angle)
            real, imaginary = real + i, imaginary + q
        a, b = abs(real >> SCAN_MAGNITUDE_SHIFT), abs(imaginary >> SCAN_MAGNITUDE_SHIFT)
        magnitudes[place] = max(a, b) + (min(a, b) >> 2) + (min(a, b) >> 3)
    return magnitudes
