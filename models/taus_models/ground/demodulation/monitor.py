"""Watches a timing loop's error for anything but noise: the tail of its pull-in, or a jump."""

from math import pi, sqrt
from typing import Any

from numba import njit

from .loop import clipped, smoothed

#: What a state record needs. `error_noise` is the error's standard deviation over a unit interval, and
#: `calm` is for how long, in units of 1 / bandwidth, the error has looked like noise.
FIELDS = ("last_error", "mean_error", "error_noise", "calm")
#: In this time, what was just tolerated dies to a twentieth.
CALM_TIME = 4.0
#: A mean error this small never counts.
TOLERATED_ERROR_S = 1.5e-9

_SIGMAS = 6.0
_MEAN_TIME = 0.25
_NOISE_TIME = 0.5


@njit(cache=True, nogil=True)
def is_calm(state: Any, error: float, bandwidth: float, interval: float, tolerated: float) -> bool:
    """Take the mean error over the next `interval`."""
    weight = bandwidth * interval
    state.mean_error = smoothed(state.mean_error, error, weight / _MEAN_TIME)
    # The mean size of the differences, unlike their mean square, soon forgets a transient.
    noise = abs(error - state.last_error) * sqrt(pi / 4 * interval)
    state.error_noise = smoothed(state.error_noise, noise, weight / _NOISE_TIME)
    state.last_error = error
    sigma = state.error_noise * sqrt(bandwidth / (2 * _MEAN_TIME))
    state.calm = 0.0 if abs(state.mean_error) > _SIGMAS * sigma + tolerated else state.calm + weight
    return state.calm >= CALM_TIME


def jitter(state: Any, bandwidth: float) -> float:
    """The standard deviation that the error's noise leaves in a loop of this bandwidth."""
    return float(state["error_noise"]) * sqrt(2 * bandwidth)


@njit(cache=True, nogil=True)
def tamed(state: Any, error: float, interval: float, tolerated: float) -> float:
    """`error`, limited so that a click cannot move a settled loop unseen. A lasting one is still seen."""
    return clipped(
        error, _SIGMAS * state.error_noise / sqrt(interval) + 2 * (abs(state.mean_error) + tolerated)
    )
