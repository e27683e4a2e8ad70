"""Light time from an orbit ephemeris or a range table."""

from fractions import Fraction
from math import ceil
from pathlib import Path

import numpy as np
from scipy.constants import speed_of_light
from scipy.interpolate import make_interp_spline

from taus_models.channel.light_time import DEFAULT_START_UTC, ITERATIONS, Leg, LightTime
from taus_models.channel.orbit import Array, spacecraft_positions, station_path
from taus_models.errors import InputError
from taus_models.formats.oem import OemSegment, read_oem
from taus_models.formats.range_table import read_range_table
from taus_models.formats.utc import add_seconds, offline, parse_utc, seconds_since
from taus_models.scenario.schema import Geometry

#: astropy's name for each time system, and the seconds to add to reach that scale.
_SCALES = {name: (name.lower(), 0) for name in ("UTC", "TAI", "TT", "TDB", "TCB", "TCG")} | {
    "GPS": ("tai", 19)
}
_DEGREE = 5
_KNOT_STEP_S = 1.0
_MAX_KNOTS = 50_000
_MAX_RANGE_M = 1e14
#: Slack for the rounding of time tags.
_SLACK_S = 1e-6
_ELEVATION_CHECKS = 50


def light_time_from_file(geometry: Geometry, start_utc: str | None, duration_s: float) -> LightTime:
    """For a geometry that names a file. The pass starts at `start_utc`, or else where the file does."""
    if geometry.range_table:
        return _from_table(Path(geometry.range_table), start_utc, duration_s)
    path = Path(geometry.oem or "")
    segments = read_oem(path)
    try:
        with offline():
            return _from_oem(geometry, segments, start_utc, duration_s)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _leg(base_m: float, times_s: Array, changes_m: Array) -> Leg:
    if not base_m + np.max(abs(changes_m)) < _MAX_RANGE_M:
        raise InputError(f"the range is over the limit of {_MAX_RANGE_M:g} m: check the file's units")
    # With few rows the degree falls to what they fix: a line, a parabola or a cubic.
    degree = _DEGREE if len(times_s) > _DEGREE else min(3, len(times_s) - 1)
    spline = make_interp_spline(times_s, changes_m, degree)
    first_m = float(spline(0.0))
    start_s = (Fraction(base_m) + Fraction(first_m)) / Fraction(speed_of_light)
    return Leg(start_s, lambda time_s: (spline(time_s) - first_m) / speed_of_light)


def _uncovered(low_s: float, high_s: float, duration_s: float) -> str:
    return (
        f"it covers {low_s:.10g} s to {high_s:.10g} s from the start of the pass, "
        f"which lasts {duration_s:g} s: change geometry.start_utc or duration_s"
    )


def _from_table(path: Path, start_utc: str | None, duration_s: float) -> LightTime:
    table = read_range_table(path)
    times_s, ranges_m = np.array(table.times_s), np.array(table.ranges_m)
    if table.start_utc is None:
        times_s -= times_s[0]
    elif start_utc:
        times_s += seconds_since(start_utc, [table.start_utc])[0]
    if times_s[0] > _SLACK_S or times_s[-1] < duration_s - _SLACK_S:
        raise InputError(f"{path}: {_uncovered(times_s[0], times_s[-1], duration_s)}")
    leg = _leg(ranges_m[0], times_s, ranges_m - ranges_m[0])
    return LightTime(leg, leg, start_utc or table.start_utc or DEFAULT_START_UTC)


def _scale(segment: OemSegment) -> tuple[str, int]:
    system = segment.metadata["TIME_SYSTEM"]
    if system not in _SCALES:
        raise InputError(f"TIME_SYSTEM = {system} is not known: use one of {', '.join(_SCALES)}")
    return _SCALES[system]


def _usable(segment: OemSegment) -> list[str]:
    keys = {"USEABLE_START_TIME": segment.epochs[0], "USEABLE_STOP_TIME": segment.epochs[-1]}
    return [parse_utc(segment.metadata.get(key, epoch), key) for key, epoch in keys.items()]


def _covering(segments: list[OemSegment], start_utc: str, duration_s: float) -> tuple[OemSegment, Array]:
    """The segment that holds the whole pass, and its epochs in seconds from the start."""
    spans = []
    for segment in segments:
        scale, ahead_s = _scale(segment)
        times_s = np.array(seconds_since(start_utc, _usable(segment) + segment.epochs, scale)) + ahead_s
        (low_s, high_s), epochs_s = times_s[:2], times_s[2:]
        if np.any(np.diff(epochs_s) <= 0):
            late = segment.epochs[int(np.argmax(np.diff(epochs_s) <= 0)) + 1]
            raise InputError(f"the state at {late} is not later than the one before: put them in order")
        spans.append((max(low_s, epochs_s[0]), min(high_s, epochs_s[-1])))
        if spans[-1][0] <= _SLACK_S and spans[-1][1] >= duration_s - _SLACK_S:
            return segment, epochs_s
    nearest = min(spans, key=lambda span: max(span[0], -span[1]))
    raise InputError(
        ("no one segment holds the pass. " if spans[1:] else "") + _uncovered(*nearest, duration_s)
    )


def _from_oem(
    geometry: Geometry, segments: list[OemSegment], start_utc: str | None, duration_s: float
) -> LightTime:
    if start_utc is None:
        scale, ahead_s = _scale(segments[0])
        start_utc = add_seconds(max(_usable(segments[0])[0], segments[0].epochs[0]), [ahead_s], scale)[0]
    segment, epochs_s = _covering(segments, start_utc, duration_s)
    count = min(max(ceil(duration_s / _KNOT_STEP_S), _DEGREE) + 1, _MAX_KNOTS)
    times_s = np.linspace(0, max(duration_s, _KNOT_STEP_S), count)
    origin, spacecraft = spacecraft_positions(segment, epochs_s, start_utc, times_s)

    station, _ = station_path(geometry, segment, start_utc, 0, times_s[-1])
    rough_m = np.linalg.norm(origin + spacecraft - station(times_s), axis=1)
    if not np.max(rough_m) < _MAX_RANGE_M:
        raise InputError(f"the range is over the limit of {_MAX_RANGE_M:g} m: states must be in km and km/s")
    legs = []
    for direction in (-1, 1):
        station_s = times_s + direction * rough_m / speed_of_light
        station, zenith = station_path(geometry, segment, start_utc, station_s[0], station_s[-1])
        anchor = station(station_s[:1])[0]
        base = origin + spacecraft[0] - anchor
        base_m = float(np.linalg.norm(base))
        for _ in range(ITERATIONS):
            # The difference of two long ranges, formed so that its rounding is that of the small moves.
            moved = spacecraft - spacecraft[0] - (station(station_s) - anchor)
            changes_m = np.sum(moved * (2 * base + moved), axis=1) / (
                np.linalg.norm(base + moved, axis=1) + base_m
            )
            station_s = times_s + direction * (base_m + changes_m) / speed_of_light
        legs.append(_leg(base_m, times_s, changes_m))

    some = np.linspace(0, count - 1, _ELEVATION_CHECKS).astype(int)
    sines = np.sum(zenith(station_s[some]) * (base + moved[some]), axis=1) / (base_m + changes_m[some])
    return LightTime(legs[0], legs[1], start_utc, float(np.degrees(np.arcsin(np.clip(sines.min(), -1, 1)))))
