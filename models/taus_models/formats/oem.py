"""Reads a CCSDS orbit ephemeris message (OEM), in keyword or XML form."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from defusedxml import ElementTree
from scipy.constants import kilo

from taus_models.errors import InputError
from taus_models.formats.text import parse_number
from taus_models.formats.trajectory import Trajectory
from taus_models.formats.utc import TIME_SCALES, parse_utc

__all__ = ["parse_oem"]

_REQUIRED = ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")
_STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_WITH_ACCELERATION = 9
_CLOCK = re.compile(r"\d\d?:\d\d")
_TIME_WORDS = 4


@dataclass
class _Segment:
    """One block of states. `metadata` is in upper case; a state is position and velocity, in m and m/s."""

    metadata: dict[str, str] = field(default_factory=dict)
    epochs: list[str] = field(default_factory=list)
    states: list[list[float]] = field(default_factory=list)

    def add(self, words: list[str], where: str) -> None:
        count = next((n for n, word in enumerate(words[:_TIME_WORDS], 1) if _CLOCK.match(word)), 1)
        epoch, numbers = " ".join(words[:count]), words[count:]
        if len(numbers) not in (len(_STATE), _WITH_ACCELERATION):
            raise InputError(f"{where}: a state is a time and 6 or 9 numbers, with spaces between them")
        self.epochs.append(parse_utc(epoch, where))
        self.states.append([parse_number(word, where) * kilo for word in numbers[: len(_STATE)]])

    def trajectory(self, path: Path) -> Trajectory:
        for key in _REQUIRED:
            if not self.metadata.get(key):
                raise InputError(f"{path} lacks {key}: add it between META_START and META_STOP")
        centre, frame, system = (self.metadata[key] for key in _REQUIRED)
        if system.lower() not in TIME_SCALES:
            known = ", ".join(TIME_SCALES).upper()
            raise InputError(f"{path}: TIME_SYSTEM = {system} is not known: use one of {known}")
        first, last, frame_epoch = (
            parse_utc(self.metadata[key], f"{path}, {key}") if self.metadata.get(key) else None
            for key in ("USEABLE_START_TIME", "USEABLE_STOP_TIME", "REF_FRAME_EPOCH")
        )
        states = np.array(self.states)
        return Trajectory(centre, frame, system.lower(), self.epochs, states, first, last, frame_epoch)


def parse_oem(text: str, path: Path) -> list[Trajectory]:
    """The segments of the ephemeris `text`, from `path`. Covariances and lone states are passed over."""
    segments = list(_xml(text, path) if text.lstrip().startswith("<") else _keywords(text, path))
    if not segments:
        raise InputError(
            f"{path} is not a CCSDS OEM: it has no block of metadata and states. "
            "Nor is it a JPL Horizons table or a SPICE kernel of type SPK"
        )
    trajectories = [segment.trajectory(path) for segment in segments if len(segment.states) > 1]
    if not trajectories:
        raise InputError(f"{path} has no segment with 2 states or more: is it cut short?")
    return trajectories


def _keywords(text: str, path: Path) -> list[_Segment]:
    segments: list[_Segment] = []
    in_covariance = False
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip().upper()
        if line in ("COVARIANCE_START", "COVARIANCE_STOP"):
            in_covariance = line == "COVARIANCE_START"
        elif line == "META_START":
            segments.append(_Segment())
        elif in_covariance or not segments or line in ("", "META_STOP") or line.startswith(("COMMENT", "#")):
            continue
        elif "=" in line:
            key, _, value = line.partition("=")
            segments[-1].metadata[key.strip()] = " ".join(value.strip().strip("\"'").split())
        else:
            segments[-1].add([word.strip("\"'") for word in line.split()], f"{path}, line {number}")
    return segments


def _xml(text: str, path: Path) -> Iterator[_Segment]:
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path} is not valid XML: {error}") from None
    for node in root.iterfind(".//{*}segment"):
        segment = _Segment()
        for item in node.iterfind("{*}metadata/*"):
            segment.metadata[item.tag.rpartition("}")[2].upper()] = (item.text or "").strip().upper()
        for number, state in enumerate(node.iterfind(".//{*}stateVector"), 1):
            words = [state.findtext("{*}" + name, "").strip() for name in ("EPOCH", *_STATE)]
            segment.add(words, f"{path}, state {number}")
        yield segment
