"""A decoder for the turbo codes: two MAP (BCJR) decoders that take turns.

They work on probabilities and not on their logarithms, so the sums are exact and the loops hold no
transcendental function. Odds are those of a 1.
"""

from fractions import Fraction

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...codes.turbo import FEEDBACK, FORWARD, OUTPUTS, PRIMES
from ...scenario.framing import TURBO_TAIL_BITS

MAX_ITERATIONS = 30
#: Decoding stops when fewer wrong bits than this are to be expected.
SETTLED_DOUBT = 1e-7

_STATES = 1 << TURBO_TAIL_BITS
_HALF = _STATES // 2
#: Limits what one decoder tells the other, so that no product leaves the range of a float.
_MAX_ODDS = 1e13


def interleaver(frame_bits: int) -> NDArray[np.int64]:
    """The frame's bit that encoder b takes at each step."""
    columns = frame_bits // 8
    pair, odd = np.divmod(np.arange(frame_bits), 2)
    row, column = np.divmod(pair, columns)
    turn = (19 * row + 1) % 4
    return np.asarray(8 * ((np.take(PRIMES, turn) * column + 21 * odd) % columns) + 2 * turn + 1 - odd)


def _branch_bits(connections: int) -> NDArray[np.int64]:
    """The output when a 0 enters the register, from each state whose oldest bit is 0. The newest is lowest.

    All connections tap both ends of the register, so the other branches of a butterfly give this output or
    its inverse.
    """
    taps = sum((connections >> (TURBO_TAIL_BITS - 1 - age) & 1) << age for age in range(TURBO_TAIL_BITS - 1))
    return np.array([(state & taps).bit_count() % 2 for state in range(_HALF)])


_INPUT_IS_ONE = _branch_bits(FEEDBACK).astype(np.bool_)
_PARITY_BITS = np.array([_branch_bits(FORWARD[output]) for output in sorted(FORWARD)])


class TurboDecoder:
    """For one rate and one length of frame."""

    def __init__(self, rate: Fraction, frame_bits: int) -> None:
        self._order = interleaver(frame_bits)
        self._steps = frame_bits + TURBO_TAIL_BITS
        pattern = OUTPUTS[rate]
        sent = np.array([[("ab".index(name[1]), int(name[0])) for name in names] for names in pattern])
        encoders, outputs = np.tile(sent, (self._steps // len(pattern), 1, 1)).reshape(-1, 2).T
        self._places = encoders, np.repeat(np.arange(self._steps), len(pattern[0])), outputs

    def decode(
        self, log_odds: NDArray[np.float64], iterations: int = MAX_ITERATIONS, until: float = SETTLED_DOUBT
    ) -> tuple[NDArray[np.uint8], float]:
        """The likeliest bits of a codeword's frame, and the doubt: how many are expected to be wrong.

        Decoding stops early once the doubt is under `until`.
        """
        received = np.zeros((2, self._steps, 1 + len(FORWARD)))
        received[self._places] = log_odds
        straight = np.exp(received[:, :, 1:] @ (_PARITY_BITS - 0.5))
        weights = np.stack([straight, 1 / straight], axis=2)
        return _iterate(np.exp(received[0, :, 0]), weights, self._order, iterations, until)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _iterate(
    systematic: NDArray[np.float64],
    weights: NDArray[np.float64],
    order: NDArray[np.int64],
    iterations: int,
    until: float,
) -> tuple[NDArray[np.uint8], float]:
    steps = len(systematic)
    forward = np.empty((steps + 1, _STATES))
    prior_a, prior_b = systematic.copy(), np.ones(steps)  # encoder b's tail bits are not sent
    extrinsic = np.empty(steps)
    bits = np.zeros(len(order), np.uint8)
    doubt = len(order) / 2
    for _ in range(iterations):
        _sweep_forward(prior_a, weights[0], forward)
        _sweep_back(prior_a, weights[0], forward, extrinsic)
        for step, bit in enumerate(order):
            prior_b[step] = systematic[bit] * extrinsic[bit]
        _sweep_forward(prior_b, weights[1], forward)
        _sweep_back(prior_b, weights[1], forward, extrinsic)
        doubt = 0.0
        for step, bit in enumerate(order):
            prior_a[bit] = systematic[bit] * extrinsic[step]
            odds = prior_b[step] * extrinsic[step]
            bits[bit] = odds > 1
            doubt += min(odds, 1.0) / (1 + odds)
        if doubt < until:
            break
    return bits, doubt


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _sweep_forward(
    prior: NDArray[np.float64], weights: NDArray[np.float64], forward: NDArray[np.float64]
) -> None:
    """Fill `forward` with each state's probability, given the steps before it."""
    forward[0] = 0
    forward[0, 0] = total = 1.0
    for step in range(len(prior)):
        zero = 1 / total
        one = zero * prior[step]
        total = 0.0
        for state in range(_HALF):
            straight = weights[step, 0, state] * (one if _INPUT_IS_ONE[state] else zero)
            crossed = weights[step, 1, state] * (zero if _INPUT_IS_ONE[state] else one)
            lower, upper = forward[step, state], forward[step, state + _HALF]
            even, odd = lower * straight + upper * crossed, lower * crossed + upper * straight
            forward[step + 1, 2 * state], forward[step + 1, 2 * state + 1] = even, odd
            total += even + odd


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _sweep_back(
    prior: NDArray[np.float64],
    weights: NDArray[np.float64],
    forward: NDArray[np.float64],
    extrinsic: NDArray[np.float64],
) -> None:
    """Fill `extrinsic` with the odds that the rest of the codeword gives each input bit."""
    after, before = np.zeros(_STATES), np.empty(_STATES)
    after[0] = total = 1.0
    for step in range(len(prior) - 1, -1, -1):
        zero = 1 / total
        one = zero * prior[step]
        total = for_zero = for_one = 0.0
        for state in range(_HALF):
            straight, crossed = weights[step, 0, state], weights[step, 1, state]
            even, odd = after[2 * state], after[2 * state + 1]
            lower, upper = forward[step, state], forward[step, state + _HALF]
            by_straight = straight * (lower * even + upper * odd)
            by_crossed = crossed * (lower * odd + upper * even)
            for_one += by_straight if _INPUT_IS_ONE[state] else by_crossed
            for_zero += by_crossed if _INPUT_IS_ONE[state] else by_straight
            straight *= one if _INPUT_IS_ONE[state] else zero
            crossed *= zero if _INPUT_IS_ONE[state] else one
            before[state] = even * straight + odd * crossed
            before[state + _HALF] = even * crossed + odd * straight
            total += before[state] + before[state + _HALF]
        for state in range(_STATES):
            after[state] = before[state]
        extrinsic[step] = max(for_one, for_zero / _MAX_ODDS) / max(for_zero, for_one / _MAX_ODDS)
