"""The stage that makes each frame a block of bits behind a marker."""

import numpy as np

from ...core.configure import Configuration
from ...core.stages import RANDOMIZERS, TM_MARKER
from ...scenario.framing import RS_PARITY_BYTES
from ..signatures import Bits
from .reed_solomon import parity
from .shift_register import shift_register_sequence

#: Each randomizer's first bits, and the powers of x below the highest in its polynomial.
_RANDOMIZERS = {
    "none": ([0], (0,)),
    "short": ([1] * 8, (0, 3, 5, 7)),
    "long": ([int(bit) for bit in "00011100011100011"], (0, 14)),
}


class BlockCoder:
    """Reed-Solomon, randomizer and marker.

    These codes send a frame as it comes. One that needs the whole frame first sets `frame_ahead`, and gives
    for each frame the block of the one before.
    """

    frame_ahead = False

    def __init__(self, configuration: Configuration, marker: bytes = TM_MARKER) -> None:
        self._marker = marker
        self._interleave = configuration["frame_format.interleave"]
        self._dual_basis = bool(configuration["frame_format.dual_basis"])
        start, taps = _RANDOMIZERS[RANDOMIZERS[configuration["frame_format.randomizer"]]]
        longest = configuration.options.max_frame_bytes + RS_PARITY_BYTES * self._interleave
        self._mask = shift_register_sequence(start, taps, 8 * longest)

    def encode(self, frame: bytes) -> Bits:
        if self._interleave:
            frame += parity(frame, self._interleave, self._dual_basis)
        bits = np.unpackbits(np.frombuffer(self._marker + frame, np.uint8))
        bits[8 * len(self._marker) :] ^= self._mask[: 8 * len(frame)]
        return bits
