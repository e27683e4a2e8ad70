"""A pass's ranges, Doppler and normal points as files: CSV, and CCSDS tracking data messages (TDM)."""

from collections.abc import Callable
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from statistics import median
from typing import Any, Self

from ..formats.tdm import Message
from ..formats.utc import parse_utc
from ..formats.version import FORMAT_VERSION
from ..scenario.told import GroundSettings
from .navigation.message import Records
from .navigation.normal_points import NormalPoint, NormalPoints
from .navigation.segments import Segments
from .navigation.tables import Tables
from .results import Doppler, Range, Reception
from .timing import UplinkTiming

__all__ = ["TRACKING_FILES", "TrackingWriter"]

_TABLES = _RANGES, _WITHDRAWN, _DOPPLER, _POINTS = (
    "ranges.csv",
    "withdrawn.csv",
    "doppler.csv",
    "normal_points.csv",
)
_RANGES_TDM, _POINTS_TDM = ("ranges.tdm", "ranges.tdm.xml"), ("normal_points.tdm", "normal_points.tdm.xml")
#: All that a `TrackingWriter` may write.
TRACKING_FILES = (*_TABLES, *_RANGES_TDM, *_POINTS_TDM)

#: Time tags are cheap only in bulk.
_BATCH = 2048


class TrackingWriter:
    """A context manager that streams receptions into `folder`.

    Good ranges go to ranges.csv and, with the Doppler, to the TDM; withdrawn ones only to withdrawn.csv.
    `start_utc` is the time of the downlink's sample 0, without which there is no TDM. `frequency_hz` is the
    radio frequency that its 0 Hz stands for. A simulation gives `truth`, the light time at a receive time.
    `ground` has the TDM's settings, and the span of a normal point if any are wanted.
    """

    def __init__(
        self,
        folder: Path,
        timing: UplinkTiming | None,
        start_utc: str | None = None,
        frequency_hz: float | None = None,
        truth: Callable[[float], Fraction] | None = None,
        *,
        ground: GroundSettings | None = None,
    ) -> None:
        self._folder, self._timing, self._simulated = folder, timing, truth is not None
        self._start_utc = parse_utc(start_utc, "the recording's start") if start_utc else None
        ground = ground or GroundSettings()
        self._files = ExitStack()
        self._tables = Tables(folder, self._files, self._start_utc, truth)
        self._segments, self._frequency_hz = Segments(timing, ground), frequency_hz
        self._records = self._new_records()
        self._span_s = ground.normal_point_s
        self._reducer = NormalPoints(ground, timing) if timing and self._span_s else None
        self._points: list[NormalPoint] = []
        self._ranges: list[Range] = []
        self._doppler: list[Doppler] = []

    def __enter__(self) -> Self:
        if self._timing:
            self._tables.add_ranges(_RANGES, [])
        return self

    def write(self, reception: Reception) -> None:
        """Add a reception's ranges and Doppler."""
        self._ranges += reception.ranges
        self._doppler += reception.doppler
        if len(self._ranges) + len(self._doppler) >= _BATCH:
            self._flush()
        if self._records:
            self._records.add_ranges([each for each in reception.ranges if each.good])
            for count in reception.doppler:
                self._records.add_doppler(count)
        if self._reducer:
            self._points += self._reducer.process(reception)

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        with self._files:
            if kind is None:
                self._flush()
                if self._records:
                    self._records.add_ramps()
                    self._save(self._records.message, _RANGES_TDM)
                self._write_points()

    def finish_normal_points(self) -> dict[str, Any] | None:
        """After the last reception, the normal points in plain values. None if none were asked for."""
        points = self._points
        points += self._reducer.finish() if self._reducer else []
        if self._span_s is None:
            return None
        return {
            "span_s": self._span_s,
            "count": len(points),
            "by_doppler": sum(each.method == "doppler" for each in points),
            "median_sigma_ns": median(each.sigma_ns for each in points) if points else None,
        }

    def _new_records(self) -> Records | None:
        if self._start_utc is None:
            return None
        message = Message(self._start_utc, self._folder, self._files)
        return Records(message, self._segments, self._timing, self._frequency_hz)

    def _flush(self) -> None:
        if good := [each for each in self._ranges if each.good]:
            self._tables.add_ranges(_RANGES, good)
        if withdrawn := [each for each in self._ranges if not each.good]:
            self._tables.add_ranges(_WITHDRAWN, withdrawn, with_reason=True)
        if self._doppler:
            self._tables.add_doppler(_DOPPLER, self._doppler)
        self._ranges, self._doppler = [], []

    def _write_points(self) -> None:
        if self._reducer is None:
            return
        self.finish_normal_points()
        self._tables.add_ranges(_POINTS, self._points)
        if records := self._new_records():
            remark = f"Each RANGE is a normal point at its time tag, from a span of {self._span_s:g} s."
            records.add_ranges(self._points, remark)
            self._save(records.message, _POINTS_TDM)

    def _save(self, message: Message, names: tuple[str, str]) -> None:
        if not message.is_empty:
            comments = [f"Written by taus, result format {FORMAT_VERSION}."]
            comments += ["These data are simulated."] if self._simulated else []
            message.save(self._folder / names[0], self._folder / names[1], "TAUS", comments)
