"""A soft-decision Viterbi decoder for the K = 7, rate-1/2 convolutional code."""

from typing import Literal, get_args

import numpy as np
from numba import njit
from numpy.typing import NDArray

#: CCSDS sends G1, then G2 inverted. NASA-DSN sends the same two symbols the other way round.
Order = Literal["ccsds", "nasa-dsn", "ccsds-uninverted", "nasa-dsn-uninverted"]
#: Those that are tried unasked. A Costas loop locked half the symbol rate off inverts every other symbol, so
#: trying the uninverted codes too would let such a lock give frames, with a wrong Doppler.
ORDERS: tuple[Order, ...] = ("ccsds", "nasa-dsn")
ALL_ORDERS: tuple[Order, ...] = get_args(Order)
MEMORY_BITS = 6

_G1, _G2 = 0o171, 0o133
_STATES = 1 << MEMORY_BITS
_HALF = _STATES // 2


def tried_orders(setting: Order | Literal["either"]) -> tuple[Order, ...]:
    """Those that the station tries under this `ground.convolutional_order`."""
    return ORDERS if setting == "either" else (setting,)


def encode(bits: NDArray[np.uint8], order: Order = "ccsds") -> NDArray[np.uint8]:
    """The channel symbols of `bits`, from the zero state."""
    g1, g2 = (
        np.convolve(bits, [generator >> (MEMORY_BITS - age) & 1 for age in range(MEMORY_BITS + 1)])[
            : len(bits)
        ]
        % 2
        for generator in (_G1, _G2)
    )
    if not order.endswith("uninverted"):
        g2 = 1 - g2
    return np.stack((g1, g2) if order.startswith("ccsds") else (g2, g1), axis=1).ravel().astype(np.uint8)


def _branch_signs(order: Order) -> NDArray[np.float32]:
    """The two symbols (±1) that a 0 gives from each state whose oldest bit is 0. The newest bit is lowest."""
    histories = [
        np.array([state >> age & 1 for age in reversed(range(MEMORY_BITS))] + [0]) for state in range(_HALF)
    ]
    return np.ascontiguousarray(
        np.array([encode(bits, order)[-2:] for bits in histories], np.float32).T * 2 - 1
    )


_SIGNS = {order: _branch_signs(order) for order in ALL_ORDERS}


def decode(soft: NDArray[np.float32], order: Order = "ccsds") -> NDArray[np.uint8]:
    """The likeliest bits, from any state to any state. A positive symbol is a 1, and zero is an erasure."""
    return _decode(np.ascontiguousarray(soft, np.float32), _SIGNS[order])


@njit(cache=True, nogil=True, fastmath=True)
def _decode(soft: NDArray[np.float32], signs: NDArray[np.float32]) -> NDArray[np.uint8]:
    count = len(soft) // 2
    from_upper = np.empty((count, 2, _HALF), np.uint8)
    metrics = np.zeros(_STATES, np.float32)
    after_zero = np.empty(_HALF, np.float32)
    after_one = np.empty(_HALF, np.float32)
    for n in range(count):
        first, second, base = soft[2 * n], soft[2 * n + 1], metrics[0]
        # Both generators tap the newest and the oldest bit, so one branch metric serves a whole butterfly.
        for state in range(_HALF):
            branch = first * signs[0, state] + second * signs[1, state]
            lower, upper = metrics[state] - base, metrics[state + _HALF] - base
            from_upper[n, 0, state] = upper - branch > lower + branch
            from_upper[n, 1, state] = upper + branch > lower - branch
            after_zero[state] = max(lower + branch, upper - branch)
            after_one[state] = max(lower - branch, upper + branch)
        for state in range(_HALF):
            metrics[2 * state] = after_zero[state]
            metrics[2 * state + 1] = after_one[state]
    bits = np.empty(count, np.uint8)
    best = int(np.argmax(metrics))
    for n in range(count - 1, -1, -1):
        bits[n] = best & 1
        best = (best >> 1) + _HALF * int(from_upper[n, best & 1, best >> 1])
    return bits
