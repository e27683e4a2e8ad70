"""A range's standard deviation: what both ends' loops expect, or more if the ranges scatter more."""

from functools import cache
from math import hypot, sqrt

import numpy as np
from scipy.special import chdtri, stdtrit

from ...core.loop_design import DAMPING
from ..demodulation.loop import response
from .continuity import Trend, Values

#: The transponder holds chip lock only while its jitter is under this.
MOST_JITTER_CHIPS = 0.056

#: The chance that noise alone passes for a greater scatter. That costs little: σ is then a third too large.
_FALSE_EXCESS = 0.003
#: A disturbance may be short, so the scatter is also taken over this many ranges to each side.
_NEAR = 3
#: No good range stands more than this many σ from the trend.
_MOST_DEPARTURE = 4.0
#: A σ from few points is raised until an error of 6 σ is this rare.
_WRONG_SIGMAS, _WRONG_CHANCE = 6.0, 1e-5


@cache
def passed_share(transponder_bw_hz: float, station_bw_hz: float) -> float:
    """The share of the transponder's jitter that the conventional mode's own chip loop lets through."""
    s = 2j * np.pi * np.geomspace(1e-3 * min(transponder_bw_hz, station_bw_hz), 1e3 * transponder_bw_hz, 400)
    natural = 2 * transponder_bw_hz / (DAMPING + 1 / (4 * DAMPING))
    power = abs(1 - s**2 / (s**2 + 2 * DAMPING * natural * s + natural**2)) ** 2
    passed = power * abs(response(s, station_bw_hz)) ** 2
    return sqrt(np.trapezoid(passed, s.imag) / np.trapezoid(power, s.imag))


def station_jitter_s(estimates_s: Values, own_s: float) -> float:
    """The station's loop gives a rough estimate with each range. Those round it steady it."""
    return max(sqrt(np.mean(estimates_s**2)), own_s / 2)


def sigma_s(uplink_s: float, station_s: float, trend: Trend | None, time_s: float) -> float:
    """For a range whose transponder has reported its jitter."""
    expected_s = hypot(uplink_s, station_s)
    return max(expected_s, _excess_s(trend, time_s, expected_s)) if trend else expected_s


def blind_sigma_s(most_uplink_s: float, station_s: float, trend: Trend | None, time_s: float) -> float:
    """For one whose transponder has not."""
    most_s = hypot(most_uplink_s, station_s)
    if trend is None:
        return most_s
    doubt = max(-stdtrit(trend.freedom, _WRONG_CHANCE / 2) / _WRONG_SIGMAS, 1 + 1 / trend.freedom)
    scatter_s = max(min(doubt * trend.jitter_s, most_s), trend.jitter_s, station_s)
    return max(scatter_s, _excess_s(trend, time_s, scatter_s))


def widened_s(sigma_s: float, departure_s: float) -> float:
    """For a range that departs this far from the trend, and is no outlier."""
    return max(sigma_s, departure_s / _MOST_DEPARTURE)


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
