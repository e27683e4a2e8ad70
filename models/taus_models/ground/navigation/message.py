"""Good ranges and Doppler as the records of a tracking data message."""

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import inf

from scipy.constants import speed_of_light

from ...formats.tdm import Message, Segment, number
from ...ranging.codes import PERIOD_CHIPS
from ..ramps import RampTable
from ..results import Doppler, Range
from ..timing import UplinkTiming
from .segments import Segments

_LIGHT_TIME_PLACES, _FREQUENCY_PLACES, _RATE_PLACES = 13, 6, 10
#: Frequencies closer than this are the same but for rounding. At X band it is 0.2 µm/s.
_SAME_HZ = 1e-5


class Records:
    """Adds a pass to `message`. `frequency_hz` is the radio frequency of the Doppler's 0 Hz, if known."""

    def __init__(
        self, message: Message, segments: Segments, timing: UplinkTiming | None, frequency_hz: float | None
    ) -> None:
        self.message, self._segments, self._timing = message, segments, timing
        self._range_segment, self._doppler_segment = cache(segments.ranges), cache(segments.doppler)
        self._zero_hz = Fraction(frequency_hz) if frequency_hz else None
        if self._zero_hz is None and timing and timing.turnaround:
            self._zero_hz = Fraction(timing.carrier_hz) * timing.turnaround
        #: The latest good ranges, which tell when a count's signal was sent.
        self._recent: list[Range] = []
        self._first_sent_s, self._last_sent_s = inf, -inf
        self._stated_hz: dict[Segment, float] = {}

    def add_ranges(self, ranges: Sequence[Range], *remarks: str) -> None:
        """Add good ranges. `remarks` open their segment's comments."""
        if not (ranges and self._timing):
            return
        self._recent = [*self._recent[-1:], *ranges]
        segment, delay_s = self._range_segment(*remarks), self._segments.range_delay_s
        for each in ranges:
            value = number(each.light_time_s + Fraction(delay_s), _LIGHT_TIME_PLACES)
            self.message.add(segment, "RANGE", each.receive_time_s + delay_s, value)
            self._note_sending(each.receive_time_s - float(each.light_time_s), 0.0)

    def add_doppler(self, count: Doppler) -> None:
        """Add a count, unless its radio frequency is unknown, or it should be two-way and is in doubt."""
        timing, time_s, rate_m_s = self._timing, count.receive_time_s, count.range_rate_m_s
        ratio = timing.turnaround if timing else None
        if self._zero_hz is None or (ratio and rate_m_s is None):
            return
        segment, received_hz = (
            self._doppler_segment(count.interval_s),
            self._zero_hz + Fraction(count.offset_hz),
        )
        if timing and timing.ramps:
            sent_s = self._sent_s(timing, count)
            self._note_sending(sent_s, count.interval_s)
            if ratio and rate_m_s is not None:
                beta = Fraction(rate_m_s) / Fraction(speed_of_light)
                sent_hz = received_hz / ratio * (1 + beta) / (1 - beta)
                self._state_uplink(segment, sent_hz, sent_s, count.interval_s)
        self.message.add(segment, "RECEIVE_FREQ_1", time_s, number(received_hz, _FREQUENCY_PLACES))
        if timing and rate_m_s is not None:
            if not timing.ramps:
                sent = number(timing.carrier_hz, _FREQUENCY_PLACES)
                self.message.add(segment, "TRANSMIT_FREQ_1", time_s, sent)
            self.message.add(segment, "DOPPLER_INTEGRATED", time_s, number(rate_m_s / 1e3, _RATE_PLACES))

    def add_ramps(self) -> None:
        """Add the ramps under which all that was added had been sent."""
        timing = self._timing
        if not (timing and timing.ramps) or self.message.is_empty:
            return
        segment = self._segments.ramps()
        for ramp in timing.ramps.between(self._first_sent_s, self._last_sent_s):
            frequency = number(Fraction(timing.carrier_hz) + Fraction(ramp.offset_hz), _FREQUENCY_PLACES)
            self.message.add(segment, "TRANSMIT_FREQ_1", ramp.time_s, frequency)
            self.message.add(segment, "TRANSMIT_FREQ_RATE_1", ramp.time_s, number(ramp.rate_hz_s, 12))

    def _note_sending(self, sent_s: float, reach_s: float) -> None:
        """Widen the span in which the observed signal was sent, with a code period for the prior's error."""
        assert self._timing
        reach_s += PERIOD_CHIPS / self._timing.chip_rate_hz
        self._first_sent_s = min(self._first_sent_s, sent_s - reach_s)
        self._last_sent_s = max(self._last_sent_s, sent_s + reach_s)

    def _sent_s(self, timing: UplinkTiming, count: Doppler) -> float:
        """When the middle of the count left the station."""
        time_s = count.receive_time_s
        if not self._recent:
            return timing.prior_sent_s(time_s)
        index = bisect_left(self._recent, time_s, key=lambda each: each.receive_time_s)
        near = self._recent[min(index, len(self._recent) - 1)]
        growth_s = 2 * (count.range_rate_m_s or 0.0) / speed_of_light * (time_s - near.receive_time_s)
        return time_s - float(near.light_time_s) - growth_s - timing.delay_s - timing.station_delay_s

    def _state_uplink(self, segment: Segment, mean_hz: Fraction, sent_s: float, interval_s: float) -> None:
        """State a count's mean uplink frequency just before it, tagged with a time at which that was sent.

        nyx knows no light time: it sets each count against the transmit frequency that stands before it in
        its segment. To any other reader the record is one more point on the ramps.
        """
        timing = self._timing
        assert timing and timing.ramps
        offset_hz = float(mean_hz - Fraction(timing.carrier_hz))
        if abs(offset_hz - self._stated_hz.get(segment, inf)) > _SAME_HZ:
            self._stated_hz[segment] = offset_hz
            time_s = _time_of(timing.ramps, offset_hz, sent_s, interval_s)
            self.message.add(segment, "TRANSMIT_FREQ_1", time_s, number(mean_hz, _FREQUENCY_PLACES))


def _time_of(ramps: RampTable, offset_hz: float, middle_s: float, interval_s: float) -> float:
    """When in the interval the uplink passed through `offset_hz`. If it never did, the middle."""
    end_s = middle_s + interval_s / 2
    rows = list(ramps.between(middle_s - interval_s / 2, end_s))
    for ramp, (start_s, stop_s) in zip(rows, pairwise([*(row.time_s for row in rows), end_s]), strict=True):
        if ramp.rate_hz_s:
            time_s = start_s + (offset_hz - ramp.offset_hz) / ramp.rate_hz_s
            if start_s <= time_s < stop_s:
                return time_s
    return middle_s
