"""SigMF archives: a tar file, plain or compressed, or a zip file."""

import tarfile
import zipfile
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import IO

from ...errors import InputError
from .captures import Stamps
from .packing import DAMAGE, ZIP, Packing, damaged, unpacked
from .samples import Recording
from .sigmf import DATA_SUFFIX, MAX_METADATA_BYTES, META_SUFFIX, Metadata

_READ_BYTES = 1 << 20
_ENCRYPTED = 1


def open_archive(
    path: Path, packing: Packing | None, sample_rate_hz: float | None, stamps: Stamps
) -> Recording:
    """The one recording in the archive."""
    if packing and packing.method == ZIP:
        metadata, member = _look_in_zip(path)
        packing = Packing(ZIP, member.filename)
        return metadata.recording(path, 0, member.file_size, sample_rate_hz, stamps, packing)
    metadata, data = _look_in_tar(path, packing)
    return metadata.recording(path, data.offset_data, data.size, sample_rate_hz, stamps, packing)


def _look_in_zip(path: Path) -> tuple[Metadata, zipfile.ZipInfo]:
    try:
        with zipfile.ZipFile(path) as archive:
            if any(member.flag_bits & _ENCRYPTED for member in archive.infolist()):
                raise InputError(f"{path} needs a password: unpack it first")
            names = archive.namelist()
            metadata = _metadata(path, archive.open(_only(path, names, META_SUFFIX)))
            return metadata, archive.getinfo(_data_name(path, names, metadata))
    except DAMAGE as error:
        raise damaged(path, error) from error


def _look_in_tar(path: Path, packing: Packing | None) -> tuple[Metadata, tarfile.TarInfo]:
    members: dict[str, tarfile.TarInfo] = {}
    metadata = None
    with unpacked(path, packing) as file:
        try:
            with tarfile.open(fileobj=file, mode="r:") as archive:
                for member in archive:
                    if member.isreg() and not member.issparse():
                        members[member.name] = member
                        if _ends_in(member.name, META_SUFFIX) and (text := archive.extractfile(member)):
                            metadata = _metadata(path, text)
        except tarfile.TarError as error:
            raise InputError(f"{path} is truncated, or no SigMF archive: unpack it first") from error
        # A compressed file's checksum is tested at its very end.
        while packing and file.read(_READ_BYTES):
            pass
    _only(path, members, META_SUFFIX)
    assert metadata
    return metadata, members[_data_name(path, members, metadata)]


def _metadata(path: Path, file: IO[bytes]) -> Metadata:
    with file:
        return Metadata(path, file.read(MAX_METADATA_BYTES).decode("utf-8-sig", "replace"))


def _data_name(path: Path, names: Iterable[str], metadata: Metadata) -> str:
    return _only(path, names, f"/{metadata.dataset}" if metadata.dataset else DATA_SUFFIX)


def _ends_in(name: str, ending: str) -> bool:
    # macOS puts each file's attributes beside it, under its name with "._" in front.
    return f"/{name}".lower().endswith(ending.lower()) and not PurePosixPath(name).name.startswith("._")


def _only(path: Path, names: Iterable[str], ending: str) -> str:
    found = [name for name in names if _ends_in(name, ending)]
    if len(found) != 1:
        raise InputError(f"{path} does not hold just one plain SigMF recording: unpack it, and name one")
    return found[0]
