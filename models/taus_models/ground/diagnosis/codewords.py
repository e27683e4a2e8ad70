"""The turbo and LDPC formats that the long markers in some symbols point to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...scenario.framing import BLOCK_CODES
from ...scenario.told import DownlinkFormat
from ..decoding.frames import long_marker_pattern
from .markers import Run

#: Where no two markers are a frame apart, so many of each kind are tried.
_LONE_MARKERS = 2


@dataclass(frozen=True)
class Lead:
    """A code and length, with the symbols from each marker that may start a frame.

    `spaced` is true if each of those markers has another a frame later.
    """

    downlink: DownlinkFormat
    starts: list[NDArray[np.float32]]
    spaced: bool


def leads(downlink: DownlinkFormat, runs: Sequence[Run]) -> list[Lead]:
    """Those that the markers' spacing shows, the commonest first, or else all that have a marker."""
    found = [_lead(candidate, marker, runs) for candidate, marker in _formats(downlink)]
    spaced = sorted((lead for lead in found if lead.spaced), key=lambda lead: -len(lead.starts))
    return spaced or [lead for lead in found if lead.starts]


def _formats(downlink: DownlinkFormat) -> Iterator[tuple[DownlinkFormat, bytes]]:
    for coding, code in BLOCK_CODES.items():
        for frame_bytes in code.frame_bytes:
            keys: dict[str, Any] = {"coding": coding, "frame_bytes": frame_bytes, "precoding": "none"}
            yield replace(downlink, crc=downlink.crc or code.family == "turbo", **keys), code.marker


def _lead(downlink: DownlinkFormat, marker: bytes, runs: Sequence[Run]) -> Lead:
    marked = [(run.soft, run.long_markers[marker]) for run in runs]
    length = downlink.frame_symbols
    spaced = [soft[edge:] for soft, edges in marked for edge in np.intersect1d(edges, edges - length)]
    if spaced:
        return Lead(downlink, spaced, True)
    signs = long_marker_pattern(marker).symbols
    whole = [soft[edge:] for soft, edges in marked for edge in edges if len(soft) - edge >= length]
    whole.sort(key=lambda soft: -abs(soft[: len(signs)] @ signs) / np.linalg.norm(soft[: len(signs)]))
    return Lead(downlink, whole[:_LONE_MARKERS], False)
