"""Gains for a second-order loop that is updated once a block, two blocks late."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

DAMPING = 0.5**0.5


@dataclass(frozen=True)
class LoopGains:
    """Each block the phase moves by kp·error + ki·Σerror."""

    kp: float
    ki: float

    def noise_bandwidth(self) -> float:
        """One-sided, in cycles a block."""
        frequency = np.geomspace(self.kp * 1e-5, 0.5, 2000)
        z = np.exp(2j * np.pi * frequency)
        # The detector sees the mean phase of a block, hence (z + 1) / 2.
        open_loop = (self.kp + self.ki * z / (z - 1)) * (z + 1) / (2 * (z - 1)) / z**2
        return float(np.trapezoid(np.abs(open_loop / (1 + open_loop)) ** 2, frequency))


def natural_frequency(bandwidth: float) -> float:
    """That of a loop with no delay, in radians for each unit of time that `bandwidth` has cycles for."""
    return 2 * bandwidth / (DAMPING + 1 / (4 * DAMPING))


@lru_cache(maxsize=4096)  # the theory and the settings ask for the same few loops many times
def design_loop(bandwidth: float) -> LoopGains:
    """The gains that give this one-sided noise bandwidth, in cycles a block, delay included."""
    natural = natural_frequency(bandwidth)
    for _ in range(12):
        gains = LoopGains(2 * DAMPING * natural, natural**2)
        natural *= bandwidth / gains.noise_bandwidth()
    return gains
