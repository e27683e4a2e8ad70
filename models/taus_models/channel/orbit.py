"""The spacecraft's and the station's paths in one inertial frame, from an ephemeris segment.

The frame is geocentric for an ephemeris centred on the Earth, and barycentric for any other. Times are
seconds from the start of the pass, and positions are rows of metres.
"""

from collections.abc import Callable
from math import ceil

import numpy as np
from astropy import units
from astropy.constants import GM_earth, R_earth
from astropy.coordinates import (
    GCRS,
    ITRS,
    TEME,
    CartesianDifferential,
    CartesianRepresentation,
    EarthLocation,
    get_body_barycentric,
)
from astropy.time import Time, TimeDelta
from erfa import bp06
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.interpolate import KroghInterpolator, make_interp_spline

from taus_models.errors import InputError
from taus_models.formats.oem import OemSegment
from taus_models.scenario.schema import Geometry

Array = NDArray[np.float64]
Path = Callable[[Array], Array]

_J2 = 1.08263e-3
_J2000_JD = 2451545.0
_NEAR_EARTH_M = 1e8
_BARYCENTRES = ("SOLAR SYSTEM BARYCENTER", "SSB")
_BODIES = ("SUN", "MOON", "MERCURY", "VENUS", "MARS", "JUPITER", "SATURN", "URANUS", "NEPTUNE")
_ICRF_AXES = ("GCRF", "GCRS", "ICRF", "ICRS")
_MEAN_J2000 = ("EME2000", "J2000")
#: States in each Hermite polynomial, which is then of degree 7.
_NODES = 4
#: The Earth turns a quarter of a degree in this time; a quintic spline follows that to a nanometre.
_STATION_STEP_S = 60.0
_SPLINE_DEGREE = 5
_MAX_STATION_KNOTS = 100_000


def _times(start_utc: str, times_s: Array) -> Time:
    return Time(start_utc, scale="utc").tai + TimeDelta(times_s, format="sec")


def _smooth(position: Path, low_s: float, high_s: float) -> Path:
    """A spline of what is slow to compute, and whose rounding errors would else shake the carrier."""
    margin_s = _SPLINE_DEGREE * _STATION_STEP_S
    count = min(ceil((high_s - low_s + 2 * margin_s) / _STATION_STEP_S) + 1, _MAX_STATION_KNOTS)
    times_s = np.linspace(low_s - margin_s, high_s + margin_s, count)
    positions = position(times_s)
    spline = make_interp_spline(times_s, positions - positions[0], _SPLINE_DEGREE)
    return lambda times: positions[0] + spline(times)


def _body(name: str, start_utc: str, low_s: float, high_s: float) -> Path:
    def position(times_s: Array) -> Array:
        found = get_body_barycentric(name.lower(), _times(start_utc, times_s), ephemeris="builtin")
        return found.xyz.to_value(units.m).T

    return _smooth(position, low_s, high_s)


def _centre(segment: OemSegment) -> str:
    name = segment.metadata["CENTER_NAME"].replace("_", " ").replace("BARYCENTRE", "BARYCENTER")
    body = name.removesuffix(" BARYCENTER")
    if name == "EARTH" or name in _BARYCENTRES:
        return name
    if body not in _BODIES:
        raise InputError(f"CENTER_NAME = {name} is not known: use the Earth, Moon, Sun, a planet or the SSB")
    return body


def station_path(
    geometry: Geometry, segment: OemSegment, start_utc: str, low_s: float, high_s: float
) -> tuple[Path, Path]:
    """The station's position from `low_s` to `high_s`, and the unit vector to its zenith."""

    def site(height_m: float) -> Path:
        place = EarthLocation.from_geodetic(
            geometry.station_longitude_deg, geometry.station_latitude_deg, height_m
        )
        return lambda times_s: place.get_gcrs_posvel(_times(start_utc, times_s))[0].xyz.to_value(units.m).T

    ground, above = site(geometry.station_height_m), site(geometry.station_height_m + 1)
    geocentric = _smooth(ground, low_s, high_s)
    earth = _body("EARTH", start_utc, low_s, high_s) if _centre(segment) != "EARTH" else lambda _: 0.0
    return (
        lambda times_s: geocentric(times_s) + earth(times_s),
        lambda times_s: above(times_s) - ground(times_s),
    )


def _inertial(segment: OemSegment, states: Array, times: Time) -> Array:
    """`states` on the axes of the ICRF."""
    frame = segment.metadata["REF_FRAME"]
    if frame in _ICRF_AXES:
        return states
    if frame in _MEAN_J2000:
        return (states.reshape(-1, 2, 3) @ bp06(_J2000_JD, 0.0)[0]).reshape(-1, 6)
    if _centre(segment) != "EARTH" or not frame.startswith(("ITRF", "TEME")):
        raise InputError(
            f"REF_FRAME = {frame} is not known: use EME2000, ICRF or GCRF, or ITRF or TEME at the Earth"
        )
    velocity = CartesianDifferential(states[:, 3:].T * units.m / units.s)
    given = CartesianRepresentation(states[:, :3].T * units.m, differentials=velocity)
    moved = (TEME if frame == "TEME" else ITRS)(given, obstime=times).transform_to(GCRS(obstime=times))
    return np.hstack(
        [moved.cartesian.xyz.to_value(units.m).T, moved.velocity.d_xyz.to_value(units.m / units.s).T]
    )


def _gravity(_: float, state: Array) -> Array:
    position, radius = state[:3], max(float(np.linalg.norm(state[:3])), R_earth.value / 2)
    bulge = (
        1.5 * _J2 * (R_earth.value / radius) ** 2 * (np.array([1, 1, 3]) - 5 * (position[2] / radius) ** 2)
    )
    return np.concatenate([state[3:], -GM_earth.value / radius**3 * position * (1 + bulge)])


def _coasting(times_s: Array, first: Array) -> Path:
    """States of an orbit round the oblate Earth through the state `first`, over `times_s`."""
    span = (times_s[0], times_s[-1])
    orbit = solve_ivp(_gravity, span, first, "DOP853", dense_output=True, rtol=1e-13, atol=1e-7).sol
    return lambda times: orbit(times).T


def spacecraft_positions(
    segment: OemSegment, epochs_s: Array, start_utc: str, times_s: Array
) -> tuple[Array, Array]:
    """A fixed point near the spacecraft, and its positions from there at the rising `times_s`.

    Near the Earth only the departure from a coasting orbit is interpolated. That keeps an ephemeris usable
    whose states are most of an orbit apart.
    """
    count, centre = min(_NODES, len(epochs_s)), _centre(segment)
    firsts = np.clip(np.searchsorted(epochs_s, times_s, "right") - count // 2, 0, len(epochs_s) - count)
    used = slice(firsts[0], firsts[-1] + count)
    epochs_s, firsts = epochs_s[used], firsts - firsts[0]
    states = _inertial(segment, np.array(segment.states[used]), _times(start_utc, epochs_s))
    origin = np.concatenate([states[0, :3], np.zeros(3)])
    positions = np.zeros((len(times_s), 3))
    for first in np.unique(firsts):
        nodes_s, nodes, wanted = epochs_s[first:][:count], states[first:][:count] - origin, firsts == first
        if centre == "EARTH" and np.linalg.norm(states[first, :3]) < _NEAR_EARTH_M:
            coasting = _coasting(nodes_s, states[first])
            nodes = nodes - (coasting(nodes_s) - origin)
            positions[wanted] = (coasting(times_s[wanted]) - origin)[:, :3]
        hermite = KroghInterpolator(np.repeat(nodes_s, 2), nodes.reshape(-1, 3))
        positions[wanted] += hermite(times_s[wanted])
    if centre in _BODIES:
        positions += _body(centre, start_utc, times_s[0], times_s[-1])(times_s)
    return origin[:3], positions
