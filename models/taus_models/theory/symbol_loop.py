"""The bandwidth at which the station's symbol loop settles, and what a weak signal costs that loop.

The station steers by this, with the Es/N0 that it measures, and predictions count on it. `es_n0` is a plain
ratio.
"""

from math import erf, exp, pi, sqrt

from numba import njit

from taus_models.scenario.keys import is_unset
from taus_models.scenario.told import GroundSettings
from taus_models.theory.carrier_loops import MAX_BANDWIDTH_INTERVAL

__all__ = [
    "GEAR",
    "WINDOW_SIGMAS",
    "dttl_gain",
    "dttl_squaring_loss",
    "fitting_bw_hz",
    "symbol_loop_bw_hz",
    "symbol_loop_density",
    "symbol_loop_limits_hz",
]

#: Bandwidth times age while any of the station's loops narrows. With this, an error at the start dies as t⁻⁴.
GEAR = 5.8
#: The DTTL's half-window is kept to this many standard deviations of the timing error.
WINDOW_SIGMAS = 8.0

#: An unset loop keeps this SNR. Even with a window of a whole symbol its jitter is then near a hundredth of
#: a symbol, which costs the frames about 0.1 dB.
_LOOP_SNR = 4000.0
#: On a slow link that is still hundreds of metres, so it narrows for this jitter, as far as this bandwidth.
_RANGING_JITTER_S, _RANGING_BW_HZ = 200e-9, 0.5
#: A narrower loop would take over a minute to settle, and lag an orbiter's motion.
_NARROWEST_HZ = 0.1


@njit(cache=True, nogil=True)
def dttl_gain(es_n0: float, window: float) -> float:
    """The share of the S-curve's slope that wrong decisions leave. `window` is ξ."""
    return erf(sqrt(es_n0)) - window / 2 * sqrt(es_n0 / pi) * exp(-es_n0)


def dttl_squaring_loss(es_n0: float, window: float) -> float:
    """Equation 7's variance, which is for right decisions, over the true one."""
    size = exp(-es_n0) / sqrt(pi) + sqrt(es_n0) * erf(sqrt(es_n0))
    noise = 1 + window / 2 * min(es_n0 - size**2, 0.0)
    return dttl_gain(es_n0, window) ** 2 / noise


@njit(cache=True, nogil=True)
def symbol_loop_density(symbol_rate: float, es_n0: float) -> float:
    """P/N0 less the squaring loss of a narrow window, in the rate's unit."""
    return symbol_rate * es_n0 * dttl_gain(es_n0, 0.0) ** 2


@njit(cache=True, nogil=True)
def fitting_bw_hz(symbol_rate_hz: float, es_n0: float) -> float:
    """The bandwidth that suits the downlink, before the loop's limits."""
    density_hz = symbol_loop_density(symbol_rate_hz, es_n0)
    # With the window at its narrowest, the jitter in symbols is WINDOW_SIGMAS over the loop's SNR.
    ranging_hz = density_hz * _RANGING_JITTER_S * symbol_rate_hz / WINDOW_SIGMAS
    return min(density_hz / _LOOP_SNR, max(ranging_hz, _RANGING_BW_HZ))


def symbol_loop_limits_hz(ground: GroundSettings, symbol_rate_hz: float) -> tuple[float, float]:
    """The narrowest and the widest at which the loop may settle. A loop that is set has no choice."""
    if not is_unset(ground.symbol_loop_bw_hz):
        return ground.symbol_loop_bw_hz, ground.symbol_loop_bw_hz
    widest_hz = min(float(GroundSettings.symbol_loop_bw_hz), MAX_BANDWIDTH_INTERVAL * symbol_rate_hz)
    return min(_NARROWEST_HZ, widest_hz), widest_hz


def symbol_loop_bw_hz(ground: GroundSettings, symbol_rate_hz: float, es_n0: float) -> float:
    """As the station set it, or else what suits the downlink."""
    narrowest_hz, widest_hz = symbol_loop_limits_hz(ground, symbol_rate_hz)
    return min(max(fitting_bw_hz(symbol_rate_hz, es_n0), narrowest_hz), widest_hz)
