"""The value at one instant of a run of noisy light times, by generalized least squares.

The ranges are averaged in cells, whose covariance follows from the loops. Each range's own σ sets its weight.
How the noise divides between the two links, and a common factor on σ, are learnt from the residuals.
"""

from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import cholesky, eigh, null_space, solve_triangular
from scipy.special import chdtri, fdtri, softmax

from ..ranging.continuity import Values
from ..ranging.noise import Loops

_MAX_CELLS = 128
_MAX_DEGREE = 8
#: With fewer cells than this a fit is hardly better than one range, and cannot be checked.
_MIN_FIT_CELLS = 6
#: A polynomial's term counts as present from this many σ. The fit goes two degrees beyond the last such
#: term, because one that is just too small to see would else bias it by 2 σ.
_TERM_SIGMAS, _SPARE_DEGREES = 3.5, 2
#: A step, a bump and a wave of so many σ in the residuals refute a model. A polynomial is held to less than
#: Doppler is, since real motion gives such residuals.
_LEVEL_LIMITS, _FIT_LIMITS = (4.5, 4.5, 5.5), (4.0, 3.3, 4.5)
_FALSE_ALARM = 1e-4
_ROUNDING = 1e-6
#: The ranges' own σ is trusted as much as an estimate from this many independent values: to 13 %.
_SIGMA_FREEDOM = 30
#: The downlink's shares of the variance that are tried. They crowd at the ends, where one link rules.
_SHARES = np.sin(np.pi / 2 * (np.arange(48) + 0.5) / 48) ** 2
#: A variance may be overstated by this factor before the excess is taken for a bias.
_OVERSTATEMENT = 1.5


@dataclass(frozen=True)
class Series:
    """Light times in order, less any known part. Times are from the instant that is wanted."""

    times_s: Values
    values_ns: Values
    sigmas_ns: Values

    def within(self, reach_s: float) -> "Series":
        near = np.abs(self.times_s) <= reach_s
        return Series(self.times_s[near], self.values_ns[near], self.sigmas_ns[near])


@dataclass(frozen=True)
class Value:
    """The series' value at time 0, from `count` of its ranges."""

    value_ns: float
    sigma_ns: float
    count: int


def level(series: Series, loops: Loops) -> Value | None:
    """The value of a series that should be constant, or None if it is not."""
    return _Cells(series, loops, 0).solve(0, _LEVEL_LIMITS)


def fit(series: Series, loops: Loops) -> Value:
    """The value of a smooth series, from a polynomial through as much of it as one fits.

    The first window that fits may do so only because its fault is now just too small to see, so half of it
    is taken. In the end that leaves the range at time 0, which the series must have.
    """
    reach_s, misfit = float(np.abs(series.times_s).max()), False
    while _cell_count(near := series.within(reach_s), loops) >= _MIN_FIT_CELLS:
        cells = _Cells(near, loops, _MAX_DEGREE)
        value = cells.solve(cells.needed_degree() + _SPARE_DEGREES, _FIT_LIMITS)
        if value and not misfit:
            return value
        reach_s, misfit = reach_s / 2, value is None
    alone = series.within(0.0)
    return Value(float(alone.values_ns[0]), float(alone.sigmas_ns[0]), 1)


def _cell_count(series: Series, loops: Loops) -> int:
    """A cell is no shorter than the wider loop's memory, within which the model of the noise is rough."""
    independent = ceil(2 * loops.bandwidths_hz[1] * np.ptp(series.times_s))
    return max(min(len(series.times_s), independent, _MAX_CELLS), 1)


class _Cells:
    """A series as weighted means over cells, with the noise that a polynomial of `degree` leaves."""

    def __init__(self, series: Series, loops: Loops, degree: int) -> None:
        self._series, self._loops = series, loops
        times_s, count = series.times_s, _cell_count(series, loops)
        cells = np.arange(len(times_s)) * count // len(times_s)
        starts = np.searchsorted(cells, np.arange(count))
        weights = series.sigmas_ns**-2
        weights = weights / np.add.reduceat(weights, starts)[cells]
        self._degree = max(min(degree, count - 2), 0)
        self._reach_s = float(np.abs(times_s).max()) or 1.0
        self._terms = legvander(times_s / self._reach_s, self._degree)
        self._design = np.add.reduceat(weights[:, None] * self._terms, starts)
        self._times_s = np.add.reduceat(weights * times_s, starts)
        self._values_ns = np.add.reduceat(weights * series.values_ns, starts)
        parts = (
            each.covariance(times_s, weights * series.sigmas_ns, cells)
            for each in (loops.uplink, loops.downlink)
        )
        covariance, self._is_too_noisy = _learn_noise(self._design, self._values_ns, *parts)
        self._root = cholesky(covariance, lower=True)

    def needed_degree(self) -> int:
        """That of the last term that stands out from the noise, and 1 at least."""
        basis = np.linalg.qr(self._whitened(self._design))[0]
        terms = np.abs(basis.T @ self._whitened(self._values_ns))
        return int(np.flatnonzero(terms > _TERM_SIGMAS).max(initial=1))

    def solve(self, degree: int, limits: tuple[float, float, float]) -> Value | None:
        """The value by a polynomial of `degree`, or None if that does not fit."""
        if self._is_too_noisy or degree > self._degree:
            return None
        basis, triangle = np.linalg.qr(self._whitened(self._design[:, : degree + 1]))
        values = self._whitened(self._values_ns)
        for faults, limit in zip(self._faults(), limits, strict=True):
            if _most_sigmas(values, basis, self._whitened(faults)) > limit:
                return None
        coefficients = solve_triangular(triangle, basis.T @ values)
        at_zero = legvander(0.0, degree)[0]
        gains = solve_triangular(triangle, at_zero, trans="T")
        variance = gains @ gains + self._unseen_variance(coefficients)
        return Value(float(at_zero @ coefficients), sqrt(variance), len(self._series.times_s))

    def _whitened(self, values: Values) -> Values:
        return solve_triangular(self._root, values, lower=True)

    def _faults(self) -> tuple[Values, Values, Values]:
        """As columns: a step before each cell, bumps of many widths at time 0, and waves of every period."""
        count, place = len(self._times_s), self._times_s[:, None] / self._reach_s
        bumps = np.maximum(1 - np.abs(place) * 2.0 ** np.arange(count.bit_length()), 0)
        phases = place * np.arange(1, 2 * count) * np.pi / 4
        return np.tri(count), bumps, np.hstack([np.cos(phases), np.sin(phases)])

    def _unseen_variance(self, coefficients: Values) -> float:
        """What the ranges' σ holds beyond their scatter. That may be a bias, which no mean takes away."""
        series, terms = self._series, len(coefficients)
        independent = min(2 * self._loops.bandwidths_hz[0] * np.ptp(series.times_s), len(series.times_s))
        if independent < terms + 1:
            return 0.0
        scatter = np.mean(
            ((series.values_ns - self._terms[:, :terms] @ coefficients) / series.sigmas_ns) ** 2
        )
        most = _OVERSTATEMENT * scatter * independent / chdtri(independent - terms, 1 - _FALSE_ALARM)
        return float(max(1 - most, 0.0) / np.mean(series.sigmas_ns**-2))


def _most_sigmas(values: Values, basis: Values, faults: Values) -> float:
    """How far the likeliest of `faults` stands out from unit noise in what `basis` leaves of `values`."""
    residuals, new = (each - basis @ (basis.T @ each) for each in (values, faults))
    sizes = np.linalg.norm(new, axis=0)
    is_new = sizes > _ROUNDING * np.linalg.norm(faults, axis=0)
    return float(np.max(np.abs(residuals @ new)[is_new] / sizes[is_new], initial=0.0))


def _learn_noise(design: Values, values: Values, uplink: Values, downlink: Values) -> tuple[Values, bool]:
    """The values' covariance, given what it would be if either link made all the noise.

    It is the mean over the downlink's shares, each with its best scale, by their restricted likelihood.
    Also tells whether the residuals are too large for the ranges' σ whatever the share.
    """
    free = null_space(design.T)
    freedom = free.shape[1]
    if not freedom:
        return (uplink + downlink) / 2, False
    # In these coordinates both parts are diagonal, and they add up to one.
    down, axes = eigh(free.T @ downlink @ free, free.T @ (uplink + downlink) @ free)
    down = down.clip(0, 1)  # rounding may leave them outside
    variances = np.outer(1 - _SHARES, 1 - down) + np.outer(_SHARES, down)
    squares = np.sum((axes.T @ (free.T @ values)) ** 2 / variances, axis=1)
    scales = (squares + _SIGMA_FREEDOM) / (freedom + _SIGMA_FREEDOM)
    odds = softmax(-(np.log(variances).sum(axis=1) + (freedom + _SIGMA_FREEDOM) * np.log(scales)) / 2)
    covariance = odds @ (scales * (1 - _SHARES)) * uplink + odds @ (scales * _SHARES) * downlink
    return covariance, bool(squares.min() > freedom * fdtri(freedom, _SIGMA_FREEDOM, 1 - _FALSE_ALARM))
