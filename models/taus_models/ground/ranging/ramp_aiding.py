"""Steers the PN receiver through the uplink's ramps when the downlink's carrier does not show them."""

from fractions import Fraction

from ..ramps import RampTable
from ..timing import UplinkTiming
from .light_time import LightTime


class RampAiding:
    """The ramps are timed by the prior until the code is found, and from then on by the code itself."""

    def __init__(self, timing: UplinkTiming, ramps: RampTable) -> None:
        self._timing, self._ramps = timing, ramps
        self._chips_per_cycle = timing.chip_rate_hz / timing.carrier_hz
        self._light_time = LightTime(timing)
        self._prior_error_s = 0.0
        self._carried_hz = 0.0

    def chips(self, start_s: float, end_s: float) -> float:
        """How many chips the ramps add to the code that arrives between two times."""
        cycles = self._ramps.cycles(self._sent_s(end_s)) - self._ramps.cycles(self._sent_s(start_s))
        return self._chips_per_cycle * (cycles + self._carried_hz * (end_s - start_s))

    def retime(self, arrival_s: Fraction, code_phase_chips: Fraction) -> None:
        """Take a code phase, with its time of arrival less the transponder's delay."""
        now_s = float(arrival_s) + self._timing.delay_s
        sent_s = float(arrival_s - self._light_time.of(arrival_s, code_phase_chips))
        sent_s -= self._timing.station_delay_s
        # The loop has learnt the error in rate that the old timing left, so the aid must not step.
        self._carried_hz += self._ramps.offset_hz(self._sent_s(now_s)) - self._ramps.offset_hz(sent_s)
        self._prior_error_s = self._timing.prior_sent_s(now_s) - sent_s

    def _sent_s(self, time_s: float) -> float:
        return self._timing.prior_sent_s(time_s) - self._prior_error_s
