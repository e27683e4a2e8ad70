"""A decoder for the AR4JA codes: belief propagation (sum-product), one check after another.

Beliefs are odds, here those of a 0, and not their logarithms, so the loop holds no transcendental function.
"""

from fractions import Fraction
from functools import cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...codes import ar4ja

MAX_ITERATIONS = 100

#: Keeps a check's message finite.
_MAX_CERTAINTY = 1 - 1e-12
#: A bit whose odds are nearer to 1 than this was erased, and no check has filled it in.
_LEAST_LEAN = 1e-6


class LdpcDecoder:
    """For one rate and one length of frame."""

    def __init__(self, rate: Fraction, frame_bits: int) -> None:
        self._frame_bits = frame_bits
        self._unsent = np.ones(ar4ja.block_size(rate, frame_bits))
        self._starts, self._columns = _checks(rate, len(self._unsent))

    def decode(self, log_odds: NDArray[np.float64]) -> NDArray[np.uint8] | None:
        """The frame's bits, from the log-odds that each symbol is a 1. None if a check still fails."""
        odds = np.concatenate([np.exp(-log_odds), self._unsent])
        if not _propagate(odds, self._starts, self._columns):
            return None
        return (odds[: self._frame_bits] < 1).view(np.uint8)


@cache
def _checks(rate: Fraction, size: int) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """Where each check starts in the list of all checks' bits, and that list."""
    checks = [
        [
            column * size + ar4ja.permuted(permutation, size, row)
            for column, permutations in enumerate(blocks)
            for permutation in permutations
        ]
        for blocks in ar4ja.blocks(rate)
        for row in range(size)
    ]
    return np.cumsum([0, *map(len, checks)], dtype=np.uint32), np.concatenate(checks).astype(np.uint32)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _propagate(odds: NDArray[np.float64], starts: NDArray[np.uint32], columns: NDArray[np.uint32]) -> bool:
    """Improve `odds` until they point to a codeword, and say whether they do."""
    messages = np.ones(len(columns))
    degree = np.diff(starts).max()
    others, leans, before = np.empty(degree), np.empty(degree), np.empty(degree)
    for _ in range(MAX_ITERATIONS):
        for check in range(len(starts) - 1):
            start, count = starts[check], np.int64(starts[check + 1] - starts[check])
            product = _MAX_CERTAINTY
            for k in range(count):
                belief, message = odds[columns[start + k]], messages[start + k]
                others[k], leans[k] = belief / message, (belief - message) / (belief + message)
                before[k] = product
                product *= leans[k]
            product = 1.0
            for k in range(count - 1, -1, -1):
                lean = before[k] * product
                product *= leans[k]
                messages[start + k] = (1 + lean) / (1 - lean)
                odds[columns[start + k]] = others[k] * messages[start + k]
        if _is_codeword(odds, starts, columns):
            return True
    return False


@njit(cache=True, nogil=True)
def _is_codeword(odds: NDArray[np.float64], starts: NDArray[np.uint32], columns: NDArray[np.uint32]) -> bool:
    for check in range(len(starts) - 1):
        odd = False
        for edge in range(starts[check], starts[check + 1]):
            odd ^= odds[columns[edge]] < 1
        if odd:
            return False
    return bool(np.abs(odds - 1).min() > _LEAST_LEAN)
