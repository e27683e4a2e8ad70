"""Completes a plan: finds the runs that the store lacks, has them made, and keeps each as it ends."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ...terminal.progress import progress
from .run import Run
from .store import Store
from .workers import spread

__all__ = ["Work"]


@dataclass(frozen=True)
class Work:
    """The runs are kept under `out`, and made by `jobs` processes or by the Dask cluster at `scheduler`.

    `reuse` also takes those that another source made, and `again` drops those that this one made.
    """

    out: Path
    jobs: int | None = None
    scheduler: str | None = None
    reuse: bool = False
    again: bool = False

    @classmethod
    def of(cls, arguments: Namespace) -> "Work":
        """As `--out` and the options of `add_work` ask."""
        return cls(**{field.name: getattr(arguments, field.name) for field in fields(cls)})

    def complete(self, runs: Iterable[Run[Any]]) -> Store:
        """The store, once it has every one of `runs`."""
        store = Store(self.out, self.reuse)
        distinct = {run.name: run for run in runs}.values()
        if self.again:  # all at once, so that a resumed campaign has none of the earlier ones
            for run in distinct:
                store.discard(run)
        # The longest go first, so that no core is left with one at the end.
        missing = sorted((run for run in distinct if store.load(run) is None), key=lambda run: -run.cost)
        if kept := len(distinct) - len(missing):
            print(f"{kept} of {len(distinct)} runs are already done.", file=sys.stderr)
        if stale := sum(map(store.holds, missing)):
            print(f"{stale} runs are damaged or from other source code, and are made again.", file=sys.stderr)
        if missing:
            finished = spread(missing, self.jobs, self.scheduler)
            with closing(finished), progress("runs", len(missing), "run") as advance:
                for run, encoded in finished:
                    store.save(run, encoded)
                    advance(1)
        return store
