"""The oscillator's time error and the plasma's phase, as functions of time.

Each is a sum of layers of smooth random curves, an octave apart, whose sizes are fitted to the spectrum. A
value depends on its time alone, so both legs and the truth can ask for any time, and nothing is stored.
"""

from collections.abc import Callable
from functools import partial
from math import ceil, log2, tau
from typing import Any

import numpy as np
from scipy.optimize import nnls

from taus_models.channel.kernels import BLOCK, spline_noise
from taus_models.scenario.schema import Scenario
from taus_models.theory.phase_noise import Spectrum, oscillator_spectrum, plasma_spectrum

__all__ = ["plasma_turns", "time_error_s"]

#: Takes a time in seconds or an array of them, and is 0 at time 0.
Noise = Callable[[Any], Any]

#: The spectrum is flat below this, which is under one cycle in the longest pass.
_LOWEST_HZ = 1e-6
_FIT_POINTS_AN_OCTAVE = 4
#: The power spectrum of a cubic B-spline is this power of a sinc.
_SINC_POWER = 8


def time_error_s(scenario: Scenario, key: np.uint64) -> Noise:
    """How far the spacecraft's oscillator is ahead of a steady one."""
    oscillator = scenario.transponder.oscillator
    if oscillator == "ideal":
        return _silence
    # Turns of a carrier of 1 Hz are seconds.
    return _turns(partial(oscillator_spectrum, oscillator, 1.0), scenario, key)


def plasma_turns(scenario: Scenario, carrier_hz: float, key: np.uint64) -> Noise:
    """The phase that the solar plasma adds to a carrier on one leg."""
    angle_deg = scenario.geometry.sun_angle_deg
    if angle_deg is None:
        return _silence
    return _turns(partial(plasma_spectrum, angle_deg, carrier_hz), scenario, key)


def _silence(time_s: Any) -> float:
    return 0.0


def _turns(spectrum: Spectrum, scenario: Scenario, key: np.uint64) -> Noise:
    """Noise of this spectrum, up to the quarter of the block rate that the channel's straight lines keep."""
    block_s = BLOCK / scenario.transponder.sample_rate_hz
    octaves = ceil(-log2(_LOWEST_HZ * block_s))
    spacings_s = block_s * 2.0 ** np.arange(-1, octaves)
    frequencies_hz = np.geomspace(_LOWEST_HZ, 1 / (4 * block_s), _FIT_POINTS_AN_OCTAVE * octaves)[:, None]
    layers = 2 * spacings_s * np.sinc(frequencies_hz * spacings_s) ** _SINC_POWER
    # Each layer as a share of the wanted spectrum, so that the fit is even in decibels.
    shares = layers / spectrum(frequencies_hz)
    scales = shares.max(axis=0)
    variances = nnls(shares / scales, np.ones(len(shares)))[0] / scales
    sizes = np.sqrt(variances) / tau
    at_zero = spline_noise(np.zeros(1), spacings_s, sizes, key)[0]

    def noise(time_s: Any) -> Any:
        values = spline_noise(np.array(time_s, float).ravel(), spacings_s, sizes, key)
        return values.reshape(np.shape(time_s)) - at_zero

    return noise
