"""Tries the other codes, lengths, randomizers and bases on symbols that gave no frame."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from math import log10
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...scenario.framing import CRC_BYTES, MARKER_BYTES, RS_DATA_BYTES, RS_INTERLEAVES, RS_PARITY_BYTES
from ...scenario.told import DownlinkFormat, GroundSettings
from ...theory.downlink_search import weakest_es_n0
from ...theory.thresholds import threshold_es_n0
from ..decoding.frames import MARKER, Decoded, crc_holds
from ..decoding.viterbi import tried_orders
from .codewords import Lead, leads
from .doubts import RANDOMIZERS, is_ordered, likelier_randomizer, rival_randomizers
from .markers import LINE_CODES, LineCode, Run

#: A format is tried on this many frames, and dropped if none of the first few passes.
_TRIED_FRAMES, _FIRST_FRAMES = 12, 4
#: With fewer markers than this, one CRC that holds is believed.
_FEW_MARKERS = 3
_MAX_FRAME_BYTES = 1 << 16
#: 11 dB, at which uncoded BPSK has under one wrong bit in a million.
_AMPLE_ES_N0 = 12.6
#: 1 dB over a code's threshold.
_AMPLE_MARGIN = 1.26
#: Lock keeps breaking under this share of the level for which the receiver is laid out.
_FOLLOWED_SHARE = 0.5
_LOWEST_RATE: dict[str, Any] = {"coding": "turbo-1/6", "frame_bytes": 223, "precoding": "none", "crc": True}
_PLAIN = LineCode(None, False)


@dataclass(frozen=True)
class Advice:
    """`settings` holds the keys that would give frames, if a check has confirmed them."""

    text: str
    settings: dict[str, Any]


@dataclass(frozen=True)
class _Trial:
    code: LineCode
    downlink: DownlinkFormat
    frames: list[Decoded]
    tried: int

    @property
    def merit(self) -> tuple[int, ...]:
        corrected = sum(frame.corrected_bytes for frame in self.frames)
        return self.downlink.interleave > 0, len(self.frames), self.downlink.crc, -corrected


def advise(downlink: DownlinkFormat, ground: GroundSettings, runs: Sequence[Run]) -> Advice:
    """What to make of `runs`, which gave no frame under these settings."""
    coded = leads(downlink, runs)
    trials = [trial for lead in coded for trial in _codeword_trials(lead)]
    if not trials and coded and coded[0].spaced:
        marked = _options(_changes(downlink, ground, _PLAIN, coded[0].downlink)) or "these settings"
        weakness = _weakness(runs, threshold_es_n0(coded[0].downlink))
        return Advice(f"the markers fit {marked}, but no randomizer gives a frame. {weakness}", {})
    trials = trials or [trial for code in LINE_CODES for trial in _trials(downlink, code, runs)]
    if trials:
        return _confirmed(downlink, ground, max(trials, key=lambda trial: trial.merit))
    code = max(LINE_CODES, key=lambda code: _commonest_block(code, runs)[1])
    block_bytes, count = _commonest_block(code, runs)
    if count >= 2 or (count and block_bytes == _block_bytes(downlink)):
        return Advice(_unconfirmed(downlink, ground, code, block_bytes, runs), {})
    if max(run.es_n0 for run in runs) < _FOLLOWED_SHARE * weakest_es_n0(downlink):
        lowest = _changes(downlink, ground, _PLAIN, replace(downlink, **_LOWEST_RATE))
        if "downlink.coding" in lowest:
            return Advice(
                f"no markers are evenly spaced. {_weakness(runs)}. The station tracks so weak a signal only "
                f"with a low-rate turbo code: if the signal may have one, try again with {_options(lowest)}",
                {},
            )
    own = _after_own_markers(downlink, ground, runs)
    if own and max(own) < downlink.frame_symbols:
        return Advice("a marker was found, but the signal ends before its frame does", {})
    if len(own) >= _FEW_MARKERS and not downlink.block_code:  # those would be evenly spaced
        return Advice(
            "there are markers, but no randomizer, code or Reed-Solomon basis gives a valid frame. Check "
            f"downlink.frame_bytes and downlink.crc. {_weakness(runs)}",
            {},
        )
    marker = downlink.block_code.marker if downlink.block_code else np.packbits(MARKER).tobytes()
    return Advice(
        "no other code, precoding, randomizer or Reed-Solomon basis gives one. Check downlink.frame_bytes "
        f"and downlink.mode, and whether the frames begin with the marker {marker.hex().upper()}",
        {},
    )


def _after_own_markers(downlink: DownlinkFormat, ground: GroundSettings, runs: Sequence[Run]) -> list[int]:
    """How many symbols there are from each marker that these settings look for."""
    if block := downlink.block_code:
        return [len(run.soft) - edge for run in runs for edge in run.long_markers[block.marker]]
    return [
        len(run.soft) - edge
        for run, code in product(runs, LINE_CODES)
        if not _changes(downlink, ground, code, code.applied(downlink, downlink.interleave > 0))
        for edge in run.markers[code]
    ]


def _codeword_trials(lead: Lead) -> Iterator[_Trial]:
    """The randomizers under which a lead's codewords decode. LDPC needs no CRC to show that."""
    starts = lead.starts[:_TRIED_FRAMES]
    for name in RANDOMIZERS:
        keys: dict[str, Any] = {"randomizer": name, "crc": lead.downlink.coding.startswith("turbo")}
        candidate = replace(lead.downlink, **keys)
        if frames := _decoded(_PLAIN, candidate, starts):
            yield _Trial(_PLAIN, replace(candidate, crc=_have_crc(frames)), frames, len(starts))


def _trials(downlink: DownlinkFormat, code: LineCode, runs: Sequence[Run]) -> Iterator[_Trial]:
    """The formats under `code` in which frames pass Reed-Solomon or their CRC."""
    starts = [run.soft[edge:] for run in runs for edge in run.markers[code]]
    for candidate in _formats(downlink, code, runs) if starts else ():
        whole = [soft for soft in starts if len(soft) >= candidate.frame_symbols][:_TRIED_FRAMES]
        frames = _decoded(code, candidate, whole)
        # So many formats are tried that one CRC may hold by chance.
        if not frames or (len(frames) == 1 and not candidate.interleave and len(whole) >= _FEW_MARKERS):
            continue
        yield _Trial(code, replace(candidate, crc=_have_crc(frames)), frames, len(whole))


def _have_crc(frames: Sequence[Decoded]) -> bool:
    return 2 * sum(crc_holds(frame.data) for frame in frames) > len(frames)


def _decoded(code: LineCode, downlink: DownlinkFormat, starts: list[NDArray[np.float32]]) -> list[Decoded]:
    decoder = code.decoder(downlink)
    frames: list[Decoded] = []
    for number, soft in enumerate(starts):
        if number == _FIRST_FRAMES and not frames:
            break
        frame = decoder.decode(soft[: decoder.frame_symbols + decoder.tail_symbols], code.order or "ccsds")
        # Reed-Solomon turns any block that is nearly all one byte into that byte alone.
        if frame and len(set(frame.data)) > 1:
            frames.append(frame)
    return frames


def _formats(downlink: DownlinkFormat, code: LineCode, runs: Sequence[Run]) -> Iterator[DownlinkFormat]:
    """Each has one check, Reed-Solomon or the CRC. Of those that do equally well, the likeliest is first."""
    told = downlink.frame_bytes
    # Frames in bursts do not show their length. It may have been given with the marker or without the CRC.
    blocks = [_block_bytes(downlink), _commonest_block(code, runs)[0], told, told - MARKER_BYTES]
    blocks += [told + CRC_BYTES, *(told + RS_PARITY_BYTES * depth for depth in RS_INTERLEAVES)]
    blocks += [(RS_DATA_BYTES + RS_PARITY_BYTES) * depth for depth in RS_INTERLEAVES]
    for block_bytes, depth, name in product(dict.fromkeys(blocks), (0, *RS_INTERLEAVES), RANDOMIZERS):
        frame_bytes = block_bytes - RS_PARITY_BYTES * depth
        keys: dict[str, Any] = {"frame_bytes": frame_bytes, "randomizer": name, "crc": not depth}
        candidate = replace(code.applied(downlink, depth > 0), **keys)
        if candidate.interleave != depth:
            candidate = replace(candidate, rs_interleave=depth)
        if frame_bytes > CRC_BYTES and candidate.interleave == depth:
            yield candidate
            if depth:
                yield replace(candidate, rs_basis="conventional" if downlink.rs_basis == "dual" else "dual")


def _block_bytes(downlink: DownlinkFormat) -> int:
    return downlink.frame_bytes + RS_PARITY_BYTES * downlink.interleave


def _commonest_block(code: LineCode, runs: Sequence[Run]) -> tuple[int, int]:
    """The bytes that most often lie between two markers, and how often."""
    byte_symbols = 16 if code.order else 8
    blocks = Counter(
        spacing // byte_symbols - MARKER_BYTES
        for run in runs
        for spacing in np.diff(run.markers[code]).tolist()
        if spacing % byte_symbols == 0 and 0 < spacing // byte_symbols - MARKER_BYTES <= _MAX_FRAME_BYTES
    )
    return blocks.most_common(1)[0] if blocks else (0, 0)


def _confirmed(downlink: DownlinkFormat, ground: GroundSettings, trial: _Trial) -> Advice:
    found, frames = trial.downlink, [frame.data for frame in trial.frames]
    remark = ""
    if likelier := likelier_randomizer(found, frames):
        keys: dict[str, Any] = {"randomizer": likelier}
        found = replace(found, **keys)
    elif (rivals := rival_randomizers(found)) and not is_ordered(frames):
        remark = f". Reed-Solomon cannot tell that randomizer from {rivals[0]}"
    passed = f"{len(frames)} of {trial.tried} tried frames pass"
    # A CRC that was told to be absent is only data, but a turbo code cannot do without it.
    crc = found.crc and (downlink.crc or found.coding.startswith("turbo"))
    settings = _changes(downlink, ground, trial.code, replace(found, crc=crc))
    if not settings:
        return Advice(f"the settings are right, since {passed}, but lock did not last", {})
    return Advice(f"with {_options(settings)}, {passed}{remark}", settings)


def _unconfirmed(
    downlink: DownlinkFormat, ground: GroundSettings, code: LineCode, block_bytes: int, runs: Sequence[Run]
) -> str:
    as_told = code.applied(downlink, downlink.interleave > 0)
    if block_bytes != _block_bytes(downlink):
        as_told = replace(code.applied(downlink), frame_bytes=block_bytes)
    marked = _changes(downlink, ground, code, as_told)
    bare = replace(code.applied(downlink), frame_bytes=block_bytes, crc=False)
    unchecked = _changes(downlink, ground, code, bare)
    return (
        f"the markers fit {_options(marked) or 'these settings'}, but no randomizer, code or Reed-Solomon "
        f"basis gives a valid frame. {_weakness(runs)}"
        + (f". If the frames have no check, use {_options(unchecked)}" if unchecked else "")
    )


def _weakness(runs: Sequence[Run], threshold: float | None = None) -> str:
    """`threshold` is the Es/N0 that a turbo or LDPC code needs."""
    es_n0 = max(run.es_n0 for run in runs)
    if es_n0 > (_AMPLE_MARGIN * threshold if threshold else _AMPLE_ES_N0):
        return "The signal is strong enough"
    level = f" at an Es/N0 of {10 * log10(es_n0):.1f} dB" if es_n0 else ""
    needed = f": the code needs {10 * log10(threshold):.1f} dB" if threshold else ""
    return f"The signal may be too weak{level}{needed}"


def _changes(
    downlink: DownlinkFormat, ground: GroundSettings, code: LineCode, found: DownlinkFormat
) -> dict[str, Any]:
    changes = {
        f"downlink.{key.name}": getattr(found, key.name)
        for key in fields(DownlinkFormat)
        if getattr(found, key.name) != getattr(downlink, key.name)
    }
    if code.order and code.order not in tried_orders(ground.convolutional_order):
        changes["ground.convolutional_order"] = code.order
    return changes


def _options(settings: dict[str, Any]) -> str:
    return " ".join(f"--set {key}={str(value).lower()}" for key, value in settings.items())
