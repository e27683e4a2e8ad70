"""Reads the vector tables and observer tables of JPL Horizons, as plain text, CSV or the API's JSON."""

import json
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.constants import astronomical_unit, day, kilo, minute, speed_of_light

from taus_models.errors import InputError
from taus_models.formats.horizons_rows import Row, rows_of
from taus_models.formats.text import parse_number
from taus_models.formats.trajectory import RangeTable, Site, Trajectory
from taus_models.formats.utc import add_seconds, parse_utc, seconds_since

__all__ = ["is_horizons", "parse_horizons"]

_START, _END = "$$SOE", "$$EOE"
_UNITS = {"KM-S": (kilo, 1.0), "KM-D": (kilo, day), "AU-D": (astronomical_unit, day)}
#: CT is the old name of TDB.
_SCALES = {"UT": "utc", "UTC": "utc", "TT": "tt", "TDB": "tdb", "CT": "tdb"}
_EARTH = "399"
_BODY_CENTRES = ("BODY CENTER", "GEOCENTRIC", "BODYCENTRIC", "HELIOCENTRIC", "BARYCENTRIC")
_J2000, _J2000_JD = datetime(2000, 1, 1, 12), 2451545
#: A Julian date is printed to 86 µs, so a time this near to a whole second is taken to be one.
_JD_ROUNDING_S = 5e-5
#: Nothing orbits lower than this many km, and nothing travels farther than as many au.
_KM_OR_AU = 200
_DEGREES_AN_HOUR = 15


def is_horizons(text: str) -> bool:
    """Whether `text` has the mark with which Horizons starts its rows."""
    return _START in text


@dataclass(frozen=True)
class _Table:
    """`runs` holds the rows, parted where Horizons has left some out."""

    path: Path
    head: str
    runs: list[list[Row]]
    foot: str

    def fact(self, name: str, required: bool = True) -> str:
        """The value of a line of the head, in upper case and without its remark in braces."""
        found = re.findall(rf"^\s*{name} *:([^{{\n]*)", self.head, re.MULTILINE | re.IGNORECASE)
        if required and not found:
            raise InputError(f"{self.path} lacks the line {name!r}: save Horizons' output with its header")
        return found[-1].strip().upper() if found else ""

    @property
    def columns(self) -> set[str]:
        return set(self.runs[0][0].cells)


def parse_horizons(text: str, path: Path) -> list[Trajectory] | RangeTable:
    """The states in the output `text`, from `path`, or its ranges if it gives no direction."""
    table = _table(text, path)
    observer = not table.fact("Output type", required=False) and "X" not in table.columns
    aberration = "LT" if observer else _aberration(table)
    centre, site, scale = _centre(table), _site(table), _scale(table)
    if table.columns >= {"X", "Y", "Z"} or (observer and table.columns & {"RA", "RA DEC"}):
        frame = "ICRF" if observer else _frame(table)
        states = _sightings if observer else _vectors
        return [
            Trajectory(
                centre,
                frame,
                scale,
                _epochs(table, run),
                states(table, run),
                site=site,
                aberration=aberration,
            )
            for run in table.runs
        ]
    if centre != _EARTH or table.runs[1:]:
        raise InputError(
            f"{path} has no positions, so its centre must be on the Earth and no rows may be cut off: "
            "ask Horizons for a vector table of states"
        )
    return _range_table(table, scale, observer, aberration != "NONE", site)


def _table(text: str, path: Path) -> _Table:
    if text.lstrip().startswith("{"):
        try:
            text = str(json.loads(text)["result"])
        except (ValueError, KeyError, RecursionError):
            raise InputError(f"{path} is not the whole of Horizons' JSON: fetch it again") from None
    head, _, rest = text.partition(_START)
    body, end, foot = rest.partition(_END)
    if not end:
        raise InputError(f"{path} has no {_END} after its rows: is it cut short?")
    if _START in foot:
        raise InputError(f"{path} holds several tables from Horizons: keep one")
    runs = [run for run in rows_of(head, body, path) if len(run) > 1]
    if not runs:
        raise InputError(f"{path} has fewer than 2 rows: ask Horizons for a longer span or a shorter step")
    return _Table(path, head, runs, foot)


def _aberration(table: _Table) -> Literal["NONE", "LT", "LT+S"]:
    kind = table.fact("Output type")
    if "CARTESIAN" not in kind or not kind.startswith(("GEOMETRIC", "LT", "ASTROMETRIC", "APPARENT")):
        raise InputError(f"{table.path} holds {kind.lower()}: ask Horizons for a vector table of states")
    if kind.startswith("GEOMETRIC"):
        return "NONE"
    return "LT+S" if kind.startswith(("LT+S", "APPARENT")) else "LT"


def _centre(table: _Table) -> str:
    name = table.fact("Center body name")
    number = re.search(r"\((-?\d+)\)$", name)
    return number[1] if number else name


def _site(table: _Table) -> Site | None:
    if table.fact("Center-site name") in _BODY_CENTRES:
        return None
    numbers = table.fact("Center geodetic").split(",")
    if _centre(table) != _EARTH or len(numbers) != 3:
        raise InputError(
            f"{table.path} is seen from a site that is not on the Earth: ask Horizons for a body's centre"
        )
    longitude, latitude, height_km = (parse_number(number, f"{table.path}, its site") for number in numbers)
    return longitude, latitude, height_km * kilo


def _scale(table: _Table) -> str:
    name = table.runs[0][0].scale
    if name not in _SCALES:
        raise InputError(f"{table.path} has times in {name}: ask Horizons for UT, TT or TDB, with no zone")
    return _SCALES[name]


def _frame(table: _Table) -> str:
    frame = f"{table.fact('Reference frame')} {table.fact('Coordinate syste?m', required=False)}".strip()
    if re.search("FK4|B1950|OF DATE|BODY", frame) or not re.search("ICRF|ECLIPTIC", frame):
        raise InputError(f"{table.path} is in the frame {frame}: ask Horizons for the ICRF or its ecliptic")
    return "ECLIPJ2000" if "ECLIPTIC" in frame else "ICRF"


def _epochs(table: _Table, rows: list[Row]) -> list[str]:
    """From the calendar date, unless that stops at minutes and there is a Julian date."""
    date = rows[0].cells.get("DATE", "")
    if date.count(":") < 2 and "JD" in rows[0].cells:
        return [_from_julian(row) for row in rows]
    uneven = "STEPS" in table.fact("Step-size", required=False)
    off_the_minute = re.search(r":\d\d:(?!00\.0+\b)\d\d\.", table.fact("Start time", required=False))
    if date.count(":") < 2 and (uneven or off_the_minute):
        raise InputError(f"{table.path} has times cut to minutes: ask Horizons for fractional seconds")
    return [parse_utc(row.cell("DATE"), row.where) for row in rows]


def _from_julian(row: Row) -> str:
    row.number("JD")
    try:
        seconds = float((Decimal(row.cell("JD")) - _J2000_JD) * int(day))
        seconds = round(seconds) if abs(seconds - round(seconds)) < _JD_ROUNDING_S else seconds
        return parse_utc((_J2000 + timedelta(seconds=seconds)).isoformat(), row.where)
    except ArithmeticError:
        raise InputError(f"{row.where}: {row.cell('JD')!r} is no Julian date") from None


def _units(table: _Table) -> tuple[float, float]:
    """A vector table's units of length and of time, in m and s."""
    name = table.fact("Output units")
    if name not in _UNITS:
        raise InputError(f"{table.path} has the units {name}: ask Horizons for one of {', '.join(_UNITS)}")
    return _UNITS[name]


def _vectors(table: _Table, rows: list[Row]) -> np.ndarray:
    length_m, time_s = _units(table)
    units = dict.fromkeys(("X", "Y", "Z"), length_m)
    if "VX" in table.columns:
        units |= dict.fromkeys(("VX", "VY", "VZ"), length_m / time_s)
    return np.array([[row.number(name) * unit for name, unit in units.items()] for row in rows])


def _ranges_m(table: _Table, rows: list[Row], observer: bool) -> np.ndarray:
    name = next((name for name in ("RG", "DELTA", "1-WAY_DOWN_LT", "1-WAY_LT") if name in table.columns), "")
    if not name:
        mend = "quantities 1 and 20" if observer else "a table of states"
        raise InputError(f"{table.path} has no range: ask Horizons for {mend}")
    values = np.array([row.number(name) for row in rows])
    if values.min() <= 0:
        raise InputError(f"{rows[values.argmin()].where}: the range is not positive")
    if name != "DELTA":
        return values * (_units(table)[0] if name == "RG" else minute * speed_of_light)
    # Only the notes under the table give the unit of delta, and they are often cut off.
    stated = re.search(r"deldot.*?Units:\s+(AU|KM)\s+and", table.foot, re.DOTALL)
    in_km = stated[1] == "KM" if stated else values.max() > _KM_OR_AU
    return values * (kilo if in_km else astronomical_unit)


def _angle(words: list[str], per_unit_deg: float, where: str) -> float:
    """Radians from decimal degrees, or from three words: units of `per_unit_deg`, minutes and seconds."""
    parts = [parse_number(word, where) for word in words]
    if len(parts) not in (1, 3):
        raise InputError(f"{where}: {' '.join(words)!r} is not an angle as Horizons writes one")
    size = sum(abs(part) / minute**place for place, part in enumerate(parts))
    return float(np.radians(np.copysign(size, parts[0]) * (per_unit_deg if parts[1:] else 1)))


def _sightings(table: _Table, rows: list[Row]) -> np.ndarray:
    """Positions from an observer table's range and astrometric direction."""
    angles = []
    for row in rows:
        words = (row.cells.get("RA DEC") or f"{row.cell('RA')} {row.cell('DEC')}").split()
        half = len(words) // 2
        angles.append((_angle(words[:half], _DEGREES_AN_HOUR, row.where), _angle(words[half:], 1, row.where)))
    ascension, declination = np.transpose(angles)
    across = np.cos(declination)
    directions = np.transpose([across * np.cos(ascension), across * np.sin(ascension), np.sin(declination)])
    return directions * _ranges_m(table, rows, observer=True)[:, None]


def _range_table(table: _Table, scale: str, observer: bool, retarded: bool, site: Site | None) -> RangeTable:
    rows = table.runs[0]
    epochs, ranges_m = _epochs(table, rows), _ranges_m(table, rows, observer)
    # A range corrected for light time is tagged on arrival, and a pass runs on the spacecraft's time.
    delays_s = ranges_m / speed_of_light * retarded
    start_utc = add_seconds(epochs[0], [-delays_s[0]], scale)[0]
    times_s = np.array(seconds_since(start_utc, epochs, scale)) - delays_s
    if np.any(np.diff(times_s) <= 0):
        raise InputError(f"{rows[np.argmax(np.diff(times_s) <= 0) + 1].where}: put the rows in order of time")
    warning = (
        f"{table.path} gives no direction, so both legs take its range from "
        f"{'its site' if site else 'the centre of the Earth'}"
        f"{', which is the downlink alone and up to 0.01 % off the two-way range' if retarded else ''}: "
        "a vector table of states does better"
    )
    return RangeTable(start_utc, times_s.tolist(), ranges_m.tolist(), (warning,))
