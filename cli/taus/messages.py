"""Turns the clauses in which taus words a warning or a failure into whole sentences."""

import sys
from collections.abc import Iterable

__all__ = ["sentence", "warn"]


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:]}."


def warn(warnings: Iterable[str]) -> None:
    """Print each on standard error."""
    for warning in warnings:
        print(f"Warning: {warning}.", file=sys.stderr)
