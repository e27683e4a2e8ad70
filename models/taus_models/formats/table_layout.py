"""Finds the columns of time and of range in a table, and the units that its header gives them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scipy.constants import astronomical_unit, day, hour, milli, minute

from taus_models.errors import InputError
from taus_models.formats.utc import TIME_SCALES

__all__ = ["LENGTHS_M", "SCALES", "SPANS_S", "Column", "Layout", "find_layout", "plain_name"]


def _spelled(units: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in units.items() for name in names.split()}


LENGTHS_M = _spelled(
    {
        "m metre metres meter meters": 1.0,
        "km kilometre kilometres kilometer kilometers": 1e3,
        "au": astronomical_unit,
    }
)
SPANS_S = _spelled(
    {
        "s sec secs second seconds epsec": 1.0,
        "ms": milli,
        "min mins minutes": minute,
        "h hr hours": hour,
        "d day days": day,
    }
)
#: STK adds a G, and GMAT the whole word, for Gregorian.
SCALES = {scale + tail: scale for scale in TIME_SCALES for tail in ("", "g", "gregorian")} | {
    "ut": "utc",
    "gmt": "utc",
    "gpst": "gps",
}

_TIME_UNIT = f"(?:in)?(?P<unit>{'|'.join([*SCALES, *SPANS_S])})"
_LENGTH_UNIT = f"(?:in)?(?P<unit>{'|'.join(LENGTHS_M)})"
#: Forms of each column's name, the surest first. Only the first form that a header has counts.
_TIME_NAMES = (
    r"(?:time|t)(?P<unit>s)\d*|(?P<bare>seconds)|(?:time|epoch)?(?P<scale>utc)\d*|(?:epoch|datetime|time)\d*",
    rf"(?:time|t|epoch|datetime|timestamp|elapsed|elapsedtime){_TIME_UNIT}|timestamp|t",
    rf"(?P<scale>{'|'.join(SCALES)})(?:time|epoch)?",
    rf"(?:calendar)?date(?:{_TIME_UNIT})?(?:hrmn(?:sc)?f*)?",
)
_RANGE_NAMES = (
    r"range\d*(?P<unit>m|km|au)\d*",
    rf"(?:slant)?range(?:{_LENGTH_UNIT})?",
    rf"distance(?:{_LENGTH_UNIT})?",
)
_DATE_NAMES = (rf"date(?:{_TIME_UNIT})?",)
_SCALE_NAMES = ("time(?:scale|system)",)
_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_LINES = 100
#: GMAT names a column after its object, as in Sat.UTCGregorian.
_GMAT_OBJECT = re.compile(r"^\w+\.(?=\w+Gregorian$|Elapsed)", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A column's place in a row, and the unit or time scale in its name, if any."""

    index: int
    unit: str


@dataclass(frozen=True)
class Layout:
    """The header is the line `line`, from 0. `date` and `scale` are columns that may complete the time."""

    line: int
    delimiter: str
    names: list[str]
    time: Column
    range: Column
    date: Column | None
    scale: Column | None

    def cells(self, line: str, where: str) -> list[str]:
        """A row's cells. Between spaces, a date or a number with its unit may be several words."""
        cells = _split(line, self.delimiter, where)
        if self.delimiter != " " or len(cells) <= len(self.names):
            return cells
        wide = _wide_cells(line)
        if len(wide) == len(self.names):
            return wide
        # A unit joins the number before it. What is then left over is the rest of a date.
        joined: list[str] = []
        for cell in cells:
            if joined and cell.lower().strip("()[]") in (*LENGTHS_M, *SPANS_S, *SCALES):
                joined[-1] += f" {cell}"
            else:
                joined.append(cell)
        first = (self.date or self.time).index
        stop = first + 1 + max(len(joined) - len(self.names), 0)
        date = " ".join(joined[first:stop])
        return [*joined[:first], date, *joined[stop:]] if re.search(r"[:a-zA-Z]", date) else joined


def plain_name(cell: str) -> str:
    """A name or a unit in lower case, without its brackets and other marks."""
    return re.sub("[^a-z0-9]", "", _GMAT_OBJECT.sub("", cell).lower())


def _unquoted(cell: str) -> str:
    return cell.strip().lstrip("=").strip("\"'")


def _split(line: str, delimiter: str, where: str) -> list[str]:
    try:
        row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"{where}: {error}") from None
    return [_unquoted(cell) for cell in row]


def _wide_cells(line: str) -> list[str]:
    return [_unquoted(cell) for cell in re.split(r" {2,}", line.strip())]


def _headers(line: str, where: str) -> Iterator[tuple[str, list[str]]]:
    """Each way to read `line` as a header."""
    for delimiter in _DELIMITERS[:-1]:
        yield delimiter, _split(line, delimiter, where)
    if "   " in line and not re.search(r"_\S* \S", line):
        yield " ", _wide_cells(line)
    yield " ", _split(re.sub(r" +(?=[(\[])", "", line), " ", where)


def _columns(names: list[str], forms: tuple[str, ...]) -> list[Column]:
    for form in forms:
        found = [(index, re.fullmatch(form, name)) for index, name in enumerate(names)]
        if columns := [Column(index, "".join(match.groups(""))) for index, match in found if match]:
            return columns
    return []


def find_layout(lines: list[str], path: Path) -> Layout:
    """The layout of the table in `lines`, whose header may follow titles."""
    layouts = []
    for number, line in enumerate(lines[:_HEADER_LINES]):
        for delimiter, cells in _headers(line.lstrip("#% "), str(path)):
            names = list(map(plain_name, cells))
            times, ranges = _columns(names, _TIME_NAMES), _columns(names, _RANGE_NAMES)
            if times and ranges:
                layouts.append((number, delimiter, names, times, ranges))
                break
    if not layouts:
        raise InputError(
            f"{path} has no header that names a time (time_s or utc) and a range with its unit "
            "(range_m, range_km or range_au)"
        )
    # A title such as "Range against time" is no header if a line with a unit, or a later one, could be.
    number, delimiter, names, times, ranges = next(
        (layout for layout in layouts if layout[-1][0].unit),
        next(layout for layout in layouts if layout[2] == layouts[-1][2]),
    )
    for found, what in ((times, "time"), (ranges, "range")):
        if found[1:]:
            raise InputError(f"{path} has {len(found)} columns of {what}: keep one")
    date = next((column for column in _columns(names, _DATE_NAMES) if column != times[0]), None)
    scale = next(iter(_columns(names, _SCALE_NAMES)), None)
    return Layout(number, delimiter, names, times[0], ranges[0], date, scale)
