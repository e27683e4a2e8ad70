"""The code NCO, and the position of the regenerated code."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.design import PHASE_BITS
from ...ranging.codes import LENGTHS, PERIOD_CHIPS

#: Adding entry k to a position moves component k on by one and leaves the others (Chinese remainders).
_ONE_COMPONENT = tuple(PERIOD_CHIPS // n * pow(PERIOD_CHIPS // n, -1, n) for n in LENGTHS)


class CodeGenerator:
    def __init__(self) -> None:
        # The phase as of the next sample; whether it has just wrapped; the position; the slip that waits.
        self._state = np.zeros(4, np.int64)

    def slip(self, components: int) -> None:
        """Hold the components whose bits are set (bit 0 is the range clock) at the next chip edge."""
        held = (
            sum(shift for k, shift in enumerate(_ONE_COMPONENT) if components >> k & 1) if components else 0
        )
        self._state[3] = -held % PERIOD_CHIPS

    def process(
        self, step: int, phase: NDArray[np.uint32], position: NDArray[np.int32], start: NDArray[np.bool_]
    ) -> None:
        """Fill in each sample's fraction of a chip, its chip's number, and whether it starts that chip."""
        _run(self._state, step, phase, position, start)


@numba.njit(cache=True, nogil=True)
def _run(
    state: NDArray[np.int64],
    step: int,
    phases: NDArray[np.uint32],
    positions: NDArray[np.int32],
    starts: NDArray[np.bool_],
) -> None:
    phase, wrapped, position, slip = state[0], state[1], state[2], state[3]
    for n in range(len(phases)):
        position += wrapped + slip * wrapped
        slip *= 1 - wrapped
        if position >= PERIOD_CHIPS:
            position -= PERIOD_CHIPS
        phases[n], positions[n], starts[n] = phase, position, wrapped
        phase += step
        wrapped = phase >> PHASE_BITS
        phase &= (1 << PHASE_BITS) - 1
    state[0], state[1], state[2], state[3] = phase, wrapped, position, slip
