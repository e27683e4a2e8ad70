"""A pass's ranges and Doppler as files: CSV, and a CCSDS tracking data message (TDM) in both its forms."""

from collections.abc import Callable
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import Self

from ..formats.tdm import Message
from ..formats.utc import parse_utc
from ..formats.version import FORMAT_VERSION
from ..scenario.told import GroundSettings
from .navigation.message import Records
from .navigation.segments import Segments
from .navigation.tables import Tables
from .results import Doppler, Range, Reception
from .timing import UplinkTiming

__all__ = ["TRACKING_FILES", "TrackingWriter"]

#: All that a `TrackingWriter` may write.
TRACKING_FILES = ("ranges.csv", "withdrawn.csv", "doppler.csv", "ranges.tdm", "ranges.tdm.xml")

_RANGES, _WITHDRAWN, _DOPPLER, _TDM, _XML = TRACKING_FILES
#: Time tags are cheap only in bulk.
_BATCH = 2048


class TrackingWriter:
    """A context manager that streams receptions into `folder`.

    Good ranges go to ranges.csv and, with the Doppler, to the TDM; withdrawn ones only to withdrawn.csv.
    `start_utc` is the time of the downlink's sample 0, without which there is no TDM. `frequency_hz` is the
    radio frequency that its 0 Hz stands for. A simulation gives `truth`, the light time at a receive time.
    `ground` has the TDM's settings.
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
        start_utc = parse_utc(start_utc, "the recording's start") if start_utc else None
        self._files = ExitStack()
        self._tables = Tables(folder, self._files, start_utc, truth)
        segments = Segments(timing, ground or GroundSettings())
        self._message = Message(start_utc, folder, self._files) if start_utc else None
        self._records = Records(self._message, segments, timing, frequency_hz) if self._message else None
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

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        with self._files:
            if kind is None:
                self._flush()
                self._write_tdm()

    def _flush(self) -> None:
        if good := [each for each in self._ranges if each.good]:
            self._tables.add_ranges(_RANGES, good)
        if withdrawn := [each for each in self._ranges if not each.good]:
            self._tables.add_ranges(_WITHDRAWN, withdrawn, with_reason=True)
        if self._doppler:
            self._tables.add_doppler(_DOPPLER, self._doppler)
        self._ranges, self._doppler = [], []

    def _write_tdm(self) -> None:
        if not (self._message and self._records) or self._message.is_empty:
            return
        self._records.add_ramps()
        comments = [f"Written by taus, result format {FORMAT_VERSION}."]
        comments += ["These data are simulated."] if self._simulated else []
        self._message.save(self._folder / _TDM, self._folder / _XML, "TAUS", comments)
