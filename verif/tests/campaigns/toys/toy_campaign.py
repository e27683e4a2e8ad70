"""A campaign whose runs take no time. It is a module of its own so that workers can import it."""

import os
import signal
import subprocess
import sys
import threading
from dataclasses import dataclass, field
from pathlib import Path

from taus_models.errors import InputError
from taus_verif.campaigns.system.program import Campaign, Report, launch
from taus_verif.campaigns.system.run import Run


@dataclass(frozen=True)
class Squared:
    square: int
    process: int
    threads: int


@dataclass(frozen=True)
class Square(Run[Squared]):
    """A run that is `held` starts a tool that never ends, and that tool leaves its process number there."""

    measure = "square"

    number: int
    held: Path | None = field(default=None, compare=False)

    def perform(self) -> Squared:
        if self.number == -1:
            raise InputError("no negative numbers")
        if self.number == -2:
            os.kill(os.getpid(), signal.SIGKILL)
        if self.held:
            with subprocess.Popen([sys.executable, "-c", "import signal; signal.pause()"]) as tool:
                (self.held / str(tool.pid)).touch()
        return Squared(self.number**2, os.getpid(), threading.active_count())


class SquareApart(Square):
    apart = True


def conduct(arguments, complete):
    kind = SquareApart if arguments.apart else Square
    runs = [kind(n, arguments.hold if n == arguments.numbers[-1] else None) for n in arguments.numbers]
    total = sum(values.square for values in map(complete(runs).values, runs))
    return Report(str(total), total < 100)


def add_arguments(parser):
    parser.add_argument("numbers", type=int, nargs="+")
    parser.add_argument("--apart", action="store_true")
    parser.add_argument("--hold", type=Path)


CAMPAIGN = Campaign("toy", __doc__, conduct, add_arguments)

if __name__ == "__main__":
    launch(__spec__)
