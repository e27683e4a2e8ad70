"""The light time of each leg, against time at the spacecraft.

Time is in seconds from the spacecraft's first sample, on a true clock. A float resolves only 4 ps of the
light time to 50 AU, so each leg is an exact constant plus a small change.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from taus_models.formats.utc import add_seconds

__all__ = ["Leg", "LightTime"]

#: Each step of a light-time solution gains a factor v/c.
ITERATIONS = 6
DEFAULT_START_UTC = "2026-01-01T12:00:00"
_RATE_STEP_S = 1e-2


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

    `lowest_elevation_deg` is known only from an ephemeris. `warnings` are doubts about a file's geometry.
    """

    up: Leg
    down: Leg
    start_utc: str
    lowest_elevation_deg: float | None = None
    warnings: tuple[str, ...] = ()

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
        return LightTime(
            up, Leg(Fraction(0), lambda time_s: 0 * time_s), self.arrival_utc, None, self.warnings
        )
