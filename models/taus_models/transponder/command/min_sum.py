"""A layered, scaled min-sum decoder of the LDPC (128, 64) code, for a whole codeword at once."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...commanding.codes import LDPC_BLOCK, LDPC_SHIFTS
from ...core import command_design as design


def _checks() -> NDArray[np.int64]:
    """The bits of each parity check, in the order in which the checks are worked."""
    identity, layers = np.eye(LDPC_BLOCK, dtype=int), []
    for shifts, first in zip(LDPC_SHIFTS, design.LDPC_FIRST_CHECKS, strict=True):
        rows = np.hstack([sum((np.roll(identity, s, 1) for s in block), 0 * identity) for block in shifts])
        layers.append(rows[(first + design.LDPC_CHECK_STRIDE * np.arange(LDPC_BLOCK)) % LDPC_BLOCK])
    return np.array([np.flatnonzero(row) for row in np.vstack(layers)])


_HALVES = _checks().reshape(2, len(LDPC_SHIFTS) * LDPC_BLOCK // 2, -1)


def decode(beliefs: NDArray[np.int64]) -> int | None:
    """Improves `beliefs`, which are negative for a 1. Gives the half iterations that led to a codeword.

    It is one when two halves running have found every check met and have changed no sign.
    """
    most = design.LDPC_VERDICT_SYMBOLS - 1
    return _iterate(beliefs, _HALVES, most, (1 << design.LDPC_SIZE_BITS) - 1, design.LDPC_SCALE_SHIFT) or None


@numba.njit(cache=True, nogil=True)
def _iterate(beliefs: NDArray[np.int64], halves: NDArray[np.int64], most: int, limit: int, shift: int) -> int:
    answers = np.zeros_like(halves)
    degree = halves.shape[2]
    told = np.zeros(degree, np.int64)
    last_unsettled = 0
    for count in range(1, most + 1):
        for check in range(halves.shape[1]):
            bits, answer = halves[(count - 1) % 2, check], answers[(count - 1) % 2, check]
            ones = 0
            for n in range(degree):
                told[n] = beliefs[bits[n]] - answer[n]
                ones += beliefs[bits[n]] < 0
            for n in range(degree):
                size, sign = limit, 1
                for other in range(degree):
                    if other != n:
                        size = min(size, abs(told[other]))
                        sign *= -1 if told[other] < 0 else 1
                answer[n] = sign * (size - (size >> shift))
                if ones % 2 or (told[n] + answer[n] < 0) != (beliefs[bits[n]] < 0):
                    last_unsettled = count
                beliefs[bits[n]] = told[n] + answer[n]
        if count - last_unsettled == 2:
            return count
    return 0
