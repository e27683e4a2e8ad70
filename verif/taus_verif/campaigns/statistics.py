"""Figures from many runs, each with its sample count and 95 % interval."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import exp, floor, fsum, log, log10, sqrt

import numpy as np
from scipy.stats import binomtest, chi2, f

from taus_models.link import estimate
from taus_models.link.statistics import CONFIDENCE, from_moments

from .passes import Ranges

__all__ = ["Measured", "geometric_mean", "mean", "percent", "pool", "ratio_db", "root_mean_square", "share"]


@dataclass(frozen=True)
class Measured:
    """A value from `n` independent samples. What they are too few to give is None."""

    value: float | None
    interval: tuple[float, float] | None
    n: float

    def scaled(self, factor: float) -> "Measured":
        """In another unit, `factor` times smaller."""
        value = None if self.value is None else self.value * factor
        return Measured(
            value, self.interval and (self.interval[0] * factor, self.interval[1] * factor), self.n
        )

    def text(self, unit: str = "", style: str = ".3g") -> str:
        """The value and its interval."""
        if self.value is None:
            return "not measured"
        spread = f" ({self.interval[0]:{style}} to {self.interval[1]:{style}})" if self.interval else ""
        return f"{self.value:{style}} {unit}".rstrip() + spread

    def cell(self, decimals: int | None = None) -> str:
        """For the manual's tables: with true minus signs, and by default the decimals of three digits."""
        if self.value is None:
            return "not measured"
        if decimals is None:
            decimals = max(2 - floor(log10(abs(self.value))), 0) if self.value else 0
        value, *ends = (
            f"{each:z,.{decimals}f}".replace("-", "−") for each in (self.value, *(self.interval or ()))
        )
        return f"{value} ({' to '.join(ends)})" if ends else value


def mean(values: Iterable[float | None]) -> Measured:
    """The mean of the values that are there, with Student's interval."""
    found = estimate(np.array([value for value in values if value is not None], float))
    return Measured(found.bias, found.bias_interval, found.count)


def geometric_mean(values: Iterable[float]) -> Measured:
    """For speeds and their ratios, so that a ratio and its inverse agree."""
    found = mean(map(log, values))
    interval = found.interval and (exp(found.interval[0]), exp(found.interval[1]))
    return Measured(None if found.value is None else exp(found.value), interval, found.n)


def root_mean_square(squares: float, count: float) -> Measured:
    """From the sum of `count` independent squares, with the interval of χ²."""
    if not count:
        return Measured(None, None, 0)
    low, high = chi2.interval(CONFIDENCE, count)
    return Measured(sqrt(squares / count), (sqrt(squares / high), sqrt(squares / low)), count)


def share(count: int, trials: int) -> Measured:
    """A probability, with the interval of Clopper and Pearson."""
    if not trials:
        return Measured(None, None, 0)
    low, high = binomtest(count, trials).proportion_ci(CONFIDENCE)
    return Measured(count / trials, (float(low), float(high)), trials)


def percent(count: int, trials: int, decimals: int = 1) -> str:
    """A `share` in %, as a table's cell."""
    return share(count, trials).scaled(100).cell(decimals)


def pool(passes: Sequence[Ranges]) -> tuple[Measured, Measured]:
    """Bias and jitter, in ns, of all the passes' ranges together. A bias that differs by pass adds jitter."""
    ranged = [(each, each.bias_ns) for each in passes if each.bias_ns is not None]
    count = sum(each.measurements for each, _ in ranged)
    independent = fsum(each.independent_measurements for each, _ in ranged)
    counted = [each.independent_for_jitter for each, _ in ranged]
    for_jitter = None if None in counted else fsum(filter(None, counted))
    bias_ns = fsum(each.measurements * own_ns for each, own_ns in ranged) / count if count else None
    jitter_ns = None
    if bias_ns is not None and count > 1:
        squares = fsum(
            (each.measurements - 1) * (each.jitter_ns or 0) ** 2 + each.measurements * (own_ns - bias_ns) ** 2
            for each, own_ns in ranged
        )
        jitter_ns = sqrt(squares / (count - 1))
    found = from_moments(count, bias_ns, jitter_ns, independent, for_jitter)
    return (
        Measured(bias_ns, found.bias_interval, independent),
        Measured(jitter_ns, found.jitter_interval, independent if for_jitter is None else for_jitter),
    )


def ratio_db(jitter: Measured, other: Measured) -> Measured:
    """How far one jitter is above another that is independent of it, with Fisher's interval."""
    if not (jitter.value and jitter.interval and other.value and other.interval):
        return Measured(None, None, jitter.n)
    value_db = 20 * log10(jitter.value / other.value)
    low, high = f.interval(CONFIDENCE, jitter.n - 1, other.n - 1)
    return Measured(value_db, (value_db - 10 * log10(high), value_db - 10 * log10(low)), jitter.n)
