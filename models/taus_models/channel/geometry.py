"""From a scenario's geometry to its light time, with the refusal of motion that cannot be simulated."""

from fractions import Fraction

import numpy as np
from scipy.constants import speed_of_light

from taus_models.channel.light_time import DEFAULT_START_UTC, Leg, LightTime
from taus_models.errors import InputError
from taus_models.formats.utc import parse_utc
from taus_models.scenario.schema import Geometry

__all__ = ["light_time_of"]

_MAX_RATE_M_S = 3e5
_CHECKS = 201


def light_time_of(geometry: Geometry, duration_s: float) -> LightTime:
    """The light time that a scenario's geometry gives over a pass of `duration_s`."""
    start_utc = parse_utc(geometry.start_utc, "geometry.start_utc") if geometry.start_utc else None
    if geometry.file:
        from taus_models.channel.ephemeris import light_time_from_file  # astropy is slow to import

        light = light_time_from_file(geometry, start_utc, duration_s)
    else:
        rate, acceleration = geometry.range_rate_m_s, geometry.acceleration_m_s2
        leg = Leg(
            Fraction(geometry.range_m) / Fraction(speed_of_light),
            lambda time_s: time_s * (rate + acceleration / 2 * time_s) / speed_of_light,
        )
        light = LightTime(leg, leg, start_utc or DEFAULT_START_UTC)
    times_s = np.linspace(0, duration_s, _CHECKS)
    if np.min(light.up.change_s(times_s)) < -light.up.start_s:
        raise InputError("the range falls below zero in the pass: raise geometry.range_m or cut duration_s")
    if np.max(abs(light.up.rate(times_s))) * speed_of_light > _MAX_RATE_M_S:
        raise InputError(
            f"the range rate exceeds {_MAX_RATE_M_S / 1e3:g} km/s: check geometry.acceleration_m_s2, "
            "or the units of the geometry's file"
        )
    return light
