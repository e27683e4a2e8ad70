"""Range rates from a coherent downlink while the uplink ramps.

A count must be set against the frequency that was sent one light time earlier. At 200 Hz/s an error of
1 ms in that time is 4 mm/s, and the prior may be off by 0.2 s. So each count waits for a good range near it.
"""

from collections import deque
from dataclasses import dataclass, replace
from math import inf

from scipy.constants import speed_of_light

from ...ranging.codes import PERIOD_CHIPS
from ..demodulation.desweep import Desweep
from ..ramps import RampTable
from ..results import Doppler, Range
from ..timing import UplinkTiming
from .doppler import range_rate_m_s
from .light_time import MAX_PRIOR_SLEW
from .two_way import ends_s

#: A range times the counts this far from it. Then 10 m/s² leaves 3 µs, which is 0.07 mm/s at 1 kHz/s.
_REACH_S = 10.0
_ANCHOR_SPACING_S = 1.0
#: The light time's rate and the range rate depend on each other. Each pass gains a factor of 10⁵ or so.
_PASSES = 3


@dataclass(frozen=True)
class _Anchor:
    """What came back at `time_s` left the station at `sent_s`."""

    time_s: float
    sent_s: float


class RampedDoppler:
    """Takes the counts that were made behind `desweep`, and gives them in order with their range rates.

    A count has none if it came with none, or if no good range times it and the uplink was not steady.
    It comes at most `lateness_s` after its start. `frequency_hz` is as for the counter.
    """

    def __init__(
        self,
        timing: UplinkTiming,
        ramps: RampTable,
        desweep: Desweep,
        lateness_s: float,
        frequency_hz: float | None = None,
    ) -> None:
        assert timing.turnaround
        self._timing, self._ramps, self._desweep = timing, ramps, desweep
        self._turnaround = float(timing.turnaround)
        self._nominal_hz = timing.nominal_offset_hz(frequency_hz)
        self._lateness_s = lateness_s
        self._anchors: deque[_Anchor] = deque()
        self._held: deque[Doppler] = deque()

    def take(self, counts: list[Doppler], ranges: list[Range]) -> None:
        """Take a step's counts and judged ranges."""
        for count in counts:
            start_s, end_s = ends_s(count)
            swept_hz = (self._desweep.cycles(end_s) - self._desweep.cycles(start_s)) / count.interval_s
            self._held.append(replace(count, offset_hz=count.offset_hz + swept_hz))
        delay_s = self._timing.delay_s
        for each in ranges:
            if each.good and each.receive_time_s >= self._anchored_s + _ANCHOR_SPACING_S:
                sent_s = each.receive_time_s - float(each.light_time_s) - self._timing.station_delay_s
                self._anchors.append(_Anchor(each.receive_time_s + delay_s, sent_s))

    def release(self, now_s: float = inf, unjudged_from_s: float = inf) -> list[Doppler]:
        """The counts that are final, given that no range from before `unjudged_from_s` is still to come."""
        released = []
        while self._held:
            count = self._held[0]
            time_s = count.receive_time_s
            rate_m_s = None
            if count.range_rate_m_s is not None:
                anchor = min(self._anchors, key=lambda each: abs(each.time_s - time_s), default=None)
                if (steady_hz := self._steady_hz(count, anchor)) is not None:
                    rate_m_s = self._rate_m_s(count, steady_hz)
                elif self._anchored_s < time_s and unjudged_from_s < time_s + _REACH_S:
                    break
                elif anchor and abs(anchor.time_s - time_s) <= _REACH_S:
                    rate_m_s = self._ramped_rate_m_s(count, anchor)
            released.append(replace(self._held.popleft(), range_rate_m_s=rate_m_s))
        self._forget_before(ends_s(self._held[0])[0] if self._held else now_s - self._lateness_s)
        return released

    @property
    def _anchored_s(self) -> float:
        return self._anchors[-1].time_s if self._anchors else -inf

    def _forget_before(self, time_s: float) -> None:
        while len(self._anchors) > 1 and self._anchors[1].time_s < time_s:
            self._anchors.popleft()

    def _steady_hz(self, count: Doppler, anchor: _Anchor | None) -> float | None:
        """The uplink's offset, if that was constant whatever the light time may have been."""
        time_s = count.receive_time_s
        sent_s = anchor.sent_s + time_s - anchor.time_s if anchor else self._timing.prior_sent_s(time_s)
        doubt_s = MAX_PRIOR_SLEW * abs(time_s - (anchor.time_s if anchor else 0.0))
        doubt_s += (count.interval_s + PERIOD_CHIPS / self._timing.chip_rate_hz) / 2
        offset_hz = self._ramps.offset_hz(sent_s)
        ramps = self._ramps.between(sent_s - doubt_s, sent_s + doubt_s)
        return None if any(ramp.rate_hz_s or ramp.offset_hz != offset_hz for ramp in ramps) else offset_hz

    def _ramped_rate_m_s(self, count: Doppler, anchor: _Anchor) -> float:
        rate_m_s = 0.0
        for _ in range(_PASSES):
            pace = (speed_of_light - rate_m_s) / (speed_of_light + rate_m_s)
            start_s, end_s = (anchor.sent_s + (at_s - anchor.time_s) * pace for at_s in ends_s(count))
            sent_hz = (self._ramps.cycles(end_s) - self._ramps.cycles(start_s)) / (end_s - start_s)
            rate_m_s = self._rate_m_s(count, sent_hz)
        return rate_m_s

    def _rate_m_s(self, count: Doppler, sent_hz: float) -> float:
        """`sent_hz` is the uplink's mean offset in the cycles that were counted."""
        shift_hz = count.offset_hz - self._nominal_hz - self._turnaround * sent_hz
        return range_rate_m_s(shift_hz, self._turnaround * (self._timing.carrier_hz + sent_hz))
