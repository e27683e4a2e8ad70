"""What `taus monitor` does about commands: it takes and keeps the frames, and shows the receiver's state."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from taus_models.commanding.frames import TcFrame
from taus_models.errors import InputError
from taus_verif.terminal.interrupts import uninterrupted

from .driver import CommandState, Driver

#: The lines stand under the monitor's column of locks.
_INDENT = " " * 10
_FLAGS = {"no_rf": "no RF", "lockout": "lockout", "wait": "wait", "retransmit": "retransmit"}


class CommandWatch:
    """Prints to `live`, and appends each frame to `file`. Only if it `lists` them are the frames kept."""

    def __init__(self, driver: Driver, live: TextIO, file: BinaryIO | None, lists: bool) -> None:
        self._driver, self._live, self._file, self._lists = driver, live, file, lists
        self._frames: list[str] = []
        self._state: CommandState | None = None

    def take(self) -> None:
        """A frame leaves the board only once it is in the file, and Ctrl-C cannot part the two."""
        with ExitStack() as guard, self._driver.taking_commands() as frames:
            if not frames:
                return
            guard.enter_context(uninterrupted())
            for frame in frames:
                print(_frame_line(frame), file=self._live, flush=True)
            if self._file:
                _append(self._file, b"".join(frames))
            if self._lists:
                self._frames += [frame.hex() for frame in frames]

    def look(self) -> None:
        """Take the frames, and show the state if it has changed."""
        self.take()
        state = self._driver.command_state()
        if state != self._state:
            print(_state_line(state), file=self._live, flush=True)
        self._state = state

    def values(self) -> dict[str, Any]:
        """The last state seen, and the frames in hexadecimal."""
        return (asdict(self._state) if self._state else {}) | {"frames": self._frames}


@contextmanager
def frame_file(path: Path) -> Iterator[BinaryIO]:
    """Opens it to append to, with no buffer."""
    try:
        file = path.open("ab", buffering=0)
    except OSError as error:
        raise InputError(
            f"cannot write to {path}: {error.strerror}. Choose another --save-commands"
        ) from None
    with file:
        yield file


def _append(file: BinaryIO, data: bytes) -> None:
    """All of it or none, so that the file never ends in part of a frame."""
    size = os.fstat(file.fileno()).st_size
    try:
        while data:
            data = data[file.write(data) :]
    except OSError as error:
        with suppress(OSError):  # a pipe or a device cannot be cut
            file.truncate(size)
        raise InputError(
            f"cannot write to {file.name}: {error.strerror}. The frames stay on the board: "
            "choose another --save-commands"
        ) from None


def _frame_line(frame: bytes) -> str:
    fields = TcFrame.unpack(frame)
    number = "" if fields.bypass else f" {fields.sequence}"
    return f"{_INDENT}frame {fields.kind}{number}, {len(frame)} bytes: {frame.hex()}"


def _state_line(state: CommandState) -> str:
    clcw = state.clcw
    flags = [text for name, text in _FLAGS.items() if getattr(clcw, name)]
    parts = [
        "bit lock" if state.bit_lock else "no bit lock",
        f"CLCW {clcw.pack().hex()} ({', '.join([f'V(R) {clcw.expected}', *flags])})",
        ", ".join(f"{name} {count}" for name, count in state.counters.items() if count),
    ]
    return f"{_INDENT}commands: {'; '.join(filter(None, parts))}"
