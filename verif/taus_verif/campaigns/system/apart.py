"""Calls a function in a new process, which has one thread, and so may fork.

That process leads a group, and all of the group is killed once the caller lets go of its standard input.
Neither a fork nor a tool can therefore outlive a campaign, even one that ends by `kill -9`.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable
from typing import TypeVar

from taus_models.errors import InputError

__all__ = ["Killed", "call_apart"]

_Result = TypeVar("_Result")
_STANDARD_ERROR = 2


class Killed(Exception):
    """The process ended with no answer."""


def call_apart(function: Callable[..., _Result], *arguments: object) -> _Result:
    """What `function` returns or raises. What it prints goes to standard error."""
    # The call and its answer go by a file, so that neither side can block on a pipe.
    with tempfile.TemporaryFile() as letter:
        pickle.dump((function, arguments), letter)
        letter.seek(0)
        line = [sys.executable, "-P", "-m", __name__, str(letter.fileno())]
        process = subprocess.Popen(
            line,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.PIPE,
            stdout=_STANDARD_ERROR,
            pass_fds=[letter.fileno()],
            start_new_session=True,
        )
        assert process.stdin
        try:
            with process.stdin:
                process.wait()
        finally:
            status = process.wait()
        if status:
            raise Killed
        letter.seek(0)
        result: _Result
        result, error = pickle.load(letter)
    if error:
        raise error
    return result


def _answer(descriptor: int) -> None:
    if not (watcher := os.fork()):
        sys.stdin.read()
        os.killpg(0, signal.SIGKILL)
    with os.fdopen(descriptor, "r+b") as letter:
        function, arguments = pickle.load(letter)
        result = None
        error: Exception | None = None
        try:
            result = function(*arguments)
        except (InputError, OSError) as refusal:
            error = refusal
        except Exception:
            error = RuntimeError(traceback.format_exc())
        letter.seek(0)
        pickle.dump((result, error), letter)
    os.kill(watcher, signal.SIGKILL)
    os.waitpid(watcher, 0)


if __name__ == "__main__":
    _answer(int(sys.argv[1]))
