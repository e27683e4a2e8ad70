"""Widens a carrier loop beyond what the signal's strength suggests, for phase noise or the uplink's ramps.

The station is not told the spacecraft's oscillator, so it watches the slow part of the loop's error for more
than thermal noise explains. `density` is the carrier's power over noise density, in the unit of `bandwidth`.
"""

from math import exp
from typing import Any

from numba import njit

from ...theory.carrier_loops import WIDENED_LOOP_SNR
from .loop import smoothed

#: What a state record needs: the error within the loop's band, its mean square, the widest that the signal
#: allows, and the bandwidths that the strain and the uplink's ramps call for.
FIELDS = ("slow_error", "strain", "widest", "strain_bandwidth", "ramp_bandwidth")

#: Times are in units of 1 / bandwidth. The first gives a filter as wide as the loop.
_ERROR_TIME, _STRAIN_TIME, _LEVEL_TIME, _SEEKING_TIME = 0.25, 2.0, 16.0, 16.0
#: The loop is strained above so many times the thermal variance, and this much more.
_THERMAL_MARGIN, _TOLERATED_RAD2 = 3.0, 0.01
#: Thermal variance goes as B and an oscillator's as 1/B², so their sum is least at this times the first.
_BEST_RATIO = 1.5


@njit(cache=True, nogil=True)
def widened(state: Any, bandwidth: float) -> float:
    """`bandwidth`, raised to what is called for as far as the signal's strength allows."""
    return max(bandwidth, min(max(state.strain_bandwidth, state.ramp_bandwidth), state.widest))


@njit(cache=True, nogil=True)
def watch(state: Any, error_rad: float, bandwidth: float, interval: float, density: float) -> None:
    """Take the loop's mean error over the next `interval`."""
    weight = bandwidth * interval
    state.slow_error = smoothed(state.slow_error, error_rad, weight / _ERROR_TIME)
    state.strain = smoothed(state.strain, state.slow_error**2, weight / _STRAIN_TIME)
    # A phase error makes the signal look weaker, and must not narrow the loop just when it is strained.
    widest = density / WIDENED_LOOP_SNR
    state.widest = smoothed(state.widest or widest, widest, weight / _LEVEL_TIME)
    thermal_rad2 = bandwidth / max(density, bandwidth)
    if state.strain > _THERMAL_MARGIN * thermal_rad2 + _TOLERATED_RAD2:
        state.strain = thermal_rad2
        # A loop that is still pulling in is wide already.
        if bandwidth < state.widest:
            state.strain_bandwidth = 2 * bandwidth
    # Once widened, it seeks the least total error, which takes it back again if the strain has passed.
    excess = min(state.strain / thermal_rad2, _THERMAL_MARGIN) - _BEST_RATIO
    seeking = exp(excess * weight / _SEEKING_TIME)
    state.strain_bandwidth = min(state.strain_bandwidth * seeking, state.widest)
