"""Normal points: a span's good ranges reduced to one, with its own standard deviation."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import floor, hypot, inf
from typing import Literal

import numpy as np

from ...errors import InputError
from ...scenario.told import GroundSettings
from ..ranging.noise import Loops
from ..results import Doppler, Range, Reception
from ..timing import UplinkTiming
from .carry import MIN_COUNTS, Carry, carries
from .regression import Series, Value, fit, level

Method = Literal["doppler", "fit"]

#: The shares of a span that good ranges must fill for it to give any point, and for one arc in it to.
_MIN_SPAN_SHARE, _MIN_ARC_SHARE = 0.5, 0.1
#: Withdrawn ranges end an arc if they leave a gap of over this many ranges, and of this much of the
#: transponder's response time. Less is an outlier or two, and hides no step.
_BREAK_SPACINGS, _BREAK_RESPONSE = 2.5, 0.5
#: So many ranges before a span help to tell how often ranges come.
_EARLIER_RANGES = 16


@dataclass(frozen=True, kw_only=True)
class NormalPoint(Range):
    """A range that stands for `count` of them. They were carried to its time by `method`."""

    count: int
    method: Method


class NormalPoints:
    """Takes a ground receiver's receptions, and gives the normal points of each `ground.normal_point_s`.

    Spans begin at whole multiples of their length. Each unbroken arc of good ranges in a span gives a point.
    """

    def __init__(self, ground: GroundSettings, timing: UplinkTiming) -> None:
        if ground.normal_point_s is None:
            raise InputError("ground.normal_point_s is unset: give the span of a normal point in seconds")
        self._span_s, self._ground, self._timing = ground.normal_point_s, ground, timing
        self._ranges: list[Range] = []
        self._counts: list[Doppler] = []
        self._earlier_s: list[float] = []

    def process(self, reception: Reception) -> list[NormalPoint]:
        """Take the next reception, and give the points of the spans that are now complete."""
        self._ranges += reception.ranges
        counted_s = inf
        if self._timing.turnaround:
            self._counts += reception.doppler
            counted_s = self._counts[-1].receive_time_s - self._margin_s if self._counts else -inf
        return self._close(min(self._ranges[-1].receive_time_s, counted_s)) if self._ranges else []

    def finish(self) -> list[NormalPoint]:
        """End the pass: give the points of what is left."""
        return self._close(inf)

    @property
    def _margin_s(self) -> float:
        """How far beyond a span its Doppler may be needed."""
        return MIN_COUNTS * self._counts[-1].interval_s if self._counts else 0.0

    def _close(self, until_s: float) -> list[NormalPoint]:
        points: list[NormalPoint] = []
        while self._ranges:
            number = self._span_of(self._ranges[0])
            end_s = (number + 1) * self._span_s
            if end_s >= until_s:
                break
            size = bisect_left(self._ranges, number + 1, 1, key=self._span_of)
            ranges, self._ranges = self._ranges[:size], self._ranges[size:]
            times_s = self._earlier_s + [each.receive_time_s for each in ranges]
            self._earlier_s = times_s[-_EARLIER_RANGES:]
            gaps_s = np.diff(times_s + [each.receive_time_s for each in self._ranges[:1]])
            first, last = (
                bisect_left(self._counts, at_s, key=lambda each: each.receive_time_s)
                for at_s in (end_s - self._span_s - self._margin_s, end_s + self._margin_s)
            )
            counted = list(carries(self._counts[first:last], self._timing.delay_s))
            del self._counts[:first]
            points += self._reduce(ranges, counted, float(np.median(gaps_s)) if len(gaps_s) else 0.0)
        return points

    def _span_of(self, item: Range) -> int:
        return floor(item.receive_time_s / self._span_s)

    def _reduce(self, ranges: list[Range], counted: list[Carry], spacing_s: float) -> Iterator[NormalPoint]:
        """The points of one span, in which a range is due every `spacing_s`."""
        transponder_bw_hz, share = self._timing.transponder_loop_bw_hz, spacing_s / self._span_s
        arcs = _arcs(ranges, max(_BREAK_SPACINGS * spacing_s, _BREAK_RESPONSE / transponder_bw_hz))
        if sum(map(len, arcs)) * share < _MIN_SPAN_SHARE:
            return
        conventional = ranges[0].kind == "pn"
        set_hz = self._ground.chip_loop_bw_hz if conventional else self._ground.symbol_loop_bw_hz
        station_bw_hz = min(each.loop_bw_hz or set_hz for each in ranges)
        loops = Loops.of(transponder_bw_hz, station_bw_hz, conventional=conventional)
        for arc in arcs:
            if len(arc) * share >= _MIN_ARC_SHARE:
                yield from _points(arc, counted, loops, _MIN_ARC_SHARE / share)


def _arcs(ranges: list[Range], break_s: float) -> list[list[Range]]:
    """The good ranges that have a σ, parted wherever withdrawn ones leave a gap of over `break_s`."""
    arcs: list[list[Range]] = []
    in_doubt = False
    for item in ranges:
        if not item.good:
            in_doubt = True
        elif 0 < item.sigma_ns < inf:
            gap_s = item.receive_time_s - arcs[-1][-1].receive_time_s if arcs else inf
            if not arcs or (in_doubt and gap_s > break_s):
                arcs.append([])
            if gap_s > 0:
                arcs[-1].append(item)
            in_doubt = False
    return [arc for arc in arcs if arc]


def _points(arc: list[Range], counted: list[Carry], loops: Loops, least: float) -> list[NormalPoint]:
    """One point for each run of Doppler with `least` ranges or more, or one from a fit if that tells more."""
    carried = []
    for carry in counted:
        covered = [each for each in arc if carry.start_s <= each.receive_time_s <= carry.end_s]
        if len(covered) >= least and (point := _carried(covered, carry, loops)):
            carried.append(point)
    centre, series = _series(arc)
    fitted = _point(arc, centre, fit(series, loops), "fit")
    return carried if sum(each.sigma_ns**-2 for each in carried) > fitted.sigma_ns**-2 else [fitted]


def _carried(ranges: list[Range], carry: Carry, loops: Loops) -> NormalPoint | None:
    """The mean of the ranges, each carried by the Doppler to the middle one, unless the two disagree."""
    centre, series = _series(ranges)
    change_ns, sigma_ns = carry.between(series.times_s + centre.receive_time_s, centre.receive_time_s)
    value = level(replace(series, values_ns=series.values_ns - change_ns), loops)
    if value is None:
        return None
    return _point(ranges, centre, replace(value, sigma_ns=hypot(value.sigma_ns, sigma_ns)), "doppler")


def _series(ranges: Sequence[Range]) -> tuple[Range, Series]:
    """The range nearest to the weighted mean time, and all the ranges less that one."""
    times_s, sigmas_ns = np.array([(each.receive_time_s, each.sigma_ns) for each in ranges]).T.copy()
    centre = ranges[int(np.abs(times_s - np.average(times_s, weights=sigmas_ns**-2)).argmin())]
    values_ns = np.array([1e9 * float(each.light_time_s - centre.light_time_s) for each in ranges])
    return centre, Series(times_s - centre.receive_time_s, values_ns, sigmas_ns)


def _point(ranges: Sequence[Range], centre: Range, value: Value, method: Method) -> NormalPoint:
    return NormalPoint(
        centre.receive_time_s,
        centre.light_time_s + Fraction(value.value_ns) / 10**9,
        centre.kind,
        ranges[-1].reported_s,
        sigma_ns=value.sigma_ns,
        released_s=ranges[-1].released_s,
        loop_bw_hz=centre.loop_bw_hz,
        count=value.count,
        method=method,
    )
