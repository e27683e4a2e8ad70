"""Ctrl-C and a kill. Both unwind the command, which removes what is half written."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_RETRY_S = 0.05


@contextmanager
def _handled_by(handler: Callable[[int, Any], None]) -> Iterator[None]:
    heeded = [number for number in _STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, handler) for number in heeded}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Passes over both signals, for a moment's work that must not stop halfway."""
    with _handled_by(lambda _number, _frame: None):
        yield


@contextmanager
def stoppable() -> Iterator[None]:
    """Either signal ends the block with KeyboardInterrupt, wherever it lands."""
    received: list[int] = []
    report = sys.unraisablehook

    def stop(number: int, _frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    def retry(lost: Any) -> None:
        # Python drops an exception raised in a callback from C, and numba makes many while it loads code.
        if received and lost.exc_type is KeyboardInterrupt:
            threading.Timer(_RETRY_S, signal.raise_signal, received[-1:]).start()
        else:
            report(lost)

    sys.unraisablehook = retry
    try:
        with _handled_by(stop):
            yield
    except Exception:
        # Compiled code turns an interrupt that lands in it into an error of its own.
        if received:
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = report
