"""Gives ranges and Doppler their verdicts, once the times of the frames behind them are final."""

from collections import deque
from dataclasses import dataclass, replace
from math import inf

from ..scenario.told import StationKnowledge
from .demodulation.desweep import Desweep
from .ranging.ramped_doppler import RampedDoppler
from .ranging.station import Ranging
from .ranging.two_way import TwoWay
from .results import Doppler, Range, Reception
from .telemetry import TimedFrame
from .timing import UplinkTiming


@dataclass(frozen=True)
class Step:
    """What the receiver had at the end of a step. `settled` is for the loop that times the ranges."""

    end_s: float
    frames: list[TimedFrame]
    counts: list[Doppler]
    settled: bool


class Vouching:
    """A time from decoded frames rests on the frames after it too. So the steps wait here, in order."""

    def __init__(
        self,
        told: StationKnowledge,
        timing: UplinkTiming,
        ranging: Ranging,
        desweep: Desweep | None,
        frequency_hz: float | None,
    ) -> None:
        self._ranging, self._symbol_rate_hz = ranging, told.downlink.symbol_rate_hz
        self._waiting: deque[Step] = deque()
        interval_s, notice_s = told.ground.doppler_interval_s, ranging.carrier_notice_s
        self._two_way = TwoWay(interval_s, notice_s) if timing.turnaround else None
        self._ramped: RampedDoppler | None = None
        if desweep and timing.ramps:
            lateness_s = 2 * interval_s + notice_s
            self._ramped = RampedDoppler(timing, timing.ramps, desweep, lateness_s, frequency_hz)

    @property
    def history_symbols(self) -> int:
        """How far before the next marker the symbols' clock may yet be asked for a time."""
        waited_s = self._waiting[-1].end_s - self._waiting[0].end_s if self._waiting else 0.0
        return self._ranging.history_symbols + round(1.1 * waited_s * self._symbol_rate_hz)

    def take(self, step: Step, reception: Reception) -> None:
        self._waiting.append(step)
        while self._waiting and all(frame.is_final for frame in self._waiting[0].frames):
            oldest = self._waiting.popleft()
            self._take_frames(oldest.frames)
            self._ranging.take_clock(oldest.settled, oldest.end_s)
            self._release(oldest, step.end_s, reception, final=False)

    def finish(self, last: Step, reception: Reception) -> None:
        """End the pass. The frames' times are all final by now."""
        if self._waiting:
            self.take(replace(self._waiting[-1], frames=[], counts=[]), reception)
        self._take_frames(last.frames)
        self._release(last, last.end_s, reception, final=True)

    def _take_frames(self, frames: list[TimedFrame]) -> None:
        for frame in frames:
            self._ranging.take_frame(replace(frame, marker_s=frame.clock.time_s(frame.symbol)))

    def _release(self, step: Step, now_s: float, reception: Reception, *, final: bool) -> None:
        ranges = [replace(each, released_s=now_s) for each in self._ranging.release(step.end_s, final=final)]
        reception.ranges += ranges
        reception.doppler += self._vouched(step, ranges, final=final)

    def _vouched(self, step: Step, ranges: list[Range], *, final: bool) -> list[Doppler]:
        """The counts whose range rates are final, given this step's counts and judged ranges."""
        ranging, now_s = self._ranging, step.end_s
        if not self._two_way:
            return step.counts
        # A steady uplink's range rate needs nothing of the frames, so they are only heard against it.
        locked = ranging.has_carrier(now_s) if self._ramped else not ranging.shows_no_carrier(now_s)
        self._two_way.take(step.counts, locked, now_s)
        counts = self._two_way.release(inf if final else now_s)
        if not self._ramped:
            return counts
        self._ramped.take(counts, ranges)
        return (
            self._ramped.release() if final else self._ramped.release(now_s, ranging.unjudged_from_s(now_s))
        )
