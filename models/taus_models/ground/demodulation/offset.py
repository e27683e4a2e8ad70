"""Takes a receiver's DC offset off BPSK. Samples that show none are left exactly as they are."""

from dataclasses import dataclass, replace
from math import inf, sqrt

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...scenario.told import StationKnowledge
from .search import Signal, power_of_two_below, search_span_hz

SIGMAS = 5.0

_MIN_COUNT = 8
_MAX_BLOCKS_A_STEP = 256
#: The offset is a mean over this long and this many blocks, unless the latest few show that it has changed.
_MEMORY_S, _MEMORY_BLOCKS, _RECENT_BLOCKS = 1.0, 4096, 64
_MIN_FLATNESS = 0.05
#: How far a randomized frame's symbols may be from balance, in standard deviations. Idle frames repeat.
_IMBALANCE_SIGMAS = 3.0


@dataclass
class Moments:
    """Sums over complex values: of each, of its square, and of its power."""

    count: float = 0.0
    total: complex = 0j
    square: complex = 0j
    power: float = 0.0

    def add(self, values: Signal, memory: float = inf) -> None:
        """Take `values`, and fade the earlier ones so that they count for no more than `memory`."""
        kept = min(memory / self.count, 1.0) if self.count else 0.0
        total, square, power = _sums(values)
        self.count, self.total = kept * self.count + len(values), kept * self.total + total
        self.square, self.power = kept * self.square + square, kept * self.power + power

    @property
    def mean(self) -> complex:
        return self.total / self.count if self.count else 0j

    @property
    def variance(self) -> float:
        return max(self.power / self.count - abs(self.mean) ** 2, 0.0) if self.count else 0.0

    @property
    def pseudo_variance(self) -> complex:
        """It is zero for values that spread evenly. Its angle is twice that of their long axis."""
        return self.square / self.count - self.mean**2 if self.count else 0j

    @property
    def doubt(self) -> float:
        """How far from zero the mean may be by chance. Few values leave the variance in doubt too."""
        if self.count < _MIN_COUNT:
            return inf
        return SIGMAS * sqrt(self.variance / self.count * (1 + 2 * _MIN_COUNT / self.count))

    def is_flat(self, flatness: float) -> bool:
        """Whether the values lean to one axis, as the symbols do on a carrier at 0 Hz."""
        if self.count < _MIN_COUNT:
            return False
        return abs(self.pseudo_variance) > self.variance * max(flatness, SIGMAS / sqrt(self.count))


class Blocks:
    """Gives the means of blocks that span two symbols or more, and so are nearly independent."""

    def __init__(self, told: StationKnowledge, step_samples: int) -> None:
        per_symbol = told.sample_rate_hz / told.downlink.symbol_rate_hz
        self._size = max(power_of_two_below(4 * per_symbol), step_samples // _MAX_BLOCKS_A_STEP)
        self._symbols = self._size / per_symbol
        self._downlink = told.downlink
        self._begun = self._pieces = np.zeros(0, np.complex128)
        self._piece = min(self._size, step_samples)
        self.rate_hz = told.sample_rate_hz / self._size

    @property
    def step_mean(self) -> complex:
        """That of the last step."""
        return complex(self._pieces.sum()) / max(len(self._pieces), 1)

    def means(self, samples: NDArray[np.complex64]) -> Signal:
        """Those of the blocks that end in this step."""
        means = _piece_means(samples.view(np.float32), self._piece)
        self._pieces = means
        if self._piece == self._size:
            return means
        self._begun = np.append(self._begun, means)
        if len(self._begun) * self._piece < self._size:
            return means[:0]
        whole, self._begun = self._begun.mean(keepdims=True), means[:0]
        return whole

    def amplitude(self, spread: float) -> float:
        """That of random symbols which give the blocks a variance of `spread`."""
        return sqrt(spread * self._symbols)

    def own_mean(self, spread: float) -> float:
        """The largest mean that such data may itself have."""
        if self._downlink.randomizer == "none":
            return inf
        return _IMBALANCE_SIGMAS * self.amplitude(spread) / sqrt(self._downlink.frame_symbols)


class BpskOffset:
    """BPSK has no line at its carrier, so the mean is the offset, unless unbalanced data lie at 0 Hz."""

    def __init__(self, told: StationKnowledge, step_samples: int) -> None:
        downlink, ground = told.downlink, told.ground
        self._blocks = Blocks(told, step_samples)
        self._may_be_signal = abs(ground.centre_hz) <= search_span_hz(ground, downlink)
        # Data without a randomizer has long runs, which would pass for changes of the offset.
        self._may_change = downlink.randomizer != "none"
        self._memory = max(max(_MEMORY_S, 2 * downlink.frame_s) * self._blocks.rate_hz, _MEMORY_BLOCKS)
        self._long, self._recent = Moments(), Moments()
        #: What is being taken off.
        self.offset = 0j

    def remove(self, samples: NDArray[np.complex64]) -> None:
        """Correct a step in place."""
        means = self._blocks.means(samples)
        if len(means):
            self._long.add(means, self._memory)
            self._recent.add(means, _RECENT_BLOCKS)
            if self._may_change and abs(self._recent.mean - self._long.mean) > self._recent.doubt:
                self._long = replace(self._recent)
            self.offset = self._long.mean if abs(self._long.mean) > self._least() else 0j
        if self.offset:
            samples -= np.complex64(self.offset)

    def _least(self) -> float:
        moments = self._long
        if self._may_be_signal and moments.is_flat(_MIN_FLATNESS):
            return max(moments.doubt, self._blocks.own_mean(abs(moments.pseudo_variance)))
        return moments.doubt


@njit(cache=True, nogil=True, fastmath=True)
def _piece_means(components: NDArray[np.float32], size: int) -> Signal:
    means = np.empty(len(components) // (2 * size), np.complex128)
    for index in range(len(means)):
        piece = components[2 * size * index : 2 * size * (index + 1)]
        real = imaginary = np.float32(0)
        for n in range(size):
            real += piece[2 * n]
            imaginary += piece[2 * n + 1]
        means[index] = complex(real, imaginary) / size
    return means


@njit(cache=True, nogil=True)
def _sums(values: Signal) -> tuple[complex, complex, float]:
    total, square, power = 0j, 0j, 0.0
    for value in values:
        total += value
        square += value * value
        power += value.real**2 + value.imag**2
    return total, square, power
