"""The progress bar, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_TERMINAL_INTERVAL_S = 0.2
_LOG_INTERVAL_S = 10.0


@contextmanager
def progress(label: str, total: int | None, unit: str = "S") -> Iterator[Callable[[int], object]]:
    """Shows a bar of `total` units (samples, by default). Call what it yields with each count done."""
    interval_s = _TERMINAL_INTERVAL_S if sys.stderr.isatty() else _LOG_INTERVAL_S
    with tqdm(desc=label, total=total, unit=unit, unit_scale=True, mininterval=interval_s) as bar:
        yield bar.update
