"""The spacecraft's and the station's paths in one inertial frame, from an arc of an ephemeris.

The frame is geocentric for an arc about the Earth or the Moon, and barycentric for any other. Times are
seconds from the start of the pass, and positions are rows of metres.
"""

from collections.abc import Callable
from math import ceil

import numpy as np
from astropy.constants import GM_earth, R_earth
from scipy.integrate import solve_ivp
from scipy.interpolate import KroghInterpolator, make_interp_spline

from taus_models.channel.arcs import Arc, times_after
from taus_models.channel.axes import Array, earth_fixed, site_m, to_icrf
from taus_models.channel.planets import EARTH, position_m
from taus_models.formats.trajectory import Site

Path = Callable[[Array], Array]

_J2 = 1.08263e-3
_NEAR_EARTH_M = 1e8
#: The positions and velocities that fix each polynomial, which is then of degree 7.
TERMS = 8
#: The Earth turns a quarter of a degree in this time; a quintic spline follows that to a nanometre.
_STATION_STEP_S = 60.0
_SPLINE_DEGREE = 5
_MAX_STATION_KNOTS = 100_000


def _smooth(position: Path, low_s: float, high_s: float) -> Path:
    """A spline of what is slow to compute, and whose rounding errors would else shake the carrier."""
    margin_s = _SPLINE_DEGREE * _STATION_STEP_S
    count = min(ceil((high_s - low_s + 2 * margin_s) / _STATION_STEP_S) + 1, _MAX_STATION_KNOTS)
    times_s = np.linspace(low_s - margin_s, high_s + margin_s, count)
    positions = position(times_s)
    spline = make_interp_spline(times_s, positions - positions[0], _SPLINE_DEGREE)
    return lambda times: positions[0] + spline(times)


def _body(body: int, arc: Arc, start_utc: str, low_s: float, high_s: float) -> Path:
    """A body's path in the frame of `arc`."""
    if body == EARTH and not arc.barycentric:
        return lambda times_s: np.zeros((len(times_s), 3))

    def position(times_s: Array) -> Array:
        times = times_after(start_utc, times_s)
        return position_m(body, times) - (0.0 if arc.barycentric else position_m(EARTH, times))

    return _smooth(position, low_s, high_s)


def station_path(site: Site, arc: Arc, start_utc: str, low_s: float, high_s: float) -> Path:
    """The station's position from `low_s` to `high_s`."""
    geocentric = _smooth(lambda at_s: site_m(site) @ earth_fixed(times_after(start_utc, at_s)), low_s, high_s)
    earth = _body(EARTH, arc, start_utc, low_s, high_s)
    return lambda times_s: geocentric(times_s) + earth(times_s)


def zenith(site: Site, start_utc: str, times_s: Array) -> Array:
    """Unit vectors straight up from the station."""
    up = site_m((*site[:2], site[2] + 1)) - site_m(site)
    return up @ earth_fixed(times_after(start_utc, times_s))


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


def spacecraft_positions(arc: Arc, start_utc: str, times_s: Array, terms: int = TERMS) -> tuple[Array, Array]:
    """A fixed point near the spacecraft, and its positions from there at the rising `times_s`.

    Near the Earth only the departure from a coasting orbit is interpolated. That keeps an ephemeris usable
    whose states are most of an orbit apart.
    """
    epochs_s, orders = arc.epochs_s, arc.states.shape[1] // 3
    count = min(terms // orders, len(epochs_s))
    firsts = np.clip(np.searchsorted(epochs_s, times_s, "right") - count // 2, 0, len(epochs_s) - count)
    used = slice(firsts[0], firsts[-1] + count)
    epochs_s, firsts = epochs_s[used], firsts - firsts[0]
    states = to_icrf(arc.axes, times_after(start_utc, epochs_s), arc.states[used])
    origin = np.pad(states[0, :3], (0, 3 * orders - 3))
    positions = _body(arc.centre, arc, start_utc, times_s[0], times_s[-1])(times_s)
    for first in np.unique(firsts):
        nodes_s, nodes, wanted = epochs_s[first:][:count], states[first:][:count] - origin, firsts == first
        if orders > 1 and arc.centre == EARTH and np.linalg.norm(states[first, :3]) < _NEAR_EARTH_M:
            coasting = _coasting(nodes_s, states[first])
            nodes = nodes - (coasting(nodes_s) - origin)
            positions[wanted] += (coasting(times_s[wanted]) - origin)[:, :3]
        polynomial = KroghInterpolator(np.repeat(nodes_s, orders), nodes.reshape(-1, 3))
        positions[wanted] += polynomial(times_s[wanted])
    return origin[:3], positions
