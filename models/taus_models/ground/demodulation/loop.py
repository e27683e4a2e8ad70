"""The third-order loop that every tracker on the ground uses, so that acceleration leaves no error.

Its filter is K·(1 + K₂·K/s + K₃·K²/s²), with the ratios of a least-squares parabola. It starts wide and
narrows as 1/t, as such a fit does while its data grow, which settles it in the least time.
"""

from numba import njit

from ...theory.symbol_loop import GEAR

_K2 = 4 / 9
_K3 = 20 / 243
#: K over the one-sided noise bandwidth.
_GAIN_PER_HZ = 4 * (_K2 - _K3) / (_K2 + _K2**2 - _K3)


@njit(cache=True, nogil=True)
def geared(bandwidth: float, age: float) -> float:
    """The bandwidth of a loop that has `age` of data behind it and will end at `bandwidth`."""
    return max(bandwidth, GEAR / age)


@njit(cache=True, nogil=True)
def corrections(error: float, bandwidth: float, interval: float) -> tuple[float, float, float]:
    """What to add to phase, rate and acceleration for the mean `error` over `interval`."""
    gain = _GAIN_PER_HZ * bandwidth
    step = gain * interval * error
    return step, _K2 * gain * step, _K3 * gain * gain * step


@njit(cache=True, nogil=True)
def smoothed(mean: float, value: float, weight: float) -> float:
    """One step of an exponential mean. `weight` is the interval over the time constant."""
    return mean + (value - mean) * weight / (1 + weight)


@njit(cache=True, nogil=True)
def clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
