"""CLTUs of the BCH (63, 56) code, decoded by a table of remainders."""

from ...commanding.codes import BCH_CODEWORD_BYTES, BCH_DATA_BYTES, BCH_GENERATOR, BCH_START
from ..signatures import Octets, Symbol
from .randomizer import derandomized

_START, _START_BITS = int.from_bytes(BCH_START), 8 * len(BCH_START)
_START_ONES = (1 << _START_BITS) - 1
_CODEWORD_BITS = 8 * BCH_CODEWORD_BYTES
_PARITY_BITS = BCH_GENERATOR.bit_length() - 1
_NOTHING = Octets()


def _remainder(word: int) -> int:
    while (excess := word.bit_length() - BCH_GENERATOR.bit_length()) >= 0:
        word ^= BCH_GENERATOR << excess
    return word


class BchDecoder:
    """A start sequence counts only if all of it came in lock, and after the last CLTU's end."""

    def __init__(self, correct: bool, randomized: bool) -> None:
        self._randomized = randomized
        places = range(_CODEWORD_BITS - 1 if correct else 0)
        self._errors = {0: 0} | {_remainder(1 << place): 1 << place for place in places}
        slips = [0, *(1 << place for place in range(_START_BITS if correct else 0))]
        #: Each pattern that passes for a start sequence, and whether it is inverted.
        self._starts = {_START ^ slip ^ _START_ONES * sign: sign for slip in slips for sign in (0, 1)}
        self._open = False
        self._word = self._bits = self._inverted = self._delivered = 0

    def take(self, symbol: Symbol) -> Octets:
        if not symbol.locked:
            return self._close()
        self._bits += 1
        if self._open:
            self._word = self._word << 1 | symbol.bit ^ self._inverted
            return self._decode() if self._bits == _CODEWORD_BITS else _NOTHING
        self._word = (self._word << 1 | symbol.bit) & _START_ONES
        if self._word not in self._starts or self._bits < _START_BITS:
            return _NOTHING
        self._open, self._inverted = True, self._starts[self._word]
        self._word = self._bits = self._delivered = 0
        return Octets(started=True)

    def _decode(self) -> Octets:
        word = self._word >> 1 ^ (1 << _PARITY_BITS) - 1  # without the filler, and with the parity upright
        error = self._errors.get(_remainder(word))
        if error is None:
            return self._close()
        data = ((word ^ error) >> _PARITY_BITS).to_bytes(BCH_DATA_BYTES)
        if self._randomized:
            data = derandomized(data, self._delivered)
        self._word = self._bits = 0
        self._delivered += len(data)
        return Octets(data, corrected=bool(error))

    def _close(self) -> Octets:
        was_open, self._open, self._bits = self._open, False, 0
        return Octets(ended=True) if was_open else _NOTHING
