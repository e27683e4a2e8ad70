"""Turns the arrival of a known point of the code into a round-trip light time."""

from fractions import Fraction

from scipy.constants import speed_of_light

from ...ranging.codes import PERIOD_CHIPS
from ..timing import UplinkTiming

#: The prior follows the ranges at up to 150 km/s, so a few wrong ones cannot carry it to another period.
MAX_PRIOR_SLEW = 1e-3
#: Each step towards the time of sending gains the ratio of the uplink's offset to its carrier.
_RAMP_STEPS = 6


class LightTime:
    """Resolves the code's ambiguity from the rough prior, and carries that along the pass."""

    def __init__(self, timing: UplinkTiming) -> None:
        self._timing = timing
        self._chip_rate_hz = Fraction(timing.chip_rate_hz)
        self._period_s = PERIOD_CHIPS / self._chip_rate_hz
        self._origin_s = Fraction(timing.epoch_s) + Fraction(timing.station_delay_s)
        self._prior_s = 2 * timing.prior_range_m / speed_of_light
        self._prior_rate = 2 * timing.prior_range_rate_m_s / speed_of_light
        self._prior_at_s = 0.0

    def of(self, arrival_s: Fraction, code_phase_chips: Fraction = Fraction(0)) -> Fraction:
        """The light time, if the code at `code_phase_chips` after its epoch came back at `arrival_s`."""
        elapsed_s = float(arrival_s) - self._prior_at_s
        expected_s = self._prior_s + self._prior_rate * elapsed_s
        light_time_s = arrival_s - self._origin_s - code_phase_chips / self._chip_rate_hz
        lead_s = self._lead_s(float(arrival_s) - expected_s)
        periods = round((expected_s - lead_s - float(light_time_s)) / float(self._period_s))
        light_time_s += periods * self._period_s
        if self._timing.ramps:
            # A code that has run ahead of its nominal rate left that much earlier than its phase says.
            steady_s = float(arrival_s - light_time_s)
            for _ in range(_RAMP_STEPS):
                lead_s = self._lead_s(steady_s - lead_s)
            light_time_s += Fraction(lead_s)
        limit_s = MAX_PRIOR_SLEW * abs(elapsed_s)
        self._prior_s = expected_s + min(max(float(light_time_s) - expected_s, -limit_s), limit_s)
        self._prior_at_s += elapsed_s
        return light_time_s

    def _lead_s(self, left_s: float) -> float:
        """What the code has gained by the ramps since the epoch. `left_s` holds the station's delay."""
        timing, ramps = self._timing, self._timing.ramps
        if ramps is None:
            return 0.0
        cycles = ramps.cycles(left_s - timing.station_delay_s) - ramps.cycles(float(timing.epoch_s))
        return cycles / timing.carrier_hz
