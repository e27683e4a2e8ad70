"""Code acquisition and the check that goes on after it: sequential tests on all 75 shifts."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ...core.configure import Configuration
from ...core.design import (
    ACCEPT_UNIT,
    AMPLITUDE_SHIFT,
    LEAST_DOUBT,
    LEAST_MARGIN,
    PATIENCE_SHIFT,
    SCORE_MEAN_BITS,
    UNIT,
)
from ...ranging import codes
from ..fixed import divide, multiply
from ..signatures import LANES

_COMPONENTS = len(LANES)


class _Phase(IntEnum):
    FLUSH = 0
    SEARCH = 1
    ALIGN = 2
    SETTLE = 3
    CHECK = 4


class CodeSearch:
    """A round takes each component in turn: one block to drain its bins, then one for each shift."""

    def __init__(self, configuration: Configuration, drain: Callable[[int], NDArray[np.int64]]) -> None:
        self._drain = drain
        self._peak = configuration["code_peak"]
        self._accept, self._reject = configuration["code_accept"], configuration["code_reject"]
        self._levels = configuration["strategy.level_scores"]
        self._drops_stale, self._peakless = configuration["strategy.drop_stale"], False
        self._lone = configuration["strategy.lone_peak"] and configuration.options.commands
        correlations = codes.correlations(codes.CODES[configuration["ranging_code.code"]])
        signed = [codes.component(k) * (1 if correlations[k] > 0 else -1) for k in range(1, 1 + _COMPONENTS)]
        self._shifted = [np.stack([np.roll(row, shift) for shift in range(len(row))]) for row in signed]
        self._totals = [np.zeros(len(row), np.int64) for row in signed]
        self._slips = [0] * _COMPONENTS
        self._doubts = [0] * _COMPONENTS
        self._expected = self._elapsed = self.losses = 0
        self.gave_up = False
        self.reset()

    def reset(self) -> None:
        self._phase, self._component, self._shift, self._keep = _Phase.FLUSH, 0, -1, False

    @property
    def locked(self) -> bool:
        return self._phase >= _Phase.SETTLE

    @property
    def frozen(self) -> int:
        """The lane that the next step will drain, as a bit."""
        return 1 << LANES[self._component] if self._shift < 0 else 0

    def step(self, amplitude: int, noise: int) -> int:
        """Take the chip loop's amplitude and noise. Give the components to slip, as bits 1 to 5."""
        self.gave_up = False
        slips = self._align() if self._phase == _Phase.ALIGN else 0
        component = self._component
        if self._shift < 0:
            if component == 0:
                self._expected = self._expected * self._keep + multiply(amplitude, self._peak) + 1
                self._elapsed = self._elapsed * self._keep + 2 * ACCEPT_UNIT
                self._passed, self._peakless = 0, False
            self._totals[component] = self._totals[component] * self._keep + self._drain(component)
        self._shift += 1
        if self._shift == len(self._totals[component]):
            self._judge(self._shifted[component] @ self._totals[component], noise)
            self._component, self._shift = (component + 1) % _COMPONENTS, -1
            if self._component == 0:
                self._end_round()
        return slips

    def _align(self) -> int:
        slips = sum(2 << k for k, left in enumerate(self._slips) if left)
        self._slips = [max(left - 1, 0) for left in self._slips]
        return slips

    def _judge(self, scores: NDArray[np.int64], noise: int) -> None:
        k = self._component
        if self._levels:
            # A carrier loop that lags leaks the carrier into every bin, which moves all scores alike.
            share = (1 << SCORE_MEAN_BITS) // len(scores) << 16 - SCORE_MEAN_BITS
            scores = scores - multiply(int(scores.sum()), share)
        if self._phase == _Phase.SEARCH:
            second, best = np.sort(scores)[-2:].tolist()
            margin = divide(best - second, self._expected)
            self._needed = multiply(multiply(self._accept, noise), noise)
            # The last two conditions refuse another code's peaks, and those of swapped I and Q.
            peaked = best >= self._expected >> 1
            leads = multiply(self._elapsed, margin) >= self._needed and margin >= LEAST_MARGIN
            # A tone makes the scores a sinusoid, in which the next has at least cos(2π/7) of the best.
            self._passed += leads and peaked and not (self._lone and second > best >> 1)
            self._peakless |= not peaked
            self._slips[k], self._doubts[k] = int(np.argmax(scores)), 0
        elif self._phase == _Phase.CHECK:
            # Page's cumulative sum: doubt grows while the aligned score is under half of that expected.
            self._doubts[k] = max(
                self._doubts[k] + UNIT // 2 - divide(int(scores[0]), self._expected << AMPLITUDE_SHIFT), 0
            )
            if self._doubts[k] > multiply(multiply(self._reject, noise), noise) + LEAST_DOUBT:
                self._phase = _Phase.FLUSH
                self.losses += 1

    def _end_round(self) -> None:
        if self._phase == _Phase.SEARCH and self._passed < _COMPONENTS:
            # What another code has left in the totals takes longer to outweigh than a fresh search does.
            stale = self._drops_stale and self._peakless
            self._keep = self._elapsed >> PATIENCE_SHIFT <= self._needed >> stale
            self.gave_up = not self._keep
        else:
            self._phase, self._keep = _Phase(min(self._phase + 1, _Phase.CHECK)), False
