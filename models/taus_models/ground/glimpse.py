"""What the receiver shows of each step of its work, to whoever watches it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .demodulation.bpsk import Symbols
from .results import Locks


@dataclass(frozen=True)
class Glimpse:
    """`samples` are as they came, and end at `end_s`. `dc_offset` is what was then taken off them."""

    end_s: float
    samples: NDArray[np.complex64]
    dc_offset: complex
    symbols: Symbols | None
    frame_errors: int
    locks: Locks


Watch = Callable[[Glimpse], None]
