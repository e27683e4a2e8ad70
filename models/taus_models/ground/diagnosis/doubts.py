"""Wrong settings under which frames still come, because no check shows them."""

from collections.abc import Sequence
from math import comb, sqrt

import numpy as np

from ...scenario.framing import RS_PARITY_BYTES
from ...scenario.told import DownlinkFormat
from ..decoding import reed_solomon
from ..decoding.frames import crc_holds, randomizer

RANDOMIZERS = ("short", "long", "none")

_SIGMAS = 5.0


def doubts(downlink: DownlinkFormat, frames: Sequence[bytes]) -> list[str]:
    """Warnings about the settings that gave `frames`."""
    if downlink.crc or not frames:
        return []
    if all(map(crc_holds, frames)):
        return ["every frame ends in a valid CRC, which was read as data: use --set downlink.crc=true"]
    rivals = rival_randomizers(downlink)
    why = "Reed-Solomon passes them under either" if downlink.interleave else "they have no check to show it"
    if likelier := likelier_randomizer(downlink, frames):
        return [
            f"the frames are probably wrong. They make sense with the randomizer `{likelier}` and not with "
            f"`{downlink.randomizer}`, and {why}: use --set downlink.randomizer={likelier}"
        ]
    if downlink.interleave and rivals and downlink.randomizer == "none" and not is_ordered(frames):
        return [
            "the frames look random, and Reed-Solomon would pass them with downlink.randomizer = "
            f"{rivals[0]} too: make sure that the spacecraft has no randomizer"
        ]
    return []


def rival_randomizers(downlink: DownlinkFormat) -> list[str]:
    """The others under which the same frames pass. The short sequence is itself a Reed-Solomon codeword."""
    if downlink.crc or downlink.block_code:
        return []
    others = [name for name in RANDOMIZERS if name != downlink.randomizer]
    depth = downlink.interleave
    if not depth:
        return others
    length = downlink.frame_bytes + RS_PARITY_BYTES * depth
    own, dual = randomizer(downlink.randomizer, length), downlink.rs_basis == "dual"
    return [name for name in others if reed_solomon.decode(own ^ randomizer(name, length), depth, dual)]


def likelier_randomizer(downlink: DownlinkFormat, frames: Sequence[bytes]) -> str | None:
    """A rival under which `frames` end in their CRC, or are clearly less random."""
    best, least = None, _repeats(frames) + _SIGMAS
    sent = np.frombuffer(b"".join(frames), np.uint8).reshape(len(frames), -1)
    sent = sent ^ randomizer(downlink.randomizer, downlink.frame_bytes)
    for name in rival_randomizers(downlink):
        others = [row.tobytes() for row in sent ^ randomizer(name, downlink.frame_bytes)]
        if all(map(crc_holds, others)):
            return name
        repeats = _repeats(others)
        if repeats > max(least, _SIGMAS):
            best, least = name, repeats
    return best


def is_ordered(frames: Sequence[bytes]) -> bool:
    """Whether the bytes of `frames` are clearly not random."""
    return _repeats(frames) > _SIGMAS


def _repeats(frames: Sequence[bytes]) -> float:
    """How many more pairs of a frame's bytes are equal than by chance, in standard deviations.

    Those are of one frame, since frames may be much alike.
    """
    counts = np.concatenate([np.bincount(np.frombuffer(frame, np.uint8)) for frame in frames])
    expected = comb(len(frames[0]), 2) / 256
    return (float(counts @ (counts - 1)) / 2 / len(frames) - expected) / sqrt(expected + 1)
