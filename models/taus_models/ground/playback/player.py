"""Keeps a recording on one time axis and one frequency axis.

A short gap is filled with zeros, through which the loops coast, and a small retuning is mixed out. After a
long gap, a gap of a fraction of a sample or a large retuning, a new receiver takes over.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from math import inf

from ...formats.recording import Capture, Recording
from ...scenario.told import DownlinkFormat, GroundSettings, StationKnowledge
from ..glimpse import Watch
from ..limits import check_settings
from ..ranging.losses import LOST_SAMPLES
from ..ranging.mission import Mission, check_mission
from ..results import Doppler, Locks, Range, Reception
from ..timing import X_BAND_TURNAROUND, UplinkTiming
from .gap_check import GapCheck
from .prior import Prior
from .stretch import Stretch
from .tuning import Tuning

#: A gap is filled up to this time or this many symbols. No loop coasts for so long.
_FILL_S, _FILL_SYMBOLS = 2.0, 1024
#: A retuning is mixed out up to this share of the sample rate.
_MIXED_SHARE = 0.25
#: No carrier loop slips a cycle in a gap this short.
_COHERENT_GAP_S = 2e-3
#: A carrier loop pulls in within this time, or this many times 1 / its bandwidth.
_PULL_IN_S, _PULL_IN = 0.2, 5.0


class Playback:
    """Iterate over it for the receptions of the whole recording. `timing` is by default the recording's own.

    Times count from the first sample, gaps included, and Doppler from `recording.frequency_hz`. A downlink
    that is not coherent is sought near `turnaround` times the uplink's carrier, unless its place is told.
    `warnings` begins with the recording's own, and is complete once the last reception has been given.
    `mission` is as for `GroundReceiver`.
    """

    def __init__(
        self,
        recording: Recording,
        downlink: DownlinkFormat,
        ground: GroundSettings,
        timing: UplinkTiming | None = None,
        *,
        turnaround: Fraction = X_BAND_TURNAROUND,
        mission: Mission | None = None,
    ) -> None:
        if timing is None and recording.extra.get("uplink_timing") is not None:
            timing = UplinkTiming.from_json(recording.extra["uplink_timing"])
        check_mission(mission, downlink)
        self.recording, self.downlink, self.timing, self.mission = recording, downlink, timing, mission
        self._tuning = Tuning(recording, downlink, ground, timing, turnaround)
        self.warnings = [*recording.warnings, *self._tuning.warnings]
        #: The settings, with the first search's centre filled in.
        self.ground = self._tuning.search(0.0, 0.0, None)
        check_settings(StationKnowledge(downlink, self.ground, recording.sample_rate_hz), timing)
        self.gain = recording.gain_for()

    def __iter__(self) -> Iterator[Reception]:
        return self.receptions()

    def receptions(
        self, advance: Callable[[int], object] = int, watch: Watch | None = None
    ) -> Iterator[Reception]:
        """`advance` is told the count of each chunk of the file's samples that has been played."""
        play = _Play(self, self._tuning, watch)
        for capture, samples in self.recording.capture_chunks(self.gain):
            if capture:
                yield from play.enter(capture)
            yield play.vetted(play.stretch.process(samples))
            advance(len(samples))
        yield play.vetted(play.stretch.finish(), final=True)
        self.warnings += [warning for warning in play.warnings() if warning not in self.warnings]


class _Play:
    """One pass over the recording."""

    def __init__(self, playback: Playback, tuning: Tuning, watch: Watch | None) -> None:
        self._watch, self._mission = watch, playback.mission
        self._downlink, self._timing, self._tuning = playback.downlink, playback.timing, tuning
        self._rate_hz = playback.recording.sample_rate_hz
        self._pull_in_s = max(_PULL_IN_S, _PULL_IN / (playback.ground.carrier_loop_bw_hz or inf))
        self._check = GapCheck(self._timing) if self._timing else None
        self._prior = Prior(self._timing) if self._timing else None
        #: The spans in which the carrier's phase is not known to run on.
        self._breaks: deque[tuple[float, float]] = deque()
        self._last_count: Doppler | None = None
        self._locks = Locks(0.0)
        self._shift_hz = 0.0
        #: The time of the first range that came after lost samples.
        self._lost_s: float | None = None
        self.stretch = self._new_stretch(Fraction(0))

    def enter(self, capture: Capture) -> Iterator[Reception]:
        """Go from the end of one capture to the start of the next."""
        end_s, gap_s = self.stretch.end_s, capture.gap_samples / Fraction(self._rate_hz)
        shift_hz = self._tuning.shift_hz(capture)
        is_retuned, self._shift_hz = shift_hz != self._shift_hz, shift_hz
        if self._check and capture.doubt:
            self._check.doubt(float(end_s), capture.doubt, presumed=capture.presumed)
        is_unsure = bool(capture.doubt and not capture.presumed)
        if (
            capture.gap_samples % 1
            or gap_s > max(_FILL_S, _FILL_SYMBOLS / self._downlink.symbol_rate_hz)
            or abs(shift_hz - self.stretch.shift_hz) > _MIXED_SHARE * self._rate_hz
        ):
            last = self.stretch.finish()
            if replace(last.locks[-1] if last.locks else self._locks, time_s=0.0) != Locks(0.0):
                last.locks.append(Locks(float(end_s)))
            yield self.vetted(last)
            self.stretch = self._new_stretch(end_s + gap_s)
        elif is_retuned or is_unsure or gap_s > _COHERENT_GAP_S:
            self._breaks.append((float(end_s), float(end_s + gap_s) + self._pull_in_s))
        if not capture.timed:
            self._breaks.append((float(end_s), inf))
        yield from map(self.vetted, self.stretch.fill_until(end_s + gap_s))
        self.stretch.tune(shift_hz)

    def vetted(self, reception: Reception, *, final: bool = False) -> Reception:
        """`reception` without the counts that a break spoils, and with its ranges' last verdicts."""
        self._last_count = reception.doppler[-1] if reception.doppler else self._last_count
        self._locks = reception.locks[-1] if reception.locks else self._locks
        reception.doppler = [count for count in reception.doppler if self._is_unbroken(count)]
        if not self._tuning.gives_range_rate:
            reception.doppler = [replace(count, range_rate_m_s=None) for count in reception.doppler]
        if self._check and self._prior:
            ranges = self._prior.take([self._unless_lost(each) for each in reception.ranges])
            reception.ranges = self._check.take(ranges, float(self.stretch.end_s), final=final)
        return reception

    def warnings(self) -> list[str]:
        """Why ranges were withdrawn here."""
        found = [*self._check.warnings(), *self._prior.warnings] if self._check and self._prior else []
        if self._lost_s is not None:
            found.append(
                "the recording seems to have lost samples, and does not say so. The ranges from "
                f"{self._lost_s:.1f} s on are withdrawn, and time tags there may be early: declare the gap "
                "in SigMF's core:global_index"
            )
        return found

    def _new_stretch(self, start_s: Fraction) -> Stretch:
        return Stretch(
            self._downlink,
            self._tuning.search(float(start_s), self._shift_hz, self._last_count),
            self._rate_hz,
            self._prior.timing_from(start_s) if self._prior else None,
            start_s,
            self._shift_hz,
            self._tuning.frequency_hz,
            self._watch,
            self._mission,
        )

    def _unless_lost(self, each: Range) -> Range:
        """A loss that nobody declared moves the ranges of every later receiver too."""
        if self._lost_s is None and each.withdrawn == LOST_SAMPLES:
            self._lost_s = each.receive_time_s
        return replace(each, withdrawn=LOST_SAMPLES) if self._lost_s is not None and each.good else each

    def _is_unbroken(self, count: Doppler) -> bool:
        while self._breaks and self._breaks[0][1] <= count.receive_time_s - count.interval_s / 2:
            self._breaks.popleft()
        return not self._breaks or count.receive_time_s + count.interval_s / 2 <= self._breaks[0][0]
