"""The station's triangular sweep of its carrier."""

from dataclasses import dataclass
from math import inf
from typing import Any, Self

import numpy as np

from taus_models.channel.light_time import Leg
from taus_models.errors import InputError
from taus_models.scenario.schema import Scenario

__all__ = ["Sweep"]

#: The channel draws each phase as a straight line over a block, which a faster triangle would not survive.
_MIN_RISE_S = 0.01


@dataclass(frozen=True)
class Sweep:
    """From the carrier up by `peak_hz`, down to as far below it, and back: `count` times, or for ever.

    A time `sent_s` is that at the station plus the uplink's light time at the first sample, so that it is
    0 for what the first sample holds. It may be an array.
    """

    start_s: float
    peak_hz: float
    rate_hz_s: float
    count: int | None

    @classmethod
    def of(cls, scenario: Scenario, up: Leg) -> Self | None:
        """The scenario's sweep, if it has one."""
        uplink = scenario.uplink
        if not uplink.sweep_hz:
            return None
        if uplink.sweep_hz < _MIN_RISE_S * uplink.sweep_rate_hz_s:
            raise InputError(
                f"uplink.sweep_hz = {uplink.sweep_hz:g} is reached in under {_MIN_RISE_S:g} s: raise it to "
                f"{_MIN_RISE_S * uplink.sweep_rate_hz_s:g} or more, or lower uplink.sweep_rate_hz_s"
            )
        # A file's geometry is known only within the pass.
        change_s = float(up.change_s(min(max(uplink.sweep_start_s, 0.0), scenario.duration_s)))
        return cls(
            uplink.sweep_start_s - change_s, uplink.sweep_hz, uplink.sweep_rate_hz_s, uplink.sweep_count
        )

    @property
    def rise_s(self) -> float:
        """The time from the carrier to the peak, which is a quarter of the period."""
        return self.peak_hz / self.rate_hz_s

    def offset_hz(self, sent_s: Any) -> Any:
        """The frequency less the nominal carrier's."""
        from_middle_s = self._from_middle_s(sent_s)
        return np.sign(from_middle_s) * self.rate_hz_s * (abs(abs(from_middle_s) - self.rise_s) - self.rise_s)

    def cycles(self, sent_s: Any) -> Any:
        """The integral of `offset_hz`. It is greatest in the middle of a triangle, and 0 again at its end."""
        from_peak_s = abs(self._from_middle_s(sent_s)) - self.rise_s
        return (
            self.peak_hz * (self.rise_s / 2 - from_peak_s)
            + self.rate_hz_s * from_peak_s * abs(from_peak_s) / 2
        )

    def _from_middle_s(self, sent_s: Any) -> Any:
        period_s = 4 * self.rise_s
        elapsed_s = np.clip(sent_s - self.start_s, 0, (self.count or inf) * period_s)
        return elapsed_s % period_s - period_s / 2
