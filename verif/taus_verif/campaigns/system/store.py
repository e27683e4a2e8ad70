"""The folder of finished runs: one file each, which is either whole or absent."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from taus_models.errors import InputError

from ...files import replace_text
from .record import Record, decode
from .run import Run, Values
from .source import source_digest

__all__ = ["Store"]


class Store:
    """The runs under `out`. Those that another source made are passed over, unless `any_source`.

    `made` counts the runs saved since it was opened. `sources` and `cpu_s` are of those read by `values`.
    """

    def __init__(self, out: Path, any_source: bool = False) -> None:
        self.made = 0
        self.sources: set[str] = set()
        self.cpu_s = 0.0
        self._folder = out / "runs"
        self._any_source = any_source
        self._files: dict[str, list[Path]] = {}
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            replace_text(self._folder / ".gitignore", "*\n")  # also finds a read-only folder before any work
            for path in sorted(self._folder.glob("*-*.json"), key=os.path.getmtime, reverse=True):
                self._files.setdefault(path.name.partition("-")[0], []).append(path)
        except OSError as error:
            raise InputError(
                f"cannot write to the folder {self._folder}: {error.strerror}. Choose another --out"
            ) from None

    def load(self, run: Run[Values]) -> Record[Values] | None:
        """The record of `run`, or None if it has to be made. A damaged file counts as absent."""
        others = self._files.get(run.name, []) if self._any_source else []
        for path in (self._path(run), *others):
            with suppress(OSError, ValueError):
                record = decode(run, path.read_bytes())
                if self._any_source or record.source == source_digest():
                    return record
        return None

    def values(self, run: Run[Values]) -> Values:
        """What a finished run measured."""
        record = self.load(run)
        if record is None:
            raise InputError(f"a run has gone from {self._folder}: run the command again")
        self.sources.add(record.source)
        self.cpu_s += record.cpu_s
        return record.values

    def holds(self, run: Run[Any]) -> bool:
        """Whether any source had made `run` when the folder was opened."""
        return run.name in self._files

    def save(self, run: Run[Any], encoded: str) -> None:
        """Put a record on the disk, for good."""
        try:
            replace_text(self._path(run), encoded)
        except OSError as error:
            raise InputError(
                f"cannot keep a run in {self._folder}: {error.strerror}. Correct that, and run the command "
                "again: the finished runs are kept"
            ) from None
        self.made += 1

    def discard(self, run: Run[Any]) -> None:
        """Remove what this source gave for `run`, so that it is made again."""
        self._path(run).unlink(missing_ok=True)
        self._files.pop(run.name, None)

    def _path(self, run: Run[Any]) -> Path:
        return self._folder / f"{run.name}-{source_digest()}.json"
