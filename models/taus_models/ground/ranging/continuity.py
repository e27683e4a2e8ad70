"""Finds the steps and the outliers in a short run of light times, whose geometry is smooth."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy.special import chdtri, stdtrit

from ..results import Range

Values = NDArray[np.float64]

MIN_POINTS = 6
#: A departure this small is never a fault.
TOLERATED_S = 2e-9

_CUBIC_FROM_POINTS = 12
#: With enough points, terms up to this degree are added where they stand out by this much.
_CURVES_FROM_POINTS, _MAX_DEGREE, _CURVE_SIGMAS = 20, 6, 4.0
_MAX_FAULTS = 7
_MIN_FREEDOM = 2
_FALSE_ALARM = 1e-6
#: The threshold for that chance if the jitter is known: 4.9, and a third more as neighbours correlate by 0.3.
_SIGMAS = 6.5
#: With few points the jitter is ill known and the test is blunt. No jitter explains this much, though.
_GROSS_S, _GROSS_SIGMAS = 200e-9, 20.0


@dataclass(frozen=True)
class Step:
    """The light time jumped by `size_s` between two points."""

    before_s: float
    after_s: float
    size_s: float


class Trend:
    """A cubic through independent points, with the higher terms, steps and outliers that stand out.

    They stand out from the scatter, or from `least_jitter_s` where that is more.
    """

    def __init__(self, times_s: Values, values_s: Values, least_jitter_s: float = 0.0) -> None:
        self._least_jitter_s = least_jitter_s
        count = len(times_s)
        self.times_s = times_s
        terms = _polynomials(times_s, times_s)
        always = _least_terms(count)
        curves = terms[:, always:] if count >= _CURVES_FROM_POINTS else terms[:, :0]
        # Column k is an outlier at point k, and column count + k a step before point k + 2.
        faults = np.hstack([np.eye(count), np.tri(count)[:, 2:-1]])
        chosen = _significant(
            terms[:, :always], np.hstack([faults, curves]), values_s, faults.shape[1], least_jitter_s
        )
        self._terms = [
            *range(always),
            *(always + k - faults.shape[1] for k in chosen if k >= faults.shape[1]),
        ]
        chosen = [column for column in chosen if column < faults.shape[1]]
        design = np.hstack([terms[:, self._terms], faults[:, chosen]])
        solution = np.linalg.lstsq(design, values_s)[0]
        self._coefficients, sizes = np.split(solution, [len(self._terms)])
        self.freedom = count - design.shape[1]
        self.residuals_s = values_s - design @ solution
        self.jitter_s = sqrt(self.residuals_s @ self.residuals_s / self.freedom)
        self.steps = [
            Step(times_s[column - count + 1], times_s[column - count + 2], size)
            for column, size in zip(chosen, sizes, strict=True)
            if column >= count
        ]

    @property
    def most_jitter_s(self) -> float:
        """The jitter's upper bound at 95 % confidence."""
        return self.jitter_s * sqrt(self.freedom / chdtri(self.freedom, 0.95))

    @property
    def limit_s(self) -> float:
        """The departure beyond which a point is an outlier."""
        gross_s = max(_GROSS_S, _GROSS_SIGMAS * self.jitter_s)
        limit_s = min(_threshold(self.freedom) * self.jitter_s, gross_s)
        return max(limit_s, _SIGMAS * self._least_jitter_s) + TOLERATED_S

    def at(self, times_s: Values) -> Values:
        stepped = sum(step.size_s * (times_s >= step.after_s) for step in self.steps)
        return _polynomials(times_s, self.times_s)[:, self._terms] @ self._coefficients + stepped


def light_times(ranges: list[Range], origin: Range) -> tuple[Values, Values]:
    """The ranges' times, and their light times less that of `origin`, which a float holds finely enough."""
    times_s = np.array([each.receive_time_s for each in ranges])
    return times_s, np.array([float(each.light_time_s - origin.light_time_s) for each in ranges])


def step_at(
    time_s: float, times_s: Values, values_s: Values, least_jitter_s: float
) -> tuple[float, float, float]:
    """The size of a step just after a known time, its standard deviation, and the scatter that is left."""
    design = np.column_stack(
        [times_s > time_s, _polynomials(times_s, times_s)[:, : _least_terms(len(times_s))]]
    )
    inverse = np.linalg.pinv(design)
    residuals_s = values_s - design @ inverse @ values_s
    jitter_s = sqrt(residuals_s @ residuals_s / (len(times_s) - design.shape[1]))
    sigma_s = max(jitter_s, least_jitter_s) * float(np.linalg.norm(inverse[0]))
    return float(inverse[0] @ values_s), sigma_s, jitter_s


def _least_terms(count: int) -> int:
    return 4 if count >= _CUBIC_FROM_POINTS else 3


def _polynomials(times_s: Values, span_s: Values) -> Values:
    return chebyshev.chebvander(
        (2 * times_s - span_s[0] - span_s[-1]) / (span_s[-1] - span_s[0]), _MAX_DEGREE
    )


def _threshold(freedom: int) -> float:
    return float(-stdtrit(freedom, _FALSE_ALARM / 2))


def _significant(
    smooth: Values, faults: Values, values_s: Values, first_curve: int, least_jitter_s: float
) -> list[int]:
    """The columns of `faults` that the values need. Those from `first_curve` on are motion, and no faults.

    Several are taken before any is judged, because one fault inflates the jitter and hides another.
    """
    basis = np.linalg.qr(smooth)[0]
    residuals = values_s - basis @ (basis.T @ values_s)
    faults = faults - basis @ (basis.T @ faults)
    freedom = len(values_s) - smooth.shape[1]
    chosen: list[int] = []
    needed = 0
    while len(chosen) < _MAX_FAULTS and freedom > _MIN_FREEDOM:
        norms = np.linalg.norm(faults, axis=0)
        norms[norms < sqrt(np.finfo(float).eps)] = np.inf
        gains_s = np.abs(residuals @ faults) / norms
        best = int(gains_s.argmax())
        direction = faults[:, best] / norms[best]
        residuals = residuals - direction * (direction @ residuals)
        faults = faults - np.outer(direction, direction @ faults)
        freedom -= 1
        chosen.append(best)
        size_s, jitter_s = gains_s[best] / norms[best], sqrt(residuals @ residuals / freedom)
        jitter_s = max(jitter_s, least_jitter_s * _SIGMAS / _threshold(freedom))
        sigmas = min(_threshold(freedom), _GROSS_SIGMAS) if size_s > _GROSS_S else _threshold(freedom)
        if best >= first_curve and needed == len(chosen) - 1:
            sigmas = _CURVE_SIGMAS
        # Each earlier choice took the worst of the noise away, which makes the next look worse.
        least_s = sigmas * jitter_s * (1 + (len(chosen) - needed - 1) / sqrt(freedom))
        if gains_s[best] > least_s and (size_s > TOLERATED_S or best >= first_curve):
            needed = len(chosen)
    return chosen[:needed]
