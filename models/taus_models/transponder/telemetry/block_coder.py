"""The stage that makes each frame a block of bits behind a marker."""

import numpy as np

from ...codes.encoders import encode
from ...core.code_settings import built_codes
from ...core.configure import Configuration
from ...core.stages import RANDOMIZERS, TM_MARKER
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
    """The Reed-Solomon, turbo or LDPC code, then the randomizer and the marker.

    Turbo and LDPC codes bring their own marker, and need the whole frame first. They set `frame_ahead`, and
    give for each frame the block of the one before.
    """

    def __init__(self, configuration: Configuration) -> None:
        self._code = built_codes(configuration.options).get(configuration["block_code.code"])
        self._block = configuration["block_code.block"]
        self.frame_ahead = self._code is not None
        self._marker = _bits(self._code.marker if self._code else TM_MARKER)
        self._interleave = configuration["frame_format.interleave"]
        self._dual_basis = bool(configuration["frame_format.dual_basis"])
        self._randomizer = _RANDOMIZERS[RANDOMIZERS[configuration["frame_format.randomizer"]]]
        self._mask: Bits = np.zeros(0, np.uint8)
        self._held = b""

    def encode(self, frame: bytes) -> Bits:
        if self._code is None:
            check = parity(frame, self._interleave, self._dual_basis) if self._interleave else b""
            return self._attach(self._marker, _bits(frame + check))
        before, self._held = self._held, frame
        sizes = self._code.frame_bytes
        size = sizes[self._block % len(sizes)]
        if len(before) != size:
            # No whole frame is ready. Zeros are a codeword, so they go out with no marker to announce them.
            filler = np.resize(np.array([0, 1], np.uint8), len(self._marker))
            return self._attach(filler, np.zeros(self._code.codeword_symbols(size), np.uint8))
        return self._attach(self._marker, encode(self._code.family, self._code.rate, _bits(before)))

    def _attach(self, marker: Bits, block: Bits) -> Bits:
        if len(self._mask) != len(block):
            self._mask = shift_register_sequence(*self._randomizer, len(block))
        return np.concatenate([marker, block ^ self._mask])


def _bits(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8))
