"""The sequences of the randomizers and of idle frames."""

from collections.abc import Sequence

import numpy as np

from ..signatures import Bits


def shift_register_sequence(start: Sequence[int], taps: Sequence[int], length: int) -> Bits:
    """The sequence that begins with `start` and goes on by s[n + len(start)] = Σ s[n + tap]."""
    bits = list(start)
    for n in range(length):
        bits.append(sum(bits[n + tap] for tap in taps) & 1)
    return np.array(bits[:length], np.uint8)
