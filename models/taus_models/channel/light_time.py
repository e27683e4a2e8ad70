"""The light time of each leg, against time at the spacecraft.

Time is in seconds from the spacecraft's first sample, on a true clock. A float resolves only 4 ps of the
light time to 50 AU, so each leg is an exact constant plus a small change.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from taus_models.errors import InputError
from taus_models.formats.utc import add_seconds, parse_utc
from taus_models.scenario.schema import Geometry

__all__ = ["Leg", "LightTime"]

#: Each step of a light-time solution gains a factor v/c.
ITERATIONS = 6
DEFAULT_START_UTC = "2026-01-01T12:00:00"
_MAX_RATE_M_S = 3e5
_RATE_STEP_S = 1e-2
_CHECKS = 201


@dataclass(frozen=True)
class Leg:
    """A light time of `start_s` + `change_s(time_s)`. The change takes a float or an array."""

    start_s: Fraction
    change_s: Callable[[Any], Any]

    def rate(self, time_s: Any) -> Any:
        """Seconds of light time gained a second."""
        return (self.change_s(time_s + _RATE_STEP_S) - self.change_s(time_s - _RATE_STEP_S)) / (
            2 * _RATE_STEP_S
        )


@dataclass(frozen=True)
class LightTime:
    """Both legs. `up` is for what reaches the spacecraft at a time, and `down` for what leaves it then.

    `lowest_elevation_deg` is known only from an ephemeris.
    """

    up: Leg
    down: Leg
    start_utc: str
    lowest_elevation_deg: float | None = None

    @staticmethod
    def of(geometry: Geometry, duration_s: float) -> "LightTime":
        """The light time that a scenario's geometry gives over a pass of `duration_s`."""
        start_utc = parse_utc(geometry.start_utc, "geometry.start_utc") if geometry.start_utc else None
        if geometry.oem or geometry.range_table:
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
            raise InputError(
                "the range falls below zero in the pass: raise geometry.range_m or cut duration_s"
            )
        if np.max(abs(light.up.rate(times_s))) * speed_of_light > _MAX_RATE_M_S:
            raise InputError(
                f"the range rate passes {_MAX_RATE_M_S / 1e3:g} km/s: check geometry.acceleration_m_s2, "
                "or the units of the geometry's file"
            )
        return light

    @property
    def arrival_utc(self) -> str:
        """When what left the spacecraft at time 0 reaches the station."""
        return add_seconds(self.start_utc, [float(self.down.start_s)])[0]

    def departure_s(self, arrival_s: Any) -> Any:
        """When a signal left the spacecraft, if it arrives `arrival_s` after `arrival_utc`."""
        time_s = arrival_s
        for _ in range(ITERATIONS):
            time_s = arrival_s - self.down.change_s(time_s)
        return time_s

    def round_trip_s(self, time_s: float) -> Fraction:
        """The light time of a signal reflected at the spacecraft at `time_s`."""
        change_s = float(self.up.change_s(time_s) + self.down.change_s(time_s))
        return self.up.start_s + self.down.start_s + Fraction(change_s)

    def folded(self) -> "LightTime":
        """The same round trip all in the uplink, as a channel emulator on a test bench gives it."""

        def change_s(arrival_s: Any) -> Any:
            time_s = self.departure_s(arrival_s)
            return self.up.change_s(time_s) + self.down.change_s(time_s)

        up = Leg(self.up.start_s + self.down.start_s, change_s)
        return LightTime(up, Leg(Fraction(0), lambda time_s: 0 * time_s), self.arrival_utc)
