"""The design of the downlink's two filters, from which the station takes their delay.

The transmit filter and the receive filter are each an analogue Butterworth low-pass of the sixth order, 3 dB
down at `downlink.bandwidth_hz` from the carrier. Frequencies and the bandwidth share any one unit.
"""

from math import pi, tau

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["ORDER", "RINGING", "group_delay", "pair_response", "poles"]

ORDER = 6
#: In units of 1 / bandwidth, the time in which the pair's impulse response dies to 10⁻⁴ of its peak.
RINGING = 9.0

_POLES = np.exp(1j * pi * (0.5 + (np.arange(ORDER) + 0.5) / ORDER))


def poles(bandwidth: float) -> NDArray[np.complex128]:
    """One filter's poles as angular frequencies. Those above the real axis come first."""
    return np.asarray(tau * bandwidth * _POLES)


def pair_response(frequencies: ArrayLike, bandwidth: float | None) -> NDArray[np.complex128]:
    """The complex gain of both filters together, which is 1 without a bandwidth."""
    at = 1j * np.asarray(frequencies, float)
    gain = np.ones_like(at)
    if bandwidth is not None:
        for pole in _POLES:
            gain *= pole / (pole - at / bandwidth)
    return np.asarray(gain**2)


def group_delay(frequency: float, bandwidth: float | None) -> float:
    """The delay of an envelope at this frequency, through both filters."""
    if bandwidth is None:
        return 0.0
    return float(2 * np.sum(1 / (1j * tau * frequency - poles(bandwidth))).real)
