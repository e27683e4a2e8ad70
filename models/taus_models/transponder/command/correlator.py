"""The subcarrier's NCO, the symbol clock that it drives, and the sums over each half of a symbol."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.command_design import ANGLE_BITS, ARM_SHIFT, OFFSET_BITS, REFERENCE_PEAK, SLOT_BITS, TICK_BITS
from ...core.design import PHASE_BITS

_ANGLES = 2 * np.pi * (np.arange(1 << ANGLE_BITS) + 0.5) / (1 << ANGLE_BITS)
_SINES = np.round(REFERENCE_PEAK * np.sin(_ANGLES)).astype(np.int64)
_COSINES = np.round(REFERENCE_PEAK * np.cos(_ANGLES)).astype(np.int64)
_HALF_SLOTS = 1 << SLOT_BITS - 1
_TICKS = 1 << TICK_BITS


class Correlator:
    """`offset` adds to the NCO's phase, and the half after this one is longer by `stretch` slots.

    The symbol clock counts ticks of the corrected phase, so it is coherent with the subcarrier.
    """

    def __init__(self, slot_ticks: int) -> None:
        self.offset = self.stretch = 0
        self._slot_ticks = slot_ticks
        self._phase = self._sector = self._i = self._q = 0
        self._ticks_left = _HALF_SLOTS * slot_ticks

    def run(self, arm: NDArray[np.int16], step: int) -> tuple[int, tuple[int, int] | None]:
        """Take samples until a half ends. Gives how many, and then that half's two sums."""
        count, self._sector, self._ticks_left, i, q = _run(
            arm, self._phase, step, self.offset, self._sector, self._ticks_left
        )
        self._phase = (self._phase + count * step) % (1 << PHASE_BITS)
        self._i, self._q = self._i + i, self._q + q
        if self._ticks_left:
            return count, None
        sums, self._i, self._q = (self._i, self._q), 0, 0
        self._ticks_left, self.stretch = (_HALF_SLOTS + self.stretch) * self._slot_ticks, 0
        return count, sums


@numba.njit(cache=True, nogil=True)
def _run(
    arm: NDArray[np.int16], phase: int, step: int, offset: int, sector: int, ticks_left: int
) -> tuple[int, int, int, int, int]:
    """The sample that ends a half is in neither sum. A phase that has stepped back gives no tick."""
    i = q = 0
    for n in range(len(arm)):
        corrected = ((phase + n * step >> PHASE_BITS - OFFSET_BITS) + offset) & (1 << OFFSET_BITS) - 1
        if 0 < ((corrected >> OFFSET_BITS - TICK_BITS) - sector) & _TICKS - 1 < _TICKS // 2:
            sector, ticks_left = sector + 1 & _TICKS - 1, ticks_left - 1
            if not ticks_left:
                return n + 1, sector, 0, i, q
        angle, value = corrected >> OFFSET_BITS - ANGLE_BITS, arm[n] >> ARM_SHIFT
        i += value * _SINES[angle]
        q += value * _COSINES[angle]
    return len(arm), sector, ticks_left, i, q
