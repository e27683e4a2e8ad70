"""Turns the axes of an ephemeris into those of the ICRF, by the IAU's models of 2006 and 2000."""

import re
from collections.abc import Callable

import erfa
import numpy as np
from astropy import units
from astropy.time import Time, TimeDelta
from astropy.utils import iers
from numpy.typing import NDArray

from taus_models.channel.planets import EARTH, MARS
from taus_models.errors import InputError
from taus_models.formats.trajectory import Site

__all__ = ["OF_DATE", "Axes", "axes_of", "earth_fixed", "orientation_doubts", "site_m", "to_icrf"]

Array = NDArray[np.float64]
#: Gives for each time the matrix that takes a vector from the ICRF to these axes.
Axes = Callable[[Time], Array]

_OBLIQUITY_RAD = 84381.448 * erfa.DAS2R
#: Mars's pole at J2000 and its drift in a century, as right ascension and declination (IAU 2009).
_MARS_POLE_DEG, _MARS_DRIFT_DEG = (317.68143, 52.88650), (-0.1061, -0.0609)
_RATE_STEP_S = 10.0
_EQUATOR_M_S = 465.1
#: Predicted Earth orientation gets a warning once its own error moves a station this far.
_DOUBT_M = 0.3


def _tt(times: Time) -> tuple[Array, Array]:
    return times.tt.jd1, times.tt.jd2


def _ut1(times: Time) -> tuple[Array, Array]:
    return times.ut1.jd1, times.ut1.jd2


def _fixed(matrix: Array) -> Axes:
    return lambda times: np.broadcast_to(matrix, (len(times), 3, 3))


def _mean_of_date(times: Time) -> Array:
    return erfa.pmat06(*_tt(times))


def _true_of_date(times: Time) -> Array:
    return erfa.pnm06a(*_tt(times))


def _greenwich(times: Time) -> Array:
    """Turning with the Earth, about its true pole."""
    return erfa.rz(erfa.era00(*_ut1(times)), erfa.c2i06a(*_tt(times)))


def _teme(times: Time) -> Array:
    return erfa.rz(-erfa.gmst82(*_ut1(times)), _greenwich(times))


def earth_fixed(times: Time) -> Array:
    """The ITRF. Outside its table, the pole stays where the table leaves it."""
    *pole, _ = iers.earth_orientation_table.get().pm_xy(times, return_status=True)
    x_rad, y_rad = (angle.to_value(units.rad) for angle in pole)
    return erfa.pom00(x_rad, y_rad, erfa.sp00(*_tt(times))) @ _greenwich(times)


def _mars_equator(times: Time) -> Array:
    """x points to where that equator rises through the ICRF's."""
    centuries = (times.tt.jd - erfa.DJ00) / erfa.DJC
    ascension, declination = np.radians(_MARS_POLE_DEG + np.outer(centuries, _MARS_DRIFT_DEG)).T
    return erfa.rx(np.pi / 2 - declination, erfa.rz(np.pi / 2 + ascension, np.eye(3)))


#: The axes that drift, and that REF_FRAME_EPOCH can therefore hold still.
OF_DATE = (_mean_of_date, _true_of_date, _teme, _mars_equator)
_FRAME_BIAS = erfa.bp06(erfa.DJ00, 0.0)[0]
#: The names of each frame, without their marks, and the centres that it may have if not all.
_FRAMES: tuple[tuple[str, Axes, tuple[int, ...]], ...] = (
    (r"[GI]CR[FS]\d?", _fixed(np.eye(3)), ()),
    (r"EME2000|EME2K|J2000|(?:EARTH)?MJ2000EQ", _fixed(_FRAME_BIAS), ()),
    (r"ECLIPJ2000", _fixed(erfa.rx(_OBLIQUITY_RAD, np.eye(3))), ()),
    (r"(?:EARTH)?MJ2000EC", _fixed(erfa.rx(_OBLIQUITY_RAD, _FRAME_BIAS)), ()),
    (r"ITRF.*|GRC", earth_fixed, (EARTH,)),
    (r"TDR|GTOD|EFG|PEF", _greenwich, (EARTH,)),
    (r"TEME.*", _teme, (EARTH,)),
    (r"TOD(?:EARTH|EQ)?|TRUEOFDATE", _true_of_date, (EARTH,)),
    (r"MOD(?:EARTH|EQ)?|MEANOFDATE", _mean_of_date, (EARTH,)),
    (r"MCI", _mars_equator, MARS),
)


def axes_of(frame: str, centre: int) -> Axes:
    """The axes that an ephemeris about the body `centre` calls `frame`."""
    for names, axes, centres in _FRAMES:
        if re.fullmatch(names, re.sub(r"[\s_-]", "", frame)) and centre in (centres or (centre,)):
            return axes
    raise InputError(
        f"REF_FRAME = {frame} is not known at this centre: use EME2000, ICRF or GCRF; "
        "at the Earth also ITRF, GTOD, TEME, TOD or MOD; at Mars also MCI"
    )


def to_icrf(axes: Axes, times: Time, states: Array) -> Array:
    """`states` on the axes of the ICRF. Each is a position, with or without a velocity."""
    turned = states.reshape(len(states), -1, 3) @ axes(times)
    if turned.shape[1] > 1:
        # The axes' own turning, by a central difference of the fourth order.
        near, far = (
            axes(times + step) - axes(times - step)
            for step in TimeDelta([_RATE_STEP_S, 2 * _RATE_STEP_S], format="sec")
        )
        turned[:, 1:] += states[:, None, :3] @ ((8 * near - far) / (12 * _RATE_STEP_S))
    return turned.reshape(states.shape)


def site_m(site: Site) -> Array:
    """A site's position in the ITRF."""
    return erfa.gd2gc(erfa.WGS84, *np.radians(site[:2]), site[2])


def orientation_doubts(times: Time) -> list[str]:
    """Warnings for a station that is used at `times`, if the Earth's orientation is not known then."""
    table = iers.earth_orientation_table.get()
    days, wanted = table["MJD"].value, times.utc.mjd
    first, last = Time(days[[0, -1]], format="mjd").strftime("%Y-%m-%d")
    mend = "pip install --upgrade astropy-iers-data"
    if wanted.min() < days[0] or wanted.max() > days[-1]:
        late = wanted.max() > days[-1]
        side = f"past the Earth orientation data, which end on {last}"
        side = side if late else f"before the Earth orientation data, which start on {first}"
        return [
            f"the pass lies {side}, so the station may be hundreds of metres off" + f": {mend}" * int(late)
        ]
    if "e_UT1_UTC_A" in table.colnames:
        row = int(np.searchsorted(days, wanted.max()))
        error_m = table["e_UT1_UTC_A"][row].to_value(units.s) * _EQUATOR_M_S
        if table["UT1Flag"][row] == "P" and error_m > _DOUBT_M:
            return [
                "the pass lies past the measured Earth orientation data, and their prediction places "
                f"the station to about {error_m:.1f} m: {mend}"
            ]
    return []
