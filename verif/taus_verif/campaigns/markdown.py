"""The campaigns' tables, as the docs hold them."""

from collections.abc import Iterable, Sequence

__all__ = ["row", "table"]


def row(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def table(headings: Sequence[str], rows: Iterable[Iterable[object]] = ()) -> str:
    return "\n".join([row(headings), "|---" * len(headings) + "|", *map(row, rows)])
