"""Counts the carrier's cycles over fixed intervals."""

from math import ceil

from scipy.constants import speed_of_light

from ..demodulation.search import CarrierPhase
from ..results import Doppler
from ..timing import UplinkTiming


class DopplerCounter:
    """Intervals begin at whole multiples of their length. One that a loss of lock cuts gives nothing.

    `frequency_hz` is the radio frequency of the samples' 0 Hz, by default the nominal downlink's.
    """

    def __init__(
        self, interval_s: float, timing: UplinkTiming | None, frequency_hz: float | None = None
    ) -> None:
        self._nominal_hz = timing.nominal_offset_hz(frequency_hz) if timing else 0.0
        self._interval_s = interval_s
        self._downlink_hz = (
            float(timing.carrier_hz * timing.turnaround) if timing and timing.turnaround else None
        )
        self._last: CarrierPhase | None = None
        self._boundary = 0
        self._cycles: float | None = None

    def count(self, phase: CarrierPhase | None) -> list[Doppler]:
        """Take the carrier's next phase, or None if it cannot be trusted."""
        last, self._last = self._last, phase
        if phase is None:
            return []
        if last is None or last.origin_s != phase.origin_s:
            self._boundary, self._cycles = ceil(phase.time_s / self._interval_s), None
            return []
        counted = []
        while (boundary_s := self._boundary * self._interval_s) < phase.time_s:
            share = (boundary_s - last.time_s) / (phase.time_s - last.time_s)
            cycles = last.cycles + share * (phase.cycles - last.cycles)
            if self._cycles is not None:
                offset_hz = (cycles - self._cycles) / self._interval_s
                middle_s = boundary_s - self._interval_s / 2
                counted.append(
                    Doppler(middle_s, self._interval_s, offset_hz, self._range_rate_m_s(offset_hz))
                )
            self._boundary, self._cycles = self._boundary + 1, cycles
        return counted

    def _range_rate_m_s(self, offset_hz: float) -> float | None:
        if self._downlink_hz is None:
            return None
        return range_rate_m_s(offset_hz - self._nominal_hz, self._downlink_hz)


def range_rate_m_s(shift_hz: float, at_rest_hz: float) -> float:
    """From a two-way Doppler shift, by received / sent = (1 − v/c) / (1 + v/c)."""
    return -speed_of_light * shift_hz / (2 * at_rest_hz + shift_hz)
