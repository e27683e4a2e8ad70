"""Turns bad input and interrupts into one line of text and an exit status."""

import sys
from collections.abc import Callable

from taus_models.errors import InputError

from .interrupts import stoppable

__all__ = ["FAILED", "exit_status"]

FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130


def exit_status(program: str, work: Callable[[], int]) -> int:
    """The status that `work` returns, or 2 on bad input, or 130 if it is interrupted."""
    try:
        with stoppable():
            return work()
    except (InputError, OSError) as error:
        print(f"{program}: {error}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print(f"{program}: interrupted", file=sys.stderr)
        return _INTERRUPTED
