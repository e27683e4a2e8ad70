"""What the readers of geometry files give: a spacecraft's states, or its ranges alone."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

__all__ = ["RangeTable", "Site", "Trajectory"]

#: Longitude east and latitude in degrees, and height in metres, on the WGS 84 ellipsoid.
Site = tuple[float, float, float]


@dataclass(frozen=True)
class Trajectory:
    """A run of states, in the file's own terms. A state is a position in m and, if known, a velocity in m/s.

    `centre` is a body's name or NAIF number, and `site` a place on the Earth that stands in for its centre.
    All times are ISO 8601 in the time scale `scale`. With the `aberration` "LT", a position is where the
    spacecraft was when light left it for the centre; with "LT+S" it also holds the stellar aberration.
    `barycentric` asks for light times in the solar system's frame, whatever the centre.
    """

    centre: str
    frame: str
    scale: str
    epochs: list[str]
    states: NDArray[np.float64]
    usable_from: str | None = None
    usable_to: str | None = None
    frame_epoch: str | None = None
    site: Site | None = None
    aberration: Literal["NONE", "LT", "LT+S"] = "NONE"
    barycentric: bool = False


@dataclass(frozen=True)
class RangeTable:
    """Ranges at rising times. Those count from `start_utc`, which a table in plain seconds does not have."""

    start_utc: str | None
    times_s: list[float]
    ranges_m: list[float]
    warnings: tuple[str, ...] = ()
