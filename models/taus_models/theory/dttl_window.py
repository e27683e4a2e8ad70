"""How narrow a DTTL's window can be. The station steers by this, and predictions count on it.

Windows and the symbol's `period` are in samples, and `bandwidth` is in cycles a sample.
"""

from numba import njit

from taus_models.scenario.told import GroundSettings
from taus_models.theory.symbol_loop import WINDOW_SIGMAS, symbol_loop_bw_hz, symbol_loop_density

__all__ = ["narrowest_window", "settled_window", "whole_edge"]

#: A resampled edge spreads over this many samples. A window that cuts into it biases the time.
_MIN_WINDOW_SAMPLES = 4.0


@njit(cache=True, nogil=True)
def whole_edge(window: float, period: float) -> float:
    """`window`, widened if need be to hold a whole edge, as far as a symbol allows."""
    return min(max(window, _MIN_WINDOW_SAMPLES), period)


@njit(cache=True, nogil=True)
def narrowest_window(period: float, bandwidth: float, es_n0: float) -> float:
    """The window at which the DTTL ends, if the edges are sharp."""
    # Equation 7 with its squaring loss, solved for a window of so many of its own standard deviations.
    noise_limit = 2 * WINDOW_SIGMAS**2 * bandwidth * period / symbol_loop_density(1 / period, es_n0)
    return whole_edge(noise_limit, period)


def settled_window(
    ground: GroundSettings, symbol_rate_hz: float, sample_rate_hz: float, es_n0: float
) -> float:
    """The DTTL's window ξ once it has settled on sharp edges, for predictions. `es_n0` is a plain ratio."""
    period = sample_rate_hz / symbol_rate_hz
    bandwidth = symbol_loop_bw_hz(ground, symbol_rate_hz, es_n0) / sample_rate_hz
    if ground.dttl_window:
        return whole_edge(ground.dttl_window * period, period) / period
    return narrowest_window(period, bandwidth, es_n0) / period
