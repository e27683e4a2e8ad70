"""The phase noise of oscillators and of the solar plasma, and what a carrier loop leaves of it.

Spectra are one-sided, in rad²/Hz.
"""

from collections.abc import Callable
from math import radians, sin, tau

import numpy as np
from numpy.typing import NDArray

from taus_models.core.loop_design import natural_frequency

__all__ = [
    "PLASMA_ANGLES_DEG",
    "Spectrum",
    "natural_frequency_rad_s",
    "oscillator_spectrum",
    "plasma_spectrum",
    "untracked_variance",
]

_Values = NDArray[np.float64]
Spectrum = Callable[[_Values], _Values]

#: Typical single-sideband levels, from memory: they are presets, and describe no real part.
_PRESETS_DBC_HZ = {
    "tcxo": (-60, -90, -120, -140, -150),
    "ocxo": (-90, -120, -140, -155, -160),
    "uso": (-118, -135, -142, -150, -155),
}
_PRESET_OFFSETS_HZ = (1.0, 10.0, 100.0, 1e3, 1e4)
_PRESET_CARRIER_HZ = 10e6
#: Below the table the noise is flicker of frequency, which gives a crystal its flat Allan deviation.
_FLICKER_EXPONENT = 3

#: The Sun-Earth-probe angles for which the plasma's model holds (DSN 810-005, module 202).
PLASMA_ANGLES_DEG = (5.0, 27.0)
#: The module's constant for one way at X band. Its other bands follow from this one as 1/f².
_X_BAND_CONSTANT, _X_BAND_HZ = 1.9e-6, 8.42e9
_ANGLE_EXPONENT, _PLASMA_EXPONENT = 2.45, 2.65

#: Frequencies over a loop's natural one, at which its error is integrated.
_GRID = np.geomspace(1e-3, 1e3, 601)


def oscillator_spectrum(oscillator: str, carrier_hz: float, offsets_hz: _Values) -> _Values:
    """The phase noise of a carrier that is multiplied up from one of the presets, or from "ideal"."""
    if oscillator == "ideal":
        return np.zeros_like(offsets_hz)
    level_dbc_hz = np.interp(np.log(offsets_hz), np.log(_PRESET_OFFSETS_HZ), _PRESETS_DBC_HZ[oscillator])
    flicker = np.maximum(_PRESET_OFFSETS_HZ[0] / offsets_hz, 1) ** _FLICKER_EXPONENT
    return 2 * 10 ** (level_dbc_hz / 10) * flicker * (carrier_hz / _PRESET_CARRIER_HZ) ** 2


def plasma_spectrum(sun_angle_deg: float | None, carrier_hz: float, offsets_hz: _Values) -> _Values:
    """The phase noise that one leg adds to a carrier. Without an angle there is none."""
    if sun_angle_deg is None:
        return np.zeros_like(offsets_hz)
    band = _X_BAND_CONSTANT * (_X_BAND_HZ / carrier_hz) ** 2
    return band / sin(radians(sun_angle_deg)) ** _ANGLE_EXPONENT / offsets_hz**_PLASMA_EXPONENT


def natural_frequency_rad_s(bandwidth_hz: float) -> float:
    """That of a second-order loop with a damping of 0.707 and this noise bandwidth."""
    return natural_frequency(bandwidth_hz)


def untracked_variance(spectrum: Spectrum, bandwidth_hz: float) -> float:
    """The variance in rad² of that loop's error, whose response in power is f⁴/(f⁴ + fₙ⁴)."""
    offsets_hz = _GRID * natural_frequency_rad_s(bandwidth_hz) / tau
    error = spectrum(offsets_hz) * _GRID**4 / (1 + _GRID**4)
    return float(np.trapezoid(error * offsets_hz, np.log(offsets_hz)))
