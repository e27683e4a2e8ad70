"""Takes a turbo or LDPC codeword from soft symbols of any level to its frame."""

from fractions import Fraction
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from ...scenario.framing import BlockCode
from .ldpc import LdpcDecoder
from .turbo import TurboDecoder

#: The Eb/N0 near which each code begins to give frames.
_WATERFALL_DB = {
    "turbo": {Fraction(1, 2): 1.0, Fraction(1, 3): 0.4, Fraction(1, 4): 0.1, Fraction(1, 6): -0.1},
    "ldpc": {Fraction(1, 2): 1.3, Fraction(2, 3): 2.2, Fraction(4, 5): 3.2},
}
#: Symbols are clipped at this many times their median size, so that interference counts for little.
_CLIP_MEDIANS = 5.0
#: A turbo frame goes on to its CRC only with so few bits in doubt. Noise passes a CRC once in 65,536 times.
_MAX_DOUBT = 1.0


def log_odds(soft: NDArray[np.float32], code: BlockCode) -> NDArray[np.float64]:
    """The log-odds 2·A·y/σ² that each symbol y is a 1. Zero is an erasure.

    The power A² + σ² is measured, and is split as it would be in the code's waterfall. One frame tells the
    split too roughly there, and a stronger signal decodes although it is underrated.
    """
    heard = np.count_nonzero(soft != 0)
    if not heard:
        return np.zeros(len(soft))
    middle = len(soft) - (heard + 1) // 2
    limit = _CLIP_MEDIANS * float(np.partition(np.abs(soft), middle)[middle])
    clipped = np.clip(soft.astype(float), -limit, limit)
    power = np.square(clipped).sum() / heard
    ratio = 2 * float(code.rate) * 10 ** (_WATERFALL_DB[code.family][code.rate] / 10)  # A²/σ²
    return np.asarray(clipped * (2 * sqrt(ratio * (1 + ratio) / power)))


class CodewordDecoder:
    """`mask` is the randomizer's sequence."""

    def __init__(self, code: BlockCode, frame_bytes: int, mask: NDArray[np.uint8]) -> None:
        self._code = code
        self._signs = 1.0 - 2.0 * np.unpackbits(mask)[: code.codeword_symbols(frame_bytes)]
        self._decoder = (TurboDecoder if code.family == "turbo" else LdpcDecoder)(code.rate, 8 * frame_bytes)

    def decode(self, soft: NDArray[np.float32]) -> bytes | None:
        """The frame of the codeword that `soft` starts with, or None if the decoder does not settle."""
        received = self._signs * log_odds(soft[: len(self._signs)], self._code)
        if isinstance(self._decoder, LdpcDecoder):
            found = self._decoder.decode(received)
            return None if found is None else np.packbits(found).tobytes()
        bits, doubt = self._decoder.decode(received)
        return np.packbits(bits).tobytes() if doubt < _MAX_DOUBT else None
