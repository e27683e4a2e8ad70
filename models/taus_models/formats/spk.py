"""Reads a spacecraft's states from a SPICE kernel of type SPK, through the optional package spiceypy."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import spiceypy as spice
from numpy.typing import NDArray
from scipy.constants import kilo

from taus_models.errors import InputError
from taus_models.formats.trajectory import Trajectory
from taus_models.formats.utc import add_seconds, offline, seconds_since

__all__ = ["read_spk"]

_J2000 = "2000-01-01T12:00:00"
_EARTH = 399
#: A segment about one of these is solved in the Earth's frame.
_NEAR_EARTH = (3, 301, _EARTH)
#: Bodies that taus can place itself, and to which a kernel may therefore tie a segment's centre.
_ANCHORS = (_EARTH, 301, *range(1, 11), 0)
#: Small bodies are numbered from here up, and spacecraft below 0.
_FIRST_SMALL_BODY = 1000
_STEP_S = 10.0
_MIN_STATES = 5
_MAX_STATES = 20_000
#: States are taken this far beyond the pass, which covers the rounding of a float's time.
_MARGIN_S = 20.0
_DESCRIPTOR_WORDS = 5


@dataclass(frozen=True)
class _Segment:
    """Times are seconds of TDB from J2000."""

    target: int
    centre: int
    first_s: float
    last_s: float
    descriptor: Any


def read_spk(path: Path, naif_id: int | None, start_utc: str | None, duration_s: float) -> list[Trajectory]:
    """The states of the body `naif_id` over a pass, which starts with the kernel if `start_utc` is None."""
    handle = None
    try:
        handle = spice.spklef(str(path))
        windows = list(_windows(_of_target(list(_segments(handle)), naif_id, path)))
        if not windows:
            raise InputError(f"{path} covers no span of time: is it the right file?")
        start_s = windows[0][0] if start_utc is None else _tdb_s(start_utc)
        if not any(first_s - _MARGIN_S <= start_s <= last_s for first_s, last_s, _ in windows):
            ends = _epochs([windows[0][0], windows[-1][1]])
            first, last = (add_seconds(epoch, [0.0], "tdb")[0] for epoch in ends)
            raise InputError(
                f"{path} has no state at {start_utc}: it runs from {first[:19]} to {last[:19]} UTC, "
                "perhaps with gaps. Change geometry.start_utc"
            )
        low_s, high_s = start_s - _MARGIN_S, start_s + duration_s + _MARGIN_S
        return [
            _sampled(handle, segment, max(first_s, low_s), min(last_s, high_s), path)
            for first_s, last_s, segment in windows
            if first_s < high_s and last_s > low_s
        ]
    except spice.SpiceyError as error:
        raise InputError(f"SPICE cannot read {path}, which may be cut short: {error.short}") from None
    finally:
        if handle is not None:
            spice.spkuef(handle)


def _segments(handle: int) -> Iterator[_Segment]:
    spice.dafbfs(handle)
    while spice.daffna():
        descriptor = spice.dafgs()[:_DESCRIPTOR_WORDS]
        (first_s, last_s), (target, centre, *_) = spice.dafus(descriptor, 2, 6)
        yield _Segment(int(target), int(centre), first_s, last_s, descriptor)


def _of_target(segments: list[_Segment], naif_id: int | None, path: Path) -> list[_Segment]:
    bodies = sorted({segment.target for segment in segments})
    spacecraft = [body for body in bodies if body < 0]
    likely = spacecraft or [body for body in bodies if body >= _FIRST_SMALL_BODY] or bodies
    if naif_id is None and len(likely) == 1:
        naif_id = likely[0]
    if naif_id not in bodies:
        raise InputError(
            f"{path} holds the bodies {', '.join(map(str, bodies))}: set geometry.naif_id to the spacecraft"
        )
    return [segment for segment in segments if segment.target == naif_id]


def _windows(segments: list[_Segment]) -> Iterator[tuple[float, float, _Segment]]:
    """The spans in which each segment rules, in order of time. Of two that overlap, the later one does."""
    firsts_s, lasts_s = np.array([(segment.first_s, segment.last_s) for segment in segments]).T

    def ruler(span: tuple[float, float]) -> int:
        return int(np.flatnonzero((firsts_s <= span[0]) & (lasts_s >= span[1])).max(initial=-1))

    for index, group in groupby(pairwise(np.union1d(firsts_s, lasts_s).tolist()), ruler):
        spans = list(group)
        if index >= 0:
            yield spans[0][0], spans[-1][1], segments[index]


def _tdb_s(utc: str) -> float:
    """To within the 2 ms by which TDB wanders."""
    return -seconds_since(utc, [_J2000], "tdb")[0]


def _epochs(times_s: Any) -> list[str]:
    from astropy.time import Time, TimeDelta

    with offline():
        return list(
            map(str, (Time(_J2000, scale="tdb", precision=9) + TimeDelta(times_s, format="sec")).isot)
        )


def _sampled(handle: int, segment: _Segment, first_s: float, last_s: float, path: Path) -> Trajectory:
    count = min(max(ceil((last_s - first_s) / _STEP_S) + 1, _MIN_STATES), _MAX_STATES)
    times_s = np.linspace(first_s, last_s, count)
    states = np.zeros((count, 6))
    for row, time_s in enumerate(times_s):
        frame, state, _ = spice.spkpvn(handle, segment.descriptor, time_s)
        try:
            states[row] = spice.sxform(spice.frmnam(frame), "J2000", time_s) @ state
        except spice.SpiceyError:
            raise InputError(
                f"{path} is in the frame {spice.frmnam(frame) or frame}, which needs other kernels: "
                "write it in an inertial frame, such as J2000"
            ) from None
    centre, offsets = _anchored(segment.centre, times_s)
    # SPICE's J2000 is the ICRF.
    return Trajectory(
        str(centre),
        "ICRF",
        "tdb",
        _epochs(times_s),
        (states + offsets) * kilo,
        barycentric=segment.centre not in _NEAR_EARTH,
    )


def _anchored(centre: int, times_s: NDArray[np.float64]) -> tuple[int, Any]:
    """The first anchor to which the kernel itself ties `centre`, and the states of `centre` from there."""
    for anchor in _ANCHORS:
        try:
            return anchor, np.array([spice.spkgeo(centre, at_s, "J2000", anchor)[0] for at_s in times_s])
        except spice.SpiceyError:
            continue
    return centre, 0.0
