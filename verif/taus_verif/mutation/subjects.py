"""What mutation and coverage judge, and how both report it."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable

from taus_models.errors import InputError

from ..benches.board.catalogue import BOARD_BLOCKS
from ..benches.catalogue import BLOCKS
from ..benches.control.program import PROGRAMS

__all__ = ["GATEWARE", "GOAL", "add_subjects", "chosen", "groups", "plain_benches", "verdict_on"]

GOAL = 0.95
GATEWARE = BLOCKS | BOARD_BLOCKS
#: The rows of a report, each with its subjects. Those that hold others are `_JUDGED` against the goal.
_GROUPS = {
    "Gateware": tuple(GATEWARE),
    "Gateware: the core": tuple(BLOCKS),
    "Gateware: the boards' blocks": tuple(BOARD_BLOCKS),
    "Control program": tuple(PROGRAMS),
    "Control program: no options": ("bare_program",),
    "Control program: every option": ("full_program",),
}
_JUDGED = ("Gateware", "Control program")


def add_subjects(parser: ArgumentParser) -> None:
    names = ", ".join([*GATEWARE, *PROGRAMS])
    parser.add_argument("blocks", nargs="*", metavar="BLOCK", help=f"any of {names} (default: all)")


def chosen(arguments: Namespace) -> tuple[list[str], list[str]]:
    """The gateware's blocks and the programs that the command line names."""
    names = [*GATEWARE, *PROGRAMS]
    if unknown := set(arguments.blocks) - set(names):
        raise InputError(f"there is no block {min(unknown)}: choose from {', '.join(names)}")
    wanted = arguments.blocks or names
    return [name for name in GATEWARE if name in wanted], [name for name in PROGRAMS if name in wanted]


def groups(names: Iterable[str]) -> dict[str, list[str]]:
    """The rows that hold any of these subjects."""
    present = set(names)
    rows = {label: [name for name in members if name in present] for label, members in _GROUPS.items()}
    return {label: members for label, members in rows.items() if members}


def plain_benches() -> None:
    """Drops the settings of `make sim` from this process, since a run may depend only on its inputs."""
    for variable in ("TAUS_SIMULATOR", "TAUS_SEED", "TAUS_WAVES", "TAUS_COVERAGE"):
        os.environ.pop(variable, None)


def verdict_on(counts: dict[str, tuple[int, int]]) -> tuple[str, bool]:
    """A sentence, and whether the goal is met. A row of a group adds its kind after a comma."""
    judged = {label: pair for label, pair in counts.items() if label.partition(",")[0] in _JUDGED}
    short = [label for label, (count, total) in judged.items() if not total or count < GOAL * total]
    goal = f"The goal of {100 * GOAL:.0f} %"
    if short:
        return f"{goal} is missed in these rows: {'; '.join(short)}.", False
    return f"{goal} is met in these rows: {'; '.join(judged)}.", True
