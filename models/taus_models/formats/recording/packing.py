"""Reads a compressed file in place, so that a long recording needs no room on the disk."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ...errors import InputError

ZIP = "zip"
_MARKS = {b"\x1f\x8b\x08": "gzip", b"\xfd7zXZ\0": "xz", b"BZh": "bzip2", b"PK\x03\x04": ZIP}
_MARKS |= {b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf\x27\x1c": "7z"}
_STREAMS: dict[str, Any] = {"gzip": gzip.open, "xz": lzma.open, "bzip2": bz2.open}
#: zipfile raises NotImplementedError for a method that it lacks.
DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


@dataclass(frozen=True)
class Packing:
    """How a file is compressed. In a zip file, `member` is the one to read."""

    method: str
    member: str = ""

    @classmethod
    def of(cls, head: bytes) -> "Packing | None":
        """That of a file which begins with `head`, if it is compressed."""
        return next((cls(method) for mark, method in _MARKS.items() if head.startswith(mark)), None)


@contextmanager
def unpacked(path: Path, packing: Packing | None) -> Iterator[IO[bytes]]:
    """The file's plain bytes. If it is compressed, only a seek forwards is fast."""
    if packing and packing.method not in (ZIP, *_STREAMS):
        raise InputError(f"{path} is compressed with {packing.method}: unpack it first")
    try:
        with ExitStack() as files:
            if packing is None:
                yield files.enter_context(path.open("rb"))
            elif packing.method == ZIP:
                archive = files.enter_context(zipfile.ZipFile(path))
                yield files.enter_context(archive.open(packing.member))
            else:
                yield files.enter_context(_STREAMS[packing.method](path))
    except (OSError, *DAMAGE) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        raise damaged(path, error) from error


def damaged(path: Path, error: Exception) -> InputError:
    """The refusal of an archive that cannot be unpacked."""
    return InputError(f"{path} is truncated or damaged ({error}): copy it again, or unpack what you can")
