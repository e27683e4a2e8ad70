"""Names the code that makes the values. The version number would not notice an edited checkout."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib import resources
from pathlib import Path

__all__ = ["digest_of", "source_digest"]

#: All of taus but the command, which only prints what the runs gave.
_PACKAGES = ("taus_models", "taus_hdl", "taus_verif", "taus_constraints")
_SUFFIXES = (".py", ".cpp", ".v", ".toml")
_DIGITS = 12


@cache
def source_digest() -> str:
    """Of this taus, as it was when first asked."""
    return digest_of(Path(str(resources.files(package))) for package in _PACKAGES)


def digest_of(folders: Iterable[Path]) -> str:
    """Of the names and contents of the source files in `folders`, wherever those are."""
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted(folder.rglob("*")):
            if path.suffix in _SUFFIXES and path.is_file():
                digest.update(path.relative_to(folder).as_posix().encode())
                digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:_DIGITS]
