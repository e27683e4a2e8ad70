"""Light time from an ephemeris or a range table."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from scipy.constants import speed_of_light
from scipy.interpolate import BSpline, make_interp_spline

from taus_models.channel import planets
from taus_models.channel.arcs import SLACK_S, Arc, arcs_of, covering, times_after, uncovered
from taus_models.channel.axes import Array, orientation_doubts
from taus_models.channel.light_time import DEFAULT_START_UTC, ITERATIONS, Leg, LightTime
from taus_models.channel.orbit import TERMS, spacecraft_positions, station_path, zenith
from taus_models.errors import InputError
from taus_models.formats.geometry_file import read_geometry
from taus_models.formats.trajectory import RangeTable, Site, Trajectory
from taus_models.formats.utc import add_seconds, offline, seconds_since
from taus_models.scenario.schema import Geometry

_DEGREE = 5
_KNOT_STEP_S = 1.0
_MAX_KNOTS = 50_000
_MAX_RANGE_M = 1e14
_CHECKS = 50
#: Interpolation gets a warning if its error passes both of these. Relativity, which is left out, is as large.
_DOUBT_M, _DOUBT_SHARE = 1.0, 1e-8
#: A step between two arcs gets a warning from these sizes: at X band, a quarter cycle and a quarter hertz.
_STEP_M, _STEP_M_S = 0.01, 0.01


@dataclass(frozen=True)
class _Piece:
    """A leg's length from `low_s` on: `base_m`, and the small `change_m` from it."""

    low_s: float
    base_m: float
    change_m: BSpline

    @staticmethod
    def through(low_s: float, base_m: float, times_s: Array, changes_m: Array) -> "_Piece":
        if not base_m + np.max(abs(changes_m)) < _MAX_RANGE_M:
            raise InputError(f"the range is over the limit of {_MAX_RANGE_M:g} m: check the file's units")
        # With few rows the degree falls to what they fix: a line, a parabola or a cubic.
        degree = _DEGREE if len(times_s) > _DEGREE else min(3, len(times_s) - 1)
        return _Piece(low_s, base_m, make_interp_spline(times_s, changes_m, degree))


def light_time_from_file(geometry: Geometry, start_utc: str | None, duration_s: float) -> LightTime:
    """For a geometry that names a file. The pass starts at `start_utc`, or else where the file does."""
    path = Path(geometry.range_table or geometry.oem or "")
    content = read_geometry(path, bool(geometry.range_table), geometry.naif_id, start_utc, duration_s)
    try:
        if isinstance(content, RangeTable):
            return _from_table(content, start_utc, duration_s)
        site = (geometry.station_longitude_deg, geometry.station_latitude_deg, geometry.station_height_m)
        with offline():
            return _from_states(
                content, site if any(site) else content[0].site or site, start_utc, duration_s
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _leg(pieces: list[_Piece]) -> Leg:
    first, first_m = pieces[0], float(pieces[0].change_m(0.0))

    def change_s(time_s: Any) -> Any:
        change_m = first.change_m(time_s)
        for piece in pieces[1:]:
            later_m = piece.change_m(time_s) + (piece.base_m - first.base_m)
            change_m = np.where(time_s >= piece.low_s, later_m, change_m)
        return (change_m - first_m) / speed_of_light

    return Leg((Fraction(first.base_m) + Fraction(first_m)) / Fraction(speed_of_light), change_s)


def _from_table(table: RangeTable, start_utc: str | None, duration_s: float) -> LightTime:
    times_s, ranges_m = np.array(table.times_s), np.array(table.ranges_m)
    if table.start_utc is None:
        times_s -= times_s[0]
    elif start_utc:
        times_s += seconds_since(start_utc, [table.start_utc])[0]
    if times_s[0] > SLACK_S or times_s[-1] < duration_s - SLACK_S:
        raise InputError(uncovered(times_s[0], times_s[-1], duration_s))
    leg = _leg([_Piece.through(0.0, ranges_m[0], times_s, ranges_m - ranges_m[0])])
    return LightTime(leg, leg, start_utc or table.start_utc or DEFAULT_START_UTC, warnings=table.warnings)


def _from_states(
    trajectories: list[Trajectory], site: Site, start_utc: str | None, duration_s: float
) -> LightTime:
    zero_utc = start_utc or add_seconds(trajectories[0].epochs[0], [0.0], trajectories[0].scale)[0]
    arcs = _arcs(trajectories, zero_utc)
    if start_utc is None:
        shift_s = arcs[0].low_s
        zero_utc = add_seconds(zero_utc, [shift_s])[0]
        arcs = [
            replace(
                arc, epochs_s=arc.epochs_s - shift_s, low_s=arc.low_s - shift_s, high_s=arc.high_s - shift_s
            )
            for arc in arcs
        ]
    arcs = covering(arcs, duration_s)
    # One frame serves the whole pass, as the two differ by 1e-8 of the range.
    barycentric = any(arc.barycentric for arc in arcs)
    arcs = [replace(arc, barycentric=barycentric) for arc in arcs]
    ups, downs, elevations_deg, doubts_m = zip(*(_solve(arc, site, zero_utc) for arc in arcs), strict=True)

    delay_s = downs[0].base_m / speed_of_light
    warnings = orientation_doubts(times_after(zero_utc, np.array([-delay_s, duration_s + delay_s])))
    warnings += [text for arc in arcs for text in (*arc.warnings, *planets.doubts(arc.centre))]
    warnings += _steps(list(ups))
    if max(doubts_m) > max(_DOUBT_M, _DOUBT_SHARE * downs[0].base_m):
        warnings.append(
            f"between the states of the ephemeris the range may be about {max(doubts_m):,.0f} m off: "
            "give states that are closer together, or have more digits"
        )
    legs = _leg(list(ups)), _leg(list(downs))
    return LightTime(*legs, zero_utc, min(elevations_deg), tuple(dict.fromkeys(warnings)))


def _arcs(trajectories: list[Trajectory], start_utc: str) -> list[Arc]:
    arcs = [arc for trajectory in trajectories for arc in arcs_of(trajectory, start_utc)]
    if not arcs:
        raise InputError("it covers no span of time: check its epochs, and any USEABLE_START_TIME")
    return arcs


def _solve(arc: Arc, site: Site, start_utc: str) -> tuple[_Piece, _Piece, float, float]:
    """An arc's uplink and downlink, its lowest elevation, and an estimate of its interpolation's error."""
    span_s = max(arc.high_s - arc.low_s, _KNOT_STEP_S)
    count = min(max(ceil(span_s / _KNOT_STEP_S), _DEGREE) + 1, _MAX_KNOTS)
    times_s = arc.low_s + np.linspace(0, span_s, count)
    origin, spacecraft = spacecraft_positions(arc, start_utc, times_s)

    station = station_path(site, arc, start_utc, times_s[0], times_s[-1])
    rough_m = np.linalg.norm(origin + spacecraft - station(times_s), axis=1)
    if not np.max(rough_m) < _MAX_RANGE_M:
        raise InputError(f"the range is over the limit of {_MAX_RANGE_M:g} m: states must be in km and km/s")
    pieces = []
    for direction in (-1, 1):
        station_s = times_s + direction * rough_m / speed_of_light
        station = station_path(site, arc, start_utc, station_s[0], station_s[-1])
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
        pieces.append(_Piece.through(arc.low_s, base_m, times_s, changes_m))

    some = np.linspace(0, count - 1, _CHECKS).astype(int)
    sight = (base + moved[some]) / (base_m + changes_m[some, None])
    sine = np.sum(zenith(site, start_utc, station_s[some]) * sight, axis=1).min()
    # A polynomial of another degree shows the error: a higher one, if there are states enough.
    known = arc.states.size // 3
    terms = TERMS + 2 if known > TERMS else max(known - arc.states.shape[1] // 3, 2)
    other_origin, other = spacecraft_positions(arc, start_utc, times_s[some], terms)
    misses_m = np.sum((other_origin - origin + other - spacecraft[some]) * sight, axis=1)
    doubt_m = float(abs(misses_m).max()) if known > TERMS // 2 else 0.0
    return pieces[0], pieces[1], float(np.degrees(np.arcsin(np.clip(sine, -1, 1)))), doubt_m


def _steps(pieces: list[_Piece]) -> list[str]:
    """A warning of each place where one arc does not run smoothly into the next."""
    found = []
    for before, after in pairwise(pieces):
        step_m, step_m_s = (
            float(after.change_m(after.low_s, n) - before.change_m(after.low_s, n)) for n in (0, 1)
        )
        step_m += after.base_m - before.base_m
        if abs(step_m) > _STEP_M or abs(step_m_s) > _STEP_M_S:
            found.append(
                f"{after.low_s:.6g} s into the pass the ephemeris steps by {step_m:z.2f} m in range and "
                f"{step_m_s:z.2f} m/s in its rate, which may cost the loops their lock"
            )
    return found
