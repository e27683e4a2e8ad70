"""A range's standard deviation: what both ends' loops expect, or more if the ranges scatter more."""

from dataclasses import dataclass
from functools import cache
from math import hypot, sqrt

import numpy as np
from scipy.special import chdtri, stdtrit

from ..results import Range
from ..timing import UplinkTiming
from .continuity import Trend
from .levels import Levels
from .noise import Loops

#: The transponder holds chip lock only while its jitter is under this.
_MOST_JITTER_CHIPS = 0.056
#: The station's estimates of its own jitter are averaged over this many ranges to each side.
_STATION_RANGES = 4
#: The chance that noise alone passes for a greater scatter. That costs little: σ is then a third too large.
_FALSE_EXCESS = 0.003
#: A disturbance may be short, so the scatter is also taken over this many ranges to each side.
_NEAR = 3
#: No good range stands more than this many σ from the trend.
_MOST_DEPARTURE = 4.0
#: A σ from few points is raised until an error of 6 σ is this rare.
_WRONG_SIGMAS, _WRONG_CHANCE = 6.0, 1e-5


@dataclass(frozen=True)
class Expected:
    """The jitter that the loops expect of a range at `time_s`. Without a level it is only bounded."""

    time_s: float
    least_s: float
    most_s: float

    @classmethod
    def of(
        cls, measured: Range, others: list[Range], levels: Levels, timing: UplinkTiming, station_bw_hz: float
    ) -> "Expected":
        """The ranges' own σ is still the station's rough estimate, which the nearest `others` steady."""
        time_s = measured.receive_time_s
        near = sorted(others, key=lambda each: abs(each.receive_time_s - time_s))[: 2 * _STATION_RANGES + 1]
        estimates_ns = np.array([each.sigma_ns for each in near or [measured]])
        station_s = 1e-9 * max(sqrt(np.mean(estimates_ns**2)), measured.sigma_ns / 2)
        uplink_s = levels.jitter_s(time_s)
        if uplink_s is None:
            return cls(time_s, station_s, hypot(_MOST_JITTER_CHIPS / timing.chip_rate_hz, station_s))
        if measured.kind == "pn":
            uplink_s *= _passed_share(timing.transponder_loop_bw_hz, station_bw_hz)
        return cls(time_s, hypot(uplink_s, station_s), hypot(uplink_s, station_s))

    def sigma_s(self, trend: Trend | None) -> float:
        """The scatter decides between the bounds, and overrules them where it is clearly more."""
        if trend is None:
            return self.most_s
        doubt = max(-stdtrit(trend.freedom, _WRONG_CHANCE / 2) / _WRONG_SIGMAS, 1 + 1 / trend.freedom)
        sigma_s = min(max(doubt * trend.jitter_s, self.least_s), self.most_s)
        return max(sigma_s, _excess_s(trend, self.time_s, sigma_s))


def widened_s(sigma_s: float, departure_s: float) -> float:
    """For a range that departs this far from the trend, and is no outlier."""
    return max(sigma_s, departure_s / _MOST_DEPARTURE)


@cache
def _passed_share(transponder_bw_hz: float, station_bw_hz: float) -> float:
    """The share of the transponder's jitter that the conventional mode's own chip loop lets through."""
    passed, whole = (Loops.of(transponder_bw_hz, station_bw_hz, conventional=each) for each in (True, False))
    return sqrt(passed.uplink.variance / whole.uplink.variance)


def _excess_s(trend: Trend, time_s: float, expected_s: float) -> float:
    """The scatter, where it is beyond what is expected, and else 0."""
    nearest = int(abs(trend.times_s - time_s).argmin())
    near_s = trend.residuals_s[max(nearest - _NEAR, 0) : nearest + _NEAR + 1]
    freedom = len(near_s) * trend.freedom / len(trend.times_s)
    scatters = ((trend.jitter_s, trend.freedom), (sqrt(near_s @ near_s / freedom), freedom))
    return max(
        scatter_s * (scatter_s > expected_s * sqrt(chdtri(count, _FALSE_EXCESS) / count))
        for scatter_s, count in scatters
    )
