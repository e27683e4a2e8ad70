"""Puts the captures of a recording on one time axis, and says where that is in doubt.

A sample counter (`core:global_index`) is exact. A time stamp (`core:datetime`) may be rounded, or read from
the host's clock, and each microsecond of error in a gap is 150 m in every later range. Time is in samples.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Literal

from ...errors import InputError
from ..utc import add_seconds, parse_utc, seconds_since

#: What to make of the stamps after the first: judge them, take them as exact, or pass over them.
Stamps = Literal["auto", "exact", "ignore"]

_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z?")
_EXACT_DIGITS = 9
_MAX_DIGITS = 18
#: Stamps that fall on whole samples to the nanosecond are the sample clock's own, if that is this unlikely
#: to be chance.
_MAX_CHANCE = 0.025
#: How far a host's clock may be from the sample clock: its latency, and its rate.
_HOST_LATENCY_S, _HOST_DRIFT = 0.1, 200e-6
#: A stamp may be this many times as late as another has been early.
_JITTER_MARGIN = 3
_MAX_SPAN_S = 1e8

_LOOSE = "core:datetime is rounded or jitters"
_STAMPED_GAP = "only core:datetime, which may be rounded or a host's, times the gap"
_DISAGREE = "core:datetime and core:global_index disagree"
_BACKWARDS = "core:datetime goes backwards"
_RESET = "core:global_index goes backwards"
_UNREADABLE = "core:datetime is unreadable"


@dataclass(frozen=True)
class Capture:
    """An unbroken run of `count` samples, from the file's sample `first` on."""

    first: int
    count: int
    offset_bytes: int
    #: The time that is missing before it.
    gap_samples: Fraction = Fraction(0)
    frequency_hz: float | None = None
    #: Why that time is not known well enough for ranging. It is empty if it is.
    doubt: str = ""
    #: Whether it is probably right all the same.
    presumed: bool = False
    #: False if not even a rough time is known, here and from here on.
    timed: bool = True


@dataclass(frozen=True)
class Segment:
    """A capture as the metadata declares it."""

    first: int
    offset_bytes: int
    index: int | None = None
    stamp: str | None = None
    frequency_hz: float | None = None


@dataclass(frozen=True)
class Layout:
    """The captures, and the time of sample 0."""

    captures: tuple[Capture, ...]
    start_utc: str | None
    warnings: list[str]


@dataclass(frozen=True)
class _Join:
    gap: Fraction | int = 0
    doubt: str = ""
    presumed: bool = False
    timed: bool = True


def lay_out(
    path: Path, segments: list[Segment], count: int, sample_bytes: int, rate_hz: float, stamps: Stamps
) -> Layout:
    """`segments` are in order, and share `count` samples. Those that follow on unchanged become one."""
    warnings: list[str] = []
    times = _read_stamps(path, segments, stamps, warnings)
    losses = _counted_losses(segments)
    joins = _Clock(segments, times, losses, rate_hz, stamps == "exact").joins()
    for number, segment in enumerate(segments):
        is_unread = segment.stamp and number not in times and stamps != "ignore"
        if (
            is_unread
            and segment.first > segments[0].first
            and losses[number] is None
            and number > min(times, default=number)
        ):
            joins[number] = _Join(doubt=_UNREADABLE)
    if (span_s := (count + sum(join.gap for join in joins)) / Fraction(rate_hz)) > max(
        _MAX_SPAN_S, count / rate_hz
    ):
        raise InputError(
            f"{path} declares gaps of {float(min(span_s, 10**99)):.3g} s: mend core:global_index, or if "
            "core:datetime is wrong give --stamps ignore"
        )
    start_utc = None
    if times:
        number = min(times)
        before = segments[number].first + sum(join.gap for join in joins[: number + 1])
        start_utc = _start_utc(str(segments[number].stamp), times[number], float(before / Fraction(rate_hz)))
    captures = _merged(segments, joins, count, sample_bytes)
    return Layout(captures, start_utc, warnings + _remarks(path, captures, rate_hz))


def _read_stamps(path: Path, segments: list[Segment], stamps: Stamps, warnings: list[str]) -> dict[int, str]:
    """The readable stamps as plain ISO 8601, by their segments' numbers."""
    times, faults = {}, []
    for number, segment in enumerate(segments):
        if segment.stamp and not (times and stamps == "ignore"):
            try:
                times[number] = parse_utc(segment.stamp, f"{path}: core:datetime")
            except InputError as error:
                faults.append(f"{error}. It is passed over")
    warnings += faults[:1]
    return times


def _start_utc(written: str, plain: str, before_s: float) -> str:
    if before_s:
        return f"{add_seconds(plain, [-before_s])[0]}Z"
    return written if _RFC_3339.fullmatch(written) else f"{plain}Z"


def _counted_losses(segments: list[Segment]) -> list[int | None]:
    """The samples lost since the last segment that had a count, where a segment has one."""
    losses: list[int | None] = []
    lead = None
    for segment in segments:
        losses.append(None if segment.index is None or lead is None else segment.index - segment.first - lead)
        lead = lead if segment.index is None else segment.index - segment.first
    return losses


class _Clock:
    """Judges the stamps by how they agree with the samples and their counter."""

    def __init__(
        self,
        segments: list[Segment],
        times: dict[int, str],
        losses: list[int | None],
        rate_hz: float,
        exact: bool,
    ) -> None:
        self._segments, self._losses, self._rate_hz = segments, losses, rate_hz
        rate = Fraction(rate_hz)
        digits = [time.partition(".")[2][:_MAX_DIGITS] for time in times.values()]
        self._stamps: dict[int, Fraction] = {}
        if len(times) > 1:
            wholes = [time.partition(".")[0] for time in times.values()]
            for number, whole_s, part in zip(times, seconds_since(wholes[0], wholes), digits, strict=True):
                self._stamps[number] = (round(whole_s) + Fraction(f"0.{part}0")) * rate
        self._nanosecond = rate / 10**_EXACT_DIGITS
        self._resolution = rate / 10 ** min(max(map(len, digits), default=0), _EXACT_DIGITS)
        steps = [self._step(*pair) for pair in pairwise(self._stamps)]
        self._told_exact = exact
        self._exact = exact or (
            any(len(part.rstrip("0")) >= _EXACT_DIGITS for part in digits)
            and self._nanosecond <= _MAX_CHANCE
            and all(abs(step - round(step)) < self._nanosecond for step, _ in steps)
        )
        if exact:
            self._resolution = self._nanosecond
        early = [-step for step, _ in steps if self._resolution <= -step <= _HOST_LATENCY_S * rate_hz]
        self._jitter = _JITTER_MARGIN * max(early, default=Fraction(0))
        drifts = len(steps) > 1 and median(abs(step) for step, _ in steps) > 1
        drifts = drifts and median(abs(step) / (span or 1) for step, span in steps) < _HOST_DRIFT
        self._is_hosts = not self._exact and bool(early or drifts)

    def _step(self, earlier: int, later: int) -> tuple[Fraction, int]:
        """By how much a stamp is later than the samples since another say, and how many those are."""
        span = self._segments[later].first - self._segments[earlier].first
        span += sum(max(loss or 0, 0) for loss in self._losses[earlier + 1 : later + 1])
        return self._stamps[later] - self._stamps[earlier] - span, span

    def joins(self) -> list[_Join]:
        """How each segment follows on from the one before."""
        joins = []
        missing = uncounted = Fraction(0)
        anchor: tuple[Fraction, Fraction] | None = None
        for number, (segment, loss) in enumerate(zip(self._segments, self._losses, strict=True)):
            # What stamps have declared since the last count is part of what this count shows.
            counted = None if loss is None else loss - uncounted
            is_reset = counted is not None and counted <= -1
            counted = None if counted is None or is_reset else max(counted, Fraction(0))
            stamp, late = self._stamps.get(number), None
            if stamp is None or anchor is None:
                join = _Join(doubt=_RESET, timed=False) if is_reset else _Join(counted or 0)
            else:
                span = segment.first + missing + (counted or 0) - anchor[1]
                late = stamp - anchor[0] - span
                join = self._by_stamp(late, span) if counted is None else self._by_both(counted, late, span)
                if is_reset and (join.presumed or not (join.doubt or self._exact)):
                    join = _Join(join.gap, _RESET)
            joins.append(join)
            missing += join.gap
            uncounted = uncounted + join.gap if segment.index is None else Fraction(0)
            # Rounded stamps are all set against one, so that small losses add up until they show.
            if stamp is not None and (late is None or self._is_hosts or abs(late) >= self._resolution):
                anchor = (stamp, segment.first + missing)
        return joins

    def _by_stamp(self, late: Fraction, span: Fraction) -> _Join:
        if abs(late) < self._nanosecond:
            return _Join()
        if self._exact and late > 0:
            return _Join(self._snapped(late))
        slack = self._resolution + (self._jitter + _HOST_DRIFT * span if self._is_hosts else 0)
        if abs(late) < slack and not self._exact:
            return _Join(doubt=_LOOSE, presumed=True)
        if late > 0:
            return _Join(round(late) if self._is_hosts else self._snapped(late), _STAMPED_GAP)
        return _Join(doubt=_BACKWARDS, timed=-late < self._latency(span))

    def _by_both(self, counted: Fraction, late: Fraction, span: Fraction) -> _Join:
        if abs(late) < self._resolution:
            return _Join(counted)
        if self._told_exact and counted + late >= 0:
            return _Join(self._snapped(counted + late))
        if abs(late) < self._latency(span) and not self._exact:
            return _Join(counted, _DISAGREE, presumed=True)
        # A counter that stood still while the recorder did would leave the stamp late.
        return _Join(counted + max(self._snapped(late), 0), _DISAGREE)

    def _snapped(self, gap: Fraction) -> Fraction | int:
        return round(gap) if abs(gap - round(gap)) < self._resolution else gap

    def _latency(self, span: Fraction) -> float:
        return self._resolution + _HOST_LATENCY_S * self._rate_hz + _HOST_DRIFT * float(min(span, 10**99))


def _merged(
    segments: list[Segment], joins: list[_Join], count: int, sample_bytes: int
) -> tuple[Capture, ...]:
    captures: list[Capture] = []
    frequency_hz = next((each.frequency_hz for each in segments if each.frequency_hz is not None), None)
    ends = [*(segment.first for segment in segments[1:]), count]
    carried = _Join()
    for segment, join, end in zip(segments, joins, ends, strict=True):
        frequency_hz = frequency_hz if segment.frequency_hz is None else segment.frequency_hz
        worse = min(carried, join, key=lambda each: (not each.doubt, each.presumed))
        carried = replace(worse, gap=carried.gap + join.gap, timed=carried.timed and join.timed)
        if end == segment.first:
            continue
        capture = Capture(
            segment.first,
            end - segment.first,
            segment.offset_bytes,
            Fraction(carried.gap),
            frequency_hz,
            carried.doubt,
            carried.presumed,
            carried.timed,
        )
        last = captures[-1] if captures else None
        if (
            last
            and not (capture.gap_samples or capture.doubt)
            and capture.frequency_hz == last.frequency_hz
            and capture.offset_bytes == last.offset_bytes + last.count * sample_bytes
        ):
            captures[-1] = replace(last, count=last.count + capture.count)
        else:
            captures.append(capture)
        carried = _Join(timed=carried.timed)
    return tuple(captures)


def _remarks(path: Path, captures: tuple[Capture, ...], rate_hz: float) -> list[str]:
    def where(found: list[Capture]) -> str:
        more = f" and at {len(found) - 1:,} more" if len(found) > 1 else ""
        return f"at sample {found[0].first:,}{more}"

    remarks = []
    if gaps := [capture for capture in captures if capture.gap_samples]:
        missing_s = float(sum(capture.gap_samples for capture in gaps)) / rate_hz
        remarks.append(f"{path} declares a gap {where(gaps)}: {missing_s:.9g} s are missing")
    if retuned := [b for a, b in pairwise(captures) if a.frequency_hz != b.frequency_hz]:
        remarks.append(f"{path} is retuned {where(retuned)}")
    for doubt, presumed in Counter((each.doubt, each.presumed) for each in captures if each.doubt):
        found = [each for each in captures if (each.doubt, each.presumed) == (doubt, presumed)]
        sequel = (
            "The time is taken from the count of samples" if presumed else "The time after that is in doubt"
        )
        remarks.append(f"{path}: {doubt} {where(found)}. {sequel}")
    return remarks
