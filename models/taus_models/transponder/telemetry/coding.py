"""From a frame to channel symbols: Reed-Solomon, randomizer, marker, NRZ-M, convolutional code."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.configure import Configuration
from ...core.design import MARKER
from ...core.registers import RANDOMIZERS
from ...scenario.framing import RS_PARITY_BYTES
from .reed_solomon import parity

#: Each randomizer's first bits, and the powers of x below the highest in its polynomial.
_RANDOMIZERS = {
    "none": ([0], (0,)),
    "short": ([1] * 8, (0, 3, 5, 7)),
    "long": ([int(bit) for bit in "00011100011100011"], (0, 14)),
}
#: G1 and G2; the highest bit takes the newest input.
_GENERATORS = (0o171, 0o133)
_MEMORY = 6


def shift_register_sequence(start: Sequence[int], taps: Sequence[int], length: int) -> NDArray[np.uint8]:
    """The sequence that begins with `start` and goes on by s[n + len(start)] = Σ s[n + tap]."""
    bits = list(start)
    for n in range(length):
        bits.append(sum(bits[n + tap] for tap in taps) & 1)
    return np.array(bits[:length], np.uint8)


class ChannelCoder:
    """NRZ-M and the convolutional code run on from frame to frame."""

    def __init__(self, configuration: Configuration) -> None:
        self._interleave = configuration["frame_format.interleave"]
        self._dual_basis = bool(configuration["frame_format.dual_basis"])
        self._nrz_m = configuration["frame_format.nrz_m"]
        self._convolutional = configuration["frame_format.convolutional"]
        start, taps = _RANDOMIZERS[RANDOMIZERS[configuration["frame_format.randomizer"]]]
        longest = configuration.options.max_frame_bytes + RS_PARITY_BYTES * self._interleave
        self._mask = shift_register_sequence(start, taps, 8 * longest)
        self._history = np.zeros(_MEMORY, np.uint8)

    def encode(self, frame: bytes) -> NDArray[np.uint8]:
        if self._interleave:
            frame += parity(frame, self._interleave, self._dual_basis)
        bits = np.unpackbits(np.frombuffer(MARKER + frame, np.uint8))
        bits[8 * len(MARKER) :] ^= self._mask[: 8 * len(frame)]
        if self._nrz_m:
            bits = np.bitwise_xor.accumulate(bits) ^ self._history[-1]
        line = np.concatenate([self._history, bits])
        self._history = line[-_MEMORY:]
        if not self._convolutional:
            return bits
        symbols = np.tile(np.array([0, 1], np.uint8), (len(bits), 1))  # G2 is inverted
        for column, generator in enumerate(_GENERATORS):
            for tap in range(_MEMORY + 1):
                if generator >> tap & 1:
                    symbols[:, column] ^= line[tap : tap + len(bits)]
        return symbols.ravel()
