"""The stage that makes channel symbols of bits: NRZ-M, and the convolutional code."""

import numpy as np

from ...core.configure import Configuration
from ..signatures import Bits

#: G1 and G2; the highest bit takes the newest input.
_GENERATORS = (0o171, 0o133)
_MEMORY = 6


class SymbolCoder:
    """Both codes run on from frame to frame."""

    def __init__(self, configuration: Configuration) -> None:
        self._nrz_m = configuration["frame_format.nrz_m"]
        self._convolutional = configuration["frame_format.convolutional"]
        self._history = np.zeros(_MEMORY, np.uint8)

    def encode(self, bits: Bits) -> Bits:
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
