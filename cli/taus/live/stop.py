"""Ctrl-C or a kill as the ordinary end of a command, which then finishes its work."""

import select
import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from taus_verif.terminal.interrupts import uninterrupted

_ENDING = {signal.SIGINT, signal.SIGTERM}
_NOTED_SIGNALS = 64


class Stop:
    """Whether either signal has come."""

    def __init__(self, signals: socket.socket) -> None:
        self._signals = signals
        self._asked = False

    def asked(self, within_s: float = 0.0) -> bool:
        """Waits up to `within_s` for one."""
        if not self._asked and select.select([self._signals], [], [], max(within_s, 0.0))[0]:
            self._asked = not _ENDING.isdisjoint(self._signals.recv(_NOTED_SIGNALS))
        return self._asked


@contextmanager
def until_stopped() -> Iterator[Stop]:
    """In the block the signals raise nothing, so they cannot land in the middle of a result."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    with reader, writer:
        # Python writes each signal's number there, whatever the handler does.
        earlier = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        try:
            with uninterrupted():
                yield Stop(reader)
        finally:
            signal.set_wakeup_fd(earlier)
