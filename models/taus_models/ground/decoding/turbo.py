"""A decoder for the turbo codes: two MAP (BCJR) decoders that take turns.

They work on probabilities and not on their logarithms, so the sums are exact and the loops hold no
transcendental function. Odds are those of a 1. The trellis's 8 butterflies are worked at once, one in each
lane of a vector.
"""

from fractions import Fraction
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...codes.encoders import interleaver
from ...codes.turbo import FEEDBACK, FORWARD, OUTPUTS
from ...scenario.framing import TURBO_TAIL_BITS
from .lanes import WIDTH, deinterleaved, every, interleaved, load, store, total, where

MAX_ITERATIONS = 30
#: Decoding stops when fewer wrong bits than this are to be expected.
SETTLED_DOUBT = 1e-7

#: The states' weights are scaled back when their sum has grown or shrunk by this much.
_MAX_SCALE = 1e40
#: Limits what one decoder tells the other, so that no product leaves the range of a float.
_MAX_ODDS = 1e13


def _ones_mask(connections: int) -> int:
    """A bit for each state whose oldest bit is 0: the output when a 0 enters. A state's newest bit is lowest.

    All connections tap both ends of the register, so the other branches of a butterfly give this output or
    its inverse.
    """
    taps = sum((connections >> (TURBO_TAIL_BITS - 1 - age) & 1) << age for age in range(TURBO_TAIL_BITS - 1))
    return sum((state & taps).bit_count() % 2 << state for state in range(WIDTH))


_INPUT_ONES = _ones_mask(FEEDBACK)
_PARITY_ONES = tuple(_ones_mask(FORWARD[output]) for output in sorted(FORWARD))


class TurboDecoder:
    """For one rate and one length of frame."""

    def __init__(self, rate: Fraction, frame_bits: int) -> None:
        self._order = interleaver(frame_bits)
        self._steps = frame_bits + TURBO_TAIL_BITS
        pattern = OUTPUTS[rate]
        sent = np.array([[("ab".index(name[1]), int(name[0])) for name in names] for names in pattern])
        encoders, outputs = np.tile(sent, (self._steps // len(pattern), 1, 1)).reshape(-1, 2).T
        self._shape = 2, self._steps, 1 + len(FORWARD)
        steps = np.repeat(np.arange(self._steps), len(pattern[0]))
        self._places = np.ravel_multi_index((encoders, steps, outputs), self._shape)

    def decode(
        self, log_odds: NDArray[np.float64], iterations: int = MAX_ITERATIONS, until: float = SETTLED_DOUBT
    ) -> tuple[NDArray[np.uint8], float]:
        """The likeliest bits of a codeword's frame, and the doubt: how many are expected to be wrong.

        Decoding stops early once the doubt is under `until`.
        """
        odds = np.ones(self._shape)
        odds.ravel()[self._places] = np.exp(log_odds)
        return _iterate(odds, self._order, iterations, until)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _iterate(
    received: NDArray[np.float64], order: NDArray[np.int64], iterations: int, until: float
) -> tuple[NDArray[np.uint8], float]:
    """`received` holds the odds of each encoder's outputs at each step."""
    systematic = received[0, :, 0].copy()
    steps = len(systematic)
    forward = np.empty((2 * steps, WIDTH))
    prior_a, prior_b = systematic.copy(), np.ones(steps)  # encoder b's tail bits are not sent
    extrinsic = np.empty(steps)
    bits = np.zeros(len(order), np.uint8)
    doubt = len(order) / 2
    for _ in range(iterations):
        _sweep_forward(prior_a, received[0], forward)
        _sweep_back(prior_a, received[0], forward, extrinsic)
        for step, bit in enumerate(order):
            prior_b[step] = systematic[bit] * extrinsic[bit]
        _sweep_forward(prior_b, received[1], forward)
        _sweep_back(prior_b, received[1], forward, extrinsic)
        doubt = 0.0
        for step, bit in enumerate(order):
            prior_a[bit] = systematic[bit] * extrinsic[step]
            odds = prior_b[step] * extrinsic[step]
            bits[bit] = odds > 1
            doubt += min(odds, 1.0) / (1 + odds)
        if doubt < until:
            break
    return bits, doubt


@njit(inline="always")
def _parity_weights(received: NDArray[np.float64], step: int) -> tuple[Any, Any]:
    """What a step's parity says for each butterfly's straight branches, and for its crossed ones."""
    straight = crossed = one = every(1.0)
    for output in range(len(_PARITY_ONES)):
        odds = every(received[step, 1 + output])
        straight = straight * where(_PARITY_ONES[output], odds, one)
        crossed = crossed * where(_PARITY_ONES[output], one, odds)
    return straight, crossed


@njit(inline="always")
def _with_prior(straight: Any, crossed: Any, prior: float) -> tuple[Any, Any]:
    odds, one = every(prior), every(1.0)
    return straight * where(_INPUT_ONES, odds, one), crossed * where(_INPUT_ONES, one, odds)


@njit(inline="always")
def _in_range(lower: Any, upper: Any) -> tuple[Any, Any]:
    """Scaling at every step would make each wait for a division."""
    size = total(lower + upper)
    if not 1 / _MAX_SCALE < size < _MAX_SCALE:
        scale = every(1 / size)
        lower, upper = lower * scale, upper * scale
    return lower, upper


@njit(inline="always")
def _state_zero() -> tuple[Any, Any]:
    """The lower and the upper 8 states' weights where an encoder starts and ends."""
    return where(1, every(1.0), every(0.0)), every(0.0)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _sweep_forward(
    prior: NDArray[np.float64], received: NDArray[np.float64], forward: NDArray[np.float64]
) -> None:
    """Fill `forward` with each state's weight, given the steps before it. A step takes two rows."""
    lower, upper = _state_zero()
    for step in range(len(prior)):
        store(forward, 2 * step, lower)
        store(forward, 2 * step + 1, upper)
        straight, crossed = _parity_weights(received, step)
        straight, crossed = _with_prior(straight, crossed, prior[step])
        lower, upper = interleaved(lower * straight + upper * crossed, lower * crossed + upper * straight)
        lower, upper = _in_range(lower, upper)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _sweep_back(
    prior: NDArray[np.float64],
    received: NDArray[np.float64],
    forward: NDArray[np.float64],
    extrinsic: NDArray[np.float64],
) -> None:
    """Fill `extrinsic` with the odds that the rest of the codeword gives each input bit."""
    after = _state_zero()
    for step in range(len(prior) - 1, -1, -1):
        even, odd = deinterleaved(after[0], after[1])
        lower, upper = load(forward, 2 * step), load(forward, 2 * step + 1)
        straight, crossed = _parity_weights(received, step)
        by_straight = straight * (lower * even + upper * odd)
        by_crossed = crossed * (lower * odd + upper * even)
        for_one = total(where(_INPUT_ONES, by_straight, by_crossed))
        for_zero = total(where(_INPUT_ONES, by_crossed, by_straight))
        extrinsic[step] = max(for_one, for_zero / _MAX_ODDS) / max(for_zero, for_one / _MAX_ODDS)
        straight, crossed = _with_prior(straight, crossed, prior[step])
        after = _in_range(even * straight + odd * crossed, even * crossed + odd * straight)
