"""A campaign as a program: the options that all have, its report, and its exit status."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any, NoReturn

from ...terminal.status import FAILED, exit_status
from .options import add_work
from .run import Run
from .source import source_digest
from .store import Store
from .work import Work

__all__ = ["Campaign", "Complete", "Report", "launch"]

#: Has these runs made, and gives the store that holds them.
Complete = Callable[[Iterable[Run[Any]]], Store]


@dataclass(frozen=True)
class Report:
    """What a campaign prints, and its verdict."""

    text: str
    passed: bool


@dataclass(frozen=True)
class Campaign:
    """`conduct` plans the runs, has them completed, and judges their stored values, which are in out/`name`.

    `timed` runs are made one at a time, in the campaign's own process.
    """

    name: str
    summary: str
    conduct: Callable[[Namespace, Complete], Report]
    add_arguments: Callable[[ArgumentParser], None] = lambda parser: None
    timed: bool = False

    def main(self, line: Sequence[str] | None = None) -> int:
        """Returns 0 if the campaign passes, 1 if it fails, 2 on bad input, and 130 if it is interrupted."""
        parser = ArgumentParser(self.name, description=self.summary)
        self.add_arguments(parser)
        parser.add_argument(
            "--out", type=Path, default=Path("out", self.name), metavar="DIR", help="(default: %(default)s)"
        )
        add_work(parser, self.timed)
        arguments = parser.parse_args(line)
        return exit_status(self.name, lambda: self._print_report(arguments))

    def _print_report(self, arguments: Namespace) -> int:
        stores: list[Store] = []

        def complete(runs: Iterable[Run[Any]]) -> Store:
            stores.append(Work.of(arguments).complete(runs))
            return stores[-1]

        report = self.conduct(arguments, complete)
        print(report.text)
        if others := sorted({source for store in stores for source in store.sources} - {source_digest()}):
            print(f"By --reuse, this holds runs of other source code: {', '.join(others)}.", file=sys.stderr)
        return 0 if report.passed else FAILED


def launch(module: ModuleSpec) -> NoReturn:
    """Runs a module's `CAMPAIGN`. It is imported anew, since no worker could find its runs in `__main__`."""
    sys.exit(import_module(module.name).CAMPAIGN.main())
