"""The options that campaigns share."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable

__all__ = ["add_work", "count_to"]

_MAX_JOBS = 1024


def count_to(most: int) -> Callable[[str], int]:
    """An option's type: a whole number from 1 to `most`."""

    def count(text: str) -> int:
        if not text.strip().isdecimal() or not 1 <= int(text) <= most:
            raise ArgumentTypeError(f"{text!r} will not do: give a whole number from 1 to {most:,}")
        return int(text)

    return count


def _address(text: str) -> str:
    if not text.strip():  # Dask would start a cluster of its own
        raise ArgumentTypeError("it is empty: give the address that `dask scheduler` prints")
    return text.strip()


def add_work(parser: ArgumentParser, timed: bool = False) -> None:
    """Adds `--reuse` and `--again`, and `--jobs` and `--scheduler` unless the runs are `timed`."""
    parser.set_defaults(jobs=1 if timed else None, scheduler=None)
    if not timed:
        where = parser.add_mutually_exclusive_group()
        where.add_argument(
            "--jobs", type=count_to(_MAX_JOBS), metavar="N", help="processes (default: one for each core)"
        )
        where.add_argument(
            "--scheduler", type=_address, metavar="ADDRESS", help="run on the Dask cluster at this address"
        )
    kept = parser.add_mutually_exclusive_group()
    kept.add_argument("--again", action="store_true", help="make every run again, even if it is in --out")
    kept.add_argument(
        "--reuse", action="store_true", help="also take the runs in --out that other source code made"
    )
