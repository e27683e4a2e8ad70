"""The parallel search for the ranging code's phase, on chips that a locked clock has cut."""

from math import prod

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.special import logsumexp

from ...ranging.codes import LENGTHS, PERIOD_CHIPS, component, correlations

#: Chips are summed modulo two products of the lengths, which is cheaper than modulo each length.
_GROUPS = ((1, 2, 3), (4, 5))
_FOLDS = tuple(prod(LENGTHS[k] for k in group) for group in _GROUPS)
_MAX_WRONG_LOG_PROBABILITY = np.log(1e-7)
#: A peak under this share of the expected height belongs to another code.
_MIN_PEAK_SHARE = 0.5
#: In fewer chips than this, the components do not yet average each other out.
_MIN_CHIPS = PERIOD_CHIPS // 16
#: Noise hardly ever leaves this many times its variance unexplained, but a tone on one of a component's lines
#: does. That is then taken for the noise, or the tone could choose the shift.
_MAX_MISFIT = 4.0


class CodeSearch:
    """Decides as soon as the evidence suffices. Chips are numbered by the receiver's own count."""

    def __init__(self, code: str) -> None:
        self._correlations = correlations(code)
        self._folds = np.zeros((len(_FOLDS), max(_FOLDS)))
        self._clock_sum = self._energy = 0.0
        self._count = 0

    def add(self, soft_chips: NDArray[np.float32], first: int) -> None:
        """Take soft chips, from chip number `first` on."""
        for fold, length in zip(self._folds, _FOLDS, strict=True):
            _fold(soft_chips, first % length, fold[:length])
        even = first % 2
        self._clock_sum += float(soft_chips[even::2].sum() - soft_chips[1 - even :: 2].sum())
        self._energy += float(np.square(soft_chips).sum())
        self._count += len(soft_chips)

    def decide(self, sign: int = 1) -> int | None:
        """What to add to the count to get the code's own chip number, once that is all but certain.

        A `sign` of −1 seeks the code upside down, on which the clock has locked one chip off.
        """
        if self._count < _MIN_CHIPS or self._clock_sum <= 0:
            return None
        variance = self._energy / self._count
        amplitude = self._clock_sum / self._count / self._correlations[0]
        offset, wrong = 0 if sign > 0 else PERIOD_CHIPS // 2, []
        for group, fold, size in zip(_GROUPS, self._folds, _FOLDS, strict=True):
            for index in group:
                length, expected = LENGTHS[index], amplitude * self._correlations[index]
                bins = sign * fold[:size].reshape(-1, length).sum(axis=0)
                bins -= bins.mean()  # unbalanced telemetry leaves an offset larger than the code
                shifted = component(index)[np.add.outer(np.arange(length), np.arange(length)) % length]
                log_likelihoods = shifted @ bins * expected / variance
                best = int(log_likelihoods.argmax())
                if log_likelihoods[best] < _MIN_PEAK_SHARE * expected**2 * self._count / variance:
                    return None
                misfit = _misfit(bins, shifted[best]) / (variance * self._count / length)
                gaps = np.delete(log_likelihoods, best) - log_likelihoods[best]
                wrong.extend(gaps / misfit if misfit > _MAX_MISFIT else gaps)
                others = PERIOD_CHIPS // length  # the Chinese remainder theorem
                offset += best * others * pow(others, -1, length)
        return offset % PERIOD_CHIPS if logsumexp(wrong) < _MAX_WRONG_LOG_PROBABILITY else None


def _misfit(bins: NDArray[np.float64], pattern: NDArray[np.int8]) -> float:
    """The variance of `bins`, which have no mean, about the best multiple of `pattern`."""
    shape = pattern - pattern.mean()
    return float(bins @ bins - (bins @ shape) ** 2 / (shape @ shape)) / (len(bins) - 2)


@njit(cache=True, nogil=True)
def _fold(soft_chips: NDArray[np.float32], place: int, bins: NDArray[np.float64]) -> None:
    for chip in soft_chips:
        bins[place] += chip
        place = place + 1 if place + 1 < len(bins) else 0
