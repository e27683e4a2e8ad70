"""A pass's ranges and Doppler as files: CSV, and a CCSDS tracking data message (TDM, keyword form)."""

import csv
import shutil
import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from datetime import UTC, datetime
from fractions import Fraction
from itertools import islice
from math import inf
from pathlib import Path
from typing import IO, Any, Self

from scipy.constants import speed_of_light

from ..formats.utc import add_seconds, parse_utc
from ..formats.version import FORMAT_VERSION
from ..ranging.codes import PERIOD_CHIPS
from .results import Doppler, Range, Reception
from .timing import UplinkTiming

__all__ = ["TRACKING_FILES", "TrackingWriter"]

#: All that a `TrackingWriter` may write.
TRACKING_FILES = ("ranges.csv", "withdrawn.csv", "doppler.csv", "ranges.tdm")

_RANGES, _WITHDRAWN, _DOPPLER, _TDM = TRACKING_FILES
_TIME_COLUMNS = ("receive_time_s", "receive_utc")
_DOPPLER_COLUMNS = (*_TIME_COLUMNS, "interval_s", "offset_hz", "range_rate_m_s")
#: Time tags are cheap only in bulk.
_BATCH = 2048
_METRES_A_SECOND = Fraction(speed_of_light) / 2
_PARTICIPANTS = {"TIME_SYSTEM": "UTC", "PARTICIPANT_1": "STATION", "PARTICIPANT_2": "SPACECRAFT"}


def _decimal(value: Fraction, places: int) -> str:
    """More digits than a float holds: a light time of hours, to a tenth of a picosecond."""
    whole, part = divmod(abs(round(value * 10**places)), 10**places)
    return f"{'-' if value < 0 else ''}{whole}.{part:0{places}}"


def _segment_head(comments: Iterable[str], keys: dict[str, Any]) -> str:
    lines = [f"COMMENT {comment}" for comment in comments]
    lines += [f"{key} = {value}" for key, value in (_PARTICIPANTS | {"MODE": "SEQUENTIAL"} | keys).items()]
    return "\n".join(["", "META_START", *lines, "META_STOP", "DATA_START", ""])


class TrackingWriter:
    """A context manager that streams receptions into `folder`.

    Good ranges go to ranges.csv and, with the Doppler, to ranges.tdm; withdrawn ones only to withdrawn.csv.
    `start_utc` is the time of the downlink's sample 0, without which there is no TDM. `frequency_hz` is the
    radio frequency that its 0 Hz stands for. A simulation gives `truth`, the light time at a receive time.
    """

    def __init__(
        self,
        folder: Path,
        timing: UplinkTiming | None,
        start_utc: str | None = None,
        frequency_hz: float | None = None,
        truth: Callable[[float], Fraction] | None = None,
    ) -> None:
        self._folder, self._timing, self._frequency_hz, self._truth = folder, timing, frequency_hz, truth
        self._start_utc = parse_utc(start_utc, "the recording's start") if start_utc else None
        self._range_columns = [*_TIME_COLUMNS, "range_m", "light_time_s", "kind"]
        self._range_columns += ("true_range_m", "error_ns") if truth else ()
        self._files = ExitStack()
        self._tables: dict[str, Any] = {}
        self._segments: dict[str, IO[str]] = {}
        self._ranges: list[Range] = []
        self._doppler: list[Doppler] = []
        self._first_sent_s, self._last_sent_s = inf, -inf

    def __enter__(self) -> Self:
        if self._timing:
            self._table(_RANGES, self._range_columns)
        return self

    def write(self, reception: Reception) -> None:
        """Add a reception's ranges and Doppler."""
        self._ranges += reception.ranges
        self._doppler += reception.doppler
        if len(self._ranges) + len(self._doppler) >= _BATCH:
            self._flush()

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        with self._files:
            if kind is None:
                self._flush()
                self._add_ramps()
                self._write_tdm()

    def _table(self, name: str, columns: Iterable[str]) -> Any:
        if name not in self._tables:
            file = self._files.enter_context((self._folder / name).open("w", newline="", encoding="utf-8"))
            self._tables[name] = csv.writer(file, lineterminator="\n")
            self._tables[name].writerow([*columns, "format_version"])
        return self._tables[name]

    def _observe(self, head: str, lines: str) -> None:
        """Add lines to the TDM segment that starts with `head`. Each segment waits in a file of its own."""
        if head not in self._segments:
            self._segments[head] = self._files.enter_context(tempfile.TemporaryFile("w+", dir=self._folder))
        self._segments[head].write(lines)

    def _tags(self, items: list[Range] | list[Doppler]) -> list[str]:
        times_s = [item.receive_time_s for item in items]
        return add_seconds(self._start_utc, times_s) if self._start_utc else [""] * len(items)

    def _flush(self) -> None:
        for item, tag in zip(self._ranges, self._tags(self._ranges), strict=True):
            self._add_range(item, tag)
        for doppler, tag in zip(self._doppler, self._tags(self._doppler), strict=True):
            self._add_doppler(doppler, tag)
        self._note_sending()
        self._ranges, self._doppler = [], []

    def _note_sending(self) -> None:
        """Widen the span in which the observed signal was sent, with a code period for the prior's error."""
        timing = self._timing
        if not (timing and timing.ramps):
            return
        margin_s = PERIOD_CHIPS / timing.chip_rate_hz
        spans = [(item.receive_time_s - float(item.light_time_s), margin_s) for item in self._ranges]
        spans += [
            (timing.prior_sent_s(item.receive_time_s), margin_s + item.interval_s) for item in self._doppler
        ]
        for sent_s, reach_s in spans:
            self._first_sent_s = min(self._first_sent_s, sent_s - reach_s)
            self._last_sent_s = max(self._last_sent_s, sent_s + reach_s)

    def _add_ramps(self) -> None:
        timing = self._timing
        if not (timing and timing.ramps and self._start_utc and self._segments):
            return
        ramps = timing.ramps.between(self._first_sent_s, self._last_sent_s)
        while batch := list(islice(ramps, _BATCH)):
            tags = add_seconds(self._start_utc, [ramp.time_s for ramp in batch])
            for ramp, tag in zip(batch, tags, strict=True):
                frequency = _decimal(Fraction(timing.carrier_hz) + Fraction(ramp.offset_hz), 6)
                lines = (
                    f"TRANSMIT_FREQ_1 = {tag} {frequency}\nTRANSMIT_FREQ_RATE_1 = {tag} {ramp.rate_hz_s!r}\n"
                )
                self._observe(_ramp_head(), lines)

    def _add_range(self, item: Range, tag: str) -> None:
        light_time = _decimal(item.light_time_s, 13)
        range_m = _decimal(item.light_time_s * _METRES_A_SECOND, 5)
        row = [f"{item.receive_time_s:.9f}", tag, range_m, light_time, item.kind]
        if self._truth:
            true_s = self._truth(item.receive_time_s)
            row += [_decimal(true_s * _METRES_A_SECOND, 5), _decimal((item.light_time_s - true_s) * 10**9, 4)]
        if item.withdrawn:
            table = self._table(_WITHDRAWN, (*self._range_columns, "reason"))
            table.writerow([*row, item.withdrawn, FORMAT_VERSION])
            return
        self._table(_RANGES, self._range_columns).writerow([*row, FORMAT_VERSION])
        if tag and self._timing:
            self._observe(_range_head(self._timing), f"RANGE = {tag} {light_time}\n")

    def _add_doppler(self, item: Doppler, tag: str) -> None:
        rate = "" if item.range_rate_m_s is None else f"{item.range_rate_m_s:.7f}"
        offset, interval = f"{item.offset_hz:.6f}", f"{item.interval_s:.9g}"
        row = [f"{item.receive_time_s:.9f}", tag, interval, offset, rate, FORMAT_VERSION]
        self._table(_DOPPLER, _DOPPLER_COLUMNS).writerow(row)
        if tag:
            lines = f"RECEIVE_FREQ_1 = {tag} {offset}\n"
            if rate and self._timing:
                if not self._timing.ramps:
                    lines += f"TRANSMIT_FREQ_1 = {tag} {self._timing.carrier_hz!r}\n"
                lines += f"DOPPLER_INTEGRATED = {tag} {_decimal(Fraction(rate) / 1000, 10)}\n"
            self._observe(_doppler_head(self._timing, self._frequency_hz, interval), lines)

    def _write_tdm(self) -> None:
        if not self._segments:
            return
        with (self._folder / _TDM).open("w", encoding="ascii") as file:
            file.write(f"CCSDS_TDM_VERS = 2.0\nCOMMENT Written by taus, result format {FORMAT_VERSION}.\n")
            if self._truth:
                file.write("COMMENT These data are simulated.\n")
            file.write(f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}\nORIGINATOR = TAUS\n")
            for head, lines in sorted(self._segments.items(), key=lambda pair: "RANGE_UNITS" not in pair[0]):
                file.write(head)
                lines.seek(0)
                shutil.copyfileobj(lines, file)
                file.write("DATA_STOP\n")


def _range_head(timing: UplinkTiming) -> str:
    comments = [
        "RANGE is the round-trip light time. Half of it times c is the range.",
        f"The {timing.code} code repeats every {PERIOD_CHIPS / timing.chip_rate_hz:.12f} s.",
        "A prior range has resolved that ambiguity, so the modulus is 0.",
        "CORRECTION_RANGE is minus the calibrated delays of transponder and station.",
        "Nothing is corrected for media or relativity.",
    ]
    if timing.ramps:
        comments.append("The code followed the uplink's ramps, and RANGE already allows for them.")
    mode = "COHERENT" if timing.ramps else "CONSTANT"
    keys = {"PATH": "1,2,1", "TIMETAG_REF": "RECEIVE", "RANGE_MODE": mode, "RANGE_MODULUS": 0.0}
    correction = f"{0 - timing.delay_s - timing.station_delay_s:.13f}"
    return _segment_head(
        comments, keys | {"RANGE_UNITS": "s", "CORRECTION_RANGE": correction, "CORRECTIONS_APPLIED": "YES"}
    )


def _ramp_head() -> str:
    comments = ["The uplink's ramps, in Hz and Hz/s. Each lasts until the next, and the phase is continuous."]
    return _segment_head(comments, {"PATH": "1,2", "TIMETAG_REF": "TRANSMIT"})


def _doppler_head(timing: UplinkTiming | None, frequency_hz: float | None, interval_s: str) -> str:
    keys: dict[str, Any] = {"PATH": "2,1"}
    comments = ["One-way Doppler: it holds the error of the spacecraft's oscillator."]
    if timing and timing.turnaround:
        ratio = timing.turnaround
        keys = {
            "PATH": "1,2,1",
            "TURNAROUND_NUMERATOR": ratio.numerator,
            "TURNAROUND_DENOMINATOR": ratio.denominator,
        }
        comments = [
            f"Two-way Doppler from a {'ramped' if timing.ramps else 'constant'} uplink.",
            "DOPPLER_INTEGRATED is in km/s, positive when receding.",
        ]
        frequency_hz = frequency_hz or float(timing.carrier_hz * ratio)
    comments.append(
        "The received frequency is FREQ_OFFSET + RECEIVE_FREQ_1, in Hz."
        if frequency_hz
        else "RECEIVE_FREQ_1 is in Hz from the recording's centre, which the recording does not state."
    )
    keys |= {"TIMETAG_REF": "RECEIVE", "INTEGRATION_INTERVAL": interval_s, "INTEGRATION_REF": "MIDDLE"}
    return _segment_head(comments, keys | {"FREQ_OFFSET": frequency_hz or 0.0})
