"""CLTUs of the LDPC (128, 64) code."""

from collections import deque

import numpy as np

from ...commanding.codes import LDPC_CODEWORD_BYTES, LDPC_DATA_BYTES, LDPC_START
from ...core.command_design import LDPC_START_ERRORS, LDPC_VERDICT_SYMBOLS
from ..signatures import Octets, Symbol
from .min_sum import decode
from .randomizer import derandomized

_START, _START_BITS = int.from_bytes(LDPC_START), 8 * len(LDPC_START)
_START_ONES = (1 << _START_BITS) - 1
_CODEWORD_BITS = 8 * LDPC_CODEWORD_BYTES
_RANDOM_BITS = np.unpackbits(np.frombuffer(derandomized(bytes(LDPC_CODEWORD_BYTES)), np.uint8))
_NOTHING = Octets()


class LdpcDecoder:
    """Decodes a codeword at its last symbol, and holds the result back for as long as the gateware works.

    Times are counts of the symbols since lock. A start sequence that comes while a CLTU is open counts only
    if that CLTU fails, and only if it lies wholly after the last good codeword.
    """

    def __init__(self) -> None:
        self._now = self._window = 0
        self._open, self._inverted = False, False
        self._recent: deque[Symbol] = deque(maxlen=_CODEWORD_BITS)
        #: When each start sequence ended that came during this CLTU, and whether it was inverted.
        self._starts: list[tuple[int, bool]] = []
        self._codeword_end = self._verdict_time = 0
        self._verdict: Octets | None = None

    def take(self, symbol: Symbol) -> Octets:
        if not symbol.locked:
            was_open, self._open, self._now = self._open, False, 0
            return Octets(ended=True) if was_open else _NOTHING
        self._now += 1
        self._window = (self._window << 1 | int(symbol.bit)) & _START_ONES
        errors = (self._window ^ _START).bit_count()
        if not LDPC_START_ERRORS < errors < _START_BITS - LDPC_START_ERRORS and self._now >= _START_BITS:
            inverted = errors > LDPC_START_ERRORS
            if not self._open:
                self._begin(self._now, inverted)
                return Octets(started=True)
            self._starts.append((self._now, inverted))
        if not self._open:
            return _NOTHING
        self._recent.append(symbol)
        if self._now == self._codeword_end:
            self._decode()
        elif self._now == self._verdict_time:
            return self._verdict or self._fail()
        return _NOTHING

    def _begin(self, start_end: int, inverted: bool) -> None:
        self._open, self._inverted, self._starts = True, inverted, []
        self._codeword_end, self._verdict_time = start_end + _CODEWORD_BITS, 0

    def _decode(self) -> None:
        bits, confidences, _ = np.array(self._recent, np.int64).T
        bits = bits ^ _RANDOM_BITS ^ self._inverted
        beliefs = (1 - 2 * bits) * (2 * confidences + 1)
        halves = decode(beliefs)
        if halves is None:
            self._verdict, self._verdict_time = None, self._now + LDPC_VERDICT_SYMBOLS
        else:
            data = np.packbits(beliefs < 0).tobytes()[:LDPC_DATA_BYTES]
            self._verdict = Octets(data, corrected=not np.array_equal(beliefs < 0, bits))
            self._verdict_time = self._now + halves + 1
        earliest = self._now - _CODEWORD_BITS + _START_BITS
        self._starts = [start for start in self._starts if start[0] >= earliest]
        self._codeword_end += _CODEWORD_BITS

    def _fail(self) -> Octets:
        self._open = False
        if self._starts:
            self._begin(*self._starts[0])
        return Octets(ended=True, started=self._open)
