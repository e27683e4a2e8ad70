"""Ranges and Doppler as rows of CSV files."""

import csv
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from fractions import Fraction
from math import isfinite
from pathlib import Path
from typing import Any

from scipy.constants import speed_of_light

from ...formats.tdm import decimal
from ...formats.utc import add_seconds
from ...formats.version import FORMAT_VERSION
from ..results import Doppler, Range

_TIME_COLUMNS = ("receive_time_s", "receive_utc")
_DOPPLER_COLUMNS = (*_TIME_COLUMNS, "interval_s", "offset_hz", "range_rate_m_s", "format_version")
_METRES_A_SECOND = Fraction(speed_of_light) / 2


class Tables:
    """Each table is begun in `folder` when it is first written to, and `files` closes it."""

    def __init__(
        self, folder: Path, files: ExitStack, start_utc: str | None, truth: Callable[[float], Fraction] | None
    ) -> None:
        self._folder, self._files, self._start_utc, self._truth = folder, files, start_utc, truth
        self._writers: dict[str, Any] = {}

    def add_ranges(self, name: str, ranges: Sequence[Range], *, with_reason: bool = False) -> None:
        """Add rows to the table `name`. Released columns keep their places, so `sigma_ns` is the last."""
        columns = [*_TIME_COLUMNS, "range_m", "light_time_s", "kind"]
        columns += ("true_range_m", "error_ns") if self._truth else ()
        columns += ("reason",) if with_reason else ()
        writer = self._writer(name, (*columns, "format_version", "sigma_ns"))
        for item, times in zip(ranges, self._times(ranges), strict=True):
            light_time_s = item.light_time_s
            row = [*times, decimal(light_time_s * _METRES_A_SECOND, 5), decimal(light_time_s, 13), item.kind]
            if self._truth:
                true_s = self._truth(item.receive_time_s)
                row += [decimal(true_s * _METRES_A_SECOND, 5), decimal((light_time_s - true_s) * 10**9, 4)]
            row += (item.withdrawn,) if with_reason else ()
            writer.writerow([*row, FORMAT_VERSION, f"{item.sigma_ns:.4g}" if isfinite(item.sigma_ns) else ""])

    def add_doppler(self, name: str, counts: Sequence[Doppler]) -> None:
        """Add rows to the table `name`."""
        writer = self._writer(name, _DOPPLER_COLUMNS)
        for item, times in zip(counts, self._times(counts), strict=True):
            rate = "" if item.range_rate_m_s is None else f"{item.range_rate_m_s:.7f}"
            writer.writerow([*times, f"{item.interval_s:.9g}", f"{item.offset_hz:.6f}", rate, FORMAT_VERSION])

    def _writer(self, name: str, columns: Sequence[str]) -> Any:
        if name not in self._writers:
            file = self._files.enter_context((self._folder / name).open("w", newline="", encoding="utf-8"))
            self._writers[name] = csv.writer(file, lineterminator="\n")
            self._writers[name].writerow(columns)
        return self._writers[name]

    def _times(self, items: Sequence[Range] | Sequence[Doppler]) -> list[tuple[str, str]]:
        times_s = [item.receive_time_s for item in items]
        tags = add_seconds(self._start_utc, times_s) if self._start_utc else [""] * len(items)
        return [(f"{time_s:.9f}", tag) for time_s, tag in zip(times_s, tags, strict=True)]
