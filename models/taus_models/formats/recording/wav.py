"""Finds the samples in a WAV file, whatever its recorder left in the size fields.

SciPy's reader is not used here: it reads or maps a whole file, and trusts those fields.
"""

import re
import struct
from dataclasses import replace
from pathlib import Path
from typing import IO

from ...errors import InputError
from .auxi import Auxi
from .names import Label
from .samples import Datatype, Recording, check_rate, count_whole_samples

WAV_MARKS = (b"RIFF", b"RF64", b"BW64")

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {(_PCM, 8): "u8", (_PCM, 16): "i16", (_PCM, 24): "i24", (_PCM, 32): "i32"}
_TYPES |= {(_FLOAT, 32): "f32", (_FLOAT, 64): "f64"}
_HEAD = struct.Struct("<4sI")
_SIZE_MODULUS = 1 << 32
#: A writer that streams leaves 0 as the data's size, or a size this near to 2 GiB or 4 GiB.
_OPEN_MARGIN = 1 << 16
_WANTED = (b"fmt ", b"ds64", b"auxi")
#: No chunk but the samples is read beyond this, and none is sought further from the file's end.
_MAX_CHUNK_BYTES = 1 << 20
_NAME = re.compile(rb"[A-Za-z0-9_][ -~]{3}")
#: The chunks that programs write after the samples.
_TRAILING = re.compile(rb"LIST|auxi|id3 |ID3 |bext|iXML|axml|cue |smpl|PEAK|levl|JUNK|_PMX")

Chunks = dict[bytes, bytes]


def open_wav(path: Path, file_size: int, name: Label) -> Recording:
    """The time and frequency are those of the `auxi` chunk. `name` is what the file's name tells."""
    warnings: list[str] = []
    with path.open("rb") as file:
        chunks, stated = _header(path, file)
        start = file.tell()
        size, trailing = _extent(file, start, stated, file_size)
    datatype, rate_hz = _format(path, chunks[b"fmt "])
    if size != stated:
        warnings.append(_why_resized(path, stated, size))
    count = count_whole_samples(path, datatype, size, warnings)
    if datatype.components == 1:
        name = replace(name, frequency_hz=None)
    label = Auxi.parse((trailing | chunks).get(b"auxi", b"")).label(path, name, count / rate_hz, warnings)
    return Recording(
        path, datatype, rate_hz, count, start, label.frequency_hz, label.start_utc, warnings=tuple(warnings)
    )


def _header(path: Path, file: IO[bytes]) -> tuple[Chunks, int]:
    """The chunks before the samples, and the size that they state. The file is left at the first sample."""
    head = file.read(12)
    if head[8:] != b"WAVE":
        raise InputError(f"{path} has no WAV header. For raw samples rename it, and give --format")
    if head.startswith(b"RIFX"):
        raise InputError(f"{path} is a big-endian WAV file: convert it to an ordinary one")
    chunks: Chunks = {}
    while len(head := file.read(_HEAD.size)) == _HEAD.size:
        name, size = _HEAD.unpack(head)
        start = file.tell()
        if name == b"data":
            if len(chunks.get(b"fmt ", b"")) < 16:
                break
            long_size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
            return chunks, long_size if long_size and _is_open(size) else size
        if name in _WANTED:
            chunks[name] = file.read(min(size, _MAX_CHUNK_BYTES))
        file.seek(start + size)
        # Some writers leave out the byte that should pad an odd size.
        if size % 2 and _NAME.match(file.read(1) + b"   "):
            file.seek(start + size)
    raise InputError(f"{path} is truncated in its WAV header: copy it again")


def _format(path: Path, body: bytes) -> tuple[Datatype, float]:
    tag, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", body)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(body[24:26], "little")
    if (tag, bits) not in _TYPES or channels not in (1, 2):
        raise InputError(
            f"{path} has {channels} channels of {bits} bits in WAV format {tag}: "
            "convert it to PCM or float, mono for real samples or stereo for I and Q"
        )
    return Datatype.parse("rc"[channels - 1] + _TYPES[tag, bits]), check_rate(path, rate_hz)


def _extent(file: IO[bytes], start: int, stated: int, file_size: int) -> tuple[int, Chunks]:
    """The bytes of samples, and the chunks after them. A size holds if nothing but chunks follows it."""
    present = file_size - start
    if stated <= present:
        for size in (stated + (present - stated) // _SIZE_MODULUS * _SIZE_MODULUS, stated):
            for pad in {size % 2, 0}:
                if (chunks := _chunks_to_end(file, start + size + pad, file_size, cut=True)) is not None:
                    return size, chunks
    tail_start = max(start, file_size - _MAX_CHUNK_BYTES)
    file.seek(tail_start)
    for match in _TRAILING.finditer(file.read(_MAX_CHUNK_BYTES)):
        if (chunks := _chunks_to_end(file, tail_start + match.start(), file_size)) is not None:
            return tail_start + match.start() - start, chunks
    return present, {}


def _chunks_to_end(file: IO[bytes], place: int, end: int, *, cut: bool = False) -> Chunks | None:
    """The chunks from `place` on, if they fill the file. If it may be `cut`, one of a usual name will do."""
    chunks: Chunks = {}
    while place < end:
        file.seek(place)
        head = file.read(_HEAD.size)
        # Music players append their tags outside any chunk.
        is_tag = head.startswith((b"ID3\3", b"ID3\4")) or (head.startswith(b"TAG") and end - place == 128)
        name, size = _HEAD.unpack(head.ljust(_HEAD.size, b"\xff"))
        if is_tag or not _NAME.match(name) or place + _HEAD.size + size > end:
            return chunks if is_tag or (cut and (chunks or _TRAILING.match(name))) else None
        if name in _WANTED or _TRAILING.match(name):
            chunks[name] = file.read(min(size, _MAX_CHUNK_BYTES))
        place += _HEAD.size + size + size % 2
    return chunks if place <= end + bool(chunks) or cut else None


def _is_open(size: int) -> bool:
    return not size or any(abs(size - edge) <= _OPEN_MARGIN for edge in (_SIZE_MODULUS // 2, _SIZE_MODULUS))


def _why_resized(path: Path, stated: int, size: int) -> str:
    if size > stated and not (size - stated) % _SIZE_MODULUS:
        cause = "is longer than a WAV header can say"
    elif _is_open(stated):
        cause = "was streamed or interrupted, and its header has no length"
    elif size > stated:
        cause = f"is longer than the {stated:,} bytes of samples that its header says"
    else:
        cause = f"is truncated: its header says {stated:,} bytes of samples"
    return f"{path} {cause}. The {size:,} bytes that it holds are read"
