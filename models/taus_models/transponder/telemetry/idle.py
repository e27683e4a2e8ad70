"""What idle frames hold. It gives a symbol loop edges to follow, even with no randomizer."""

import numpy as np

from .shift_register import shift_register_sequence

_SHORT_CELLS, _SHORT_TAPS = 15, (0, 1)
#: 1 + D + D² + D²² + D³² of 132.0-B-3, as places counted from the oldest cell.
_LONG_CELLS, _LONG_TAPS = 32, (0, 10, 30, 31)


def _sequence(cells: int, taps: tuple[int, ...], size: int) -> bytes:
    """The first `size` bytes, from all ones."""
    return np.packbits(shift_register_sequence([1] * cells, taps, 8 * size)).tobytes()


class ShortIdle:
    """x¹⁵ + x¹⁴ + 1, from its start in each frame."""

    def __init__(self, size: int) -> None:
        self._data = _sequence(_SHORT_CELLS, _SHORT_TAPS, size)

    def take(self) -> bytes:
        return self._data


class LongIdle:
    """The 32-cell sequence, which goes on from one idle frame to the next."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._ahead = _sequence(_LONG_CELLS, _LONG_TAPS, _LONG_CELLS)

    def take(self) -> bytes:
        # Modulo 2, p(D)⁸ = p(D⁸): whole bytes obey the same recurrence as bits.
        data, (a, b, c, d) = bytearray(self._ahead), _LONG_TAPS
        for n in range(self._size):
            data.append(data[n + a] ^ data[n + b] ^ data[n + c] ^ data[n + d])
        self._ahead = bytes(data[self._size :])
        return bytes(data[: self._size])
