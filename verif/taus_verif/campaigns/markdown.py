"""The campaigns' tables, as the docs hold them."""

from collections.abc import Iterable, Sequence

__all__ = ["CLOSING", "OPENING", "row", "section", "table"]

#: A page's markers for a section. The opening one goes on with the section's name and " -->".
OPENING, CLOSING = "<!-- evidence: ", "<!-- end of evidence -->"


def row(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def table(headings: Sequence[str], rows: Iterable[Iterable[object]] = ()) -> str:
    return "\n".join([row(headings), "|---" * len(headings) + "|", *map(row, rows)])


def section(title: str, *parts: str) -> str:
    """A table or sentences under a title, by which `make evidence` finds them in what a campaign prints."""
    return "\n\n".join([f"## {title}", *parts])
