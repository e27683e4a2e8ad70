"""The CCSDS Reed-Solomon (255,223) decoder: Berlekamp-Massey, Chien and Forney.

The decoders on PyPI are pure Python or lack this code's roots, and the station must keep up with a megabit.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...scenario.framing import RS_PARITY_BYTES

_ORDER = 255
_FIELD_POLYNOMIAL = 0x187
#: The generator's roots are β^112 to β^143, where β = α^11.
_ROOT_STEP, _FIRST_ROOT = 11, 112
#: Bit k of a dual-basis byte, from the top, is the trace of the element times α^(117·k).
_DUAL_STEP = 117
_FAILED = -1


def _alpha_powers() -> NDArray[np.int64]:
    powers = [1]
    while len(powers) < _ORDER:
        doubled = powers[-1] << 1
        powers.append(doubled ^ _FIELD_POLYNOMIAL if doubled > _ORDER else doubled)
    return np.array(powers)


def _dual_bytes() -> NDArray[np.uint8]:
    exponents = np.arange(_ORDER)
    trace = np.bitwise_xor.reduce([_ALPHA[(exponents << k) % _ORDER] for k in range(8)])
    table = np.zeros(_ORDER + 1, np.uint8)
    table[_ALPHA] = sum(trace[(exponents + _DUAL_STEP * k) % _ORDER] << (7 - k) for k in range(8))
    return table


_ALPHA = _alpha_powers()
#: Powers of β, twice over so that two logarithms can be added, and their logarithms.
_POWER = _ALPHA[_ROOT_STEP * np.arange(2 * _ORDER) % _ORDER]
_LOG = np.zeros(_ORDER + 1, np.int64)
_LOG[_POWER[:_ORDER]] = np.arange(_ORDER)
#: Row j multiplies by root j.
_TIMES_ROOT = _POWER[_LOG + _FIRST_ROOT + np.arange(RS_PARITY_BYTES)[:, None]].astype(np.uint8)
_TIMES_ROOT[:, 0] = 0
_TO_DUAL = _dual_bytes()
_FROM_DUAL = np.argsort(_TO_DUAL).astype(np.uint8)


def decode(block: NDArray[np.uint8], interleave: int, dual: bool) -> tuple[NDArray[np.uint8], int] | None:
    """The data of a block of interleaved, perhaps shortened codewords, and how many bytes were corrected.

    None if a codeword is beyond repair.
    """
    words = np.array((_FROM_DUAL[block] if dual else block).reshape(-1, interleave).T, order="C")
    corrected = 0
    for word in words:
        count = _correct(word)
        if count == _FAILED:
            return None
        corrected += count
    data = words[:, :-RS_PARITY_BYTES].T.ravel()
    return (_TO_DUAL[data] if dual else data), corrected


def encode(data: NDArray[np.uint8], interleave: int, dual: bool) -> NDArray[np.uint8]:
    """The block that `decode` takes back to `data`."""
    parity = _parity((_FROM_DUAL[data] if dual else data).reshape(-1, interleave)).ravel()
    return np.concatenate([data, _TO_DUAL[parity] if dual else parity])


@njit(cache=True, nogil=True)
def _parity(columns: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The remainder of each column by the generator."""
    generator = np.zeros(RS_PARITY_BYTES + 1, np.uint8)
    generator[0] = 1
    for root in range(RS_PARITY_BYTES):
        for k in range(root + 1, 0, -1):
            generator[k] ^= _TIMES_ROOT[root, generator[k - 1]]
    rest = np.zeros((RS_PARITY_BYTES + 1, columns.shape[1]), np.uint8)
    for row in columns:
        for word in range(len(row)):
            feedback = row[word] ^ rest[0, word]
            for k in range(RS_PARITY_BYTES):
                rest[k, word] = rest[k + 1, word] ^ _times(feedback, generator[k + 1])
    return rest[:-1]


@njit(cache=True, nogil=True)
def _times(a: int, b: int) -> int:
    return _POWER[_LOG[a] + _LOG[b]] if a and b else 0


@njit(cache=True, nogil=True)
def _over(a: int, b: int) -> int:
    return _POWER[_LOG[a] + _ORDER - _LOG[b]] if a else 0


@njit(cache=True, nogil=True)
def _evaluate(coefficients: NDArray[np.int64], terms: int, x: int) -> int:
    value = 0
    for k in range(terms - 1, -1, -1):
        value = _times(value, x) ^ coefficients[k]
    return value


@njit(cache=True, nogil=True)
def _locator(syndromes: NDArray[np.int64]) -> tuple[NDArray[np.int64], int]:
    size = RS_PARITY_BYTES + 1
    locator = np.zeros(size, np.int64)
    locator[0] = 1
    earlier = locator.copy()
    degree, shift, earlier_discrepancy = 0, 1, 1
    for n in range(RS_PARITY_BYTES):
        discrepancy = 0
        for k in range(degree + 1):
            discrepancy ^= _times(locator[k], syndromes[n - k])
        if discrepancy:
            before = locator.copy()
            scale = _over(discrepancy, earlier_discrepancy)
            for k in range(shift, size):
                locator[k] ^= _times(scale, earlier[k - shift])
            if 2 * degree <= n:
                degree, earlier, earlier_discrepancy, shift = n + 1 - degree, before, discrepancy, 0
        shift += 1
    return locator, degree


@njit(cache=True, nogil=True)
def _correct(word: NDArray[np.uint8]) -> int:
    syndromes = np.zeros(RS_PARITY_BYTES, np.int64)
    for byte in word:
        for j in range(RS_PARITY_BYTES):
            syndromes[j] = _TIMES_ROOT[j, syndromes[j]] ^ byte
    locator, degree = _locator(syndromes)
    if degree == 0:
        return 0
    if 2 * degree > RS_PARITY_BYTES:
        return _FAILED
    evaluator = np.zeros(degree, np.int64)
    derivative = np.zeros(degree, np.int64)
    for n in range(degree):
        derivative[n] = 0 if n % 2 else locator[n + 1]
        for k in range(n + 1):
            evaluator[n] ^= _times(locator[k], syndromes[n - k])
    found = 0
    # An error in the part that shortening left out has no root here, so the word fails.
    for power in range(len(word)):
        x = _POWER[_ORDER - power]
        if _evaluate(locator, degree + 1, x) == 0:
            ratio = _over(_evaluate(evaluator, degree, x), _evaluate(derivative, degree, x))
            word[len(word) - 1 - power] ^= _times(ratio, _POWER[power * (1 - _FIRST_ROOT) % _ORDER])
            found += 1
    return found if found == degree else _FAILED
