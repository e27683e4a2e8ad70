"""The CCSDS Reed-Solomon (255, 223) encoder, by polynomial division."""

from functools import cache

import numba
import numpy as np
from numpy.typing import NDArray

from ...scenario.framing import RS_PARITY_BYTES

_FIELD_POLYNOMIAL = 0x187
#: The generator's roots are α^(11·j), for 32 values of j from 112.
_ROOT_STRIDE, _FIRST_ROOT = 11, 112
#: Bit j of a dual-basis symbol, the first sent being 0, is the trace of its value times α^(117·j).
_DUAL_STRIDE = 117


@cache
def _tables() -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """Each byte times the generator's coefficients, highest power first; and each byte in the dual basis."""
    powers = [1]
    for _ in range(254):
        powers.append(powers[-1] << 1 ^ (_FIELD_POLYNOMIAL if powers[-1] & 0x80 else 0))
    logs = np.argsort(powers)
    times = np.zeros((256, 256), np.uint8)
    times[1:, 1:] = np.array(powers)[np.add.outer(logs, logs) % 255]
    generator = np.ones(1, np.uint8)
    for j in range(_FIRST_ROOT, _FIRST_ROOT + RS_PARITY_BYTES):
        scaled = times[generator, powers[_ROOT_STRIDE * j % 255]]
        generator = (np.append(generator, 0) ^ np.insert(scaled, 0, 0)).astype(np.uint8)
    trace, square = np.zeros(256, np.uint8), np.arange(256, dtype=np.uint8)
    for _ in range(8):
        trace, square = trace ^ square, times[square, square]
    dual = np.packbits(trace[times[:, [powers[_DUAL_STRIDE * j % 255] for j in range(8)]]], axis=1)[:, 0]
    return np.ascontiguousarray(times[:, generator[1:]]), dual


def parity(frame: bytes, interleave: int, dual_basis: bool) -> bytes:
    """The check bytes that follow `frame`, interleaved like it. A short frame shortens the code."""
    products, to_dual = _tables()
    symbols = np.frombuffer(frame, np.uint8).reshape(-1, interleave)
    if dual_basis:
        return to_dual[_remainders(np.argsort(to_dual).astype(np.uint8)[symbols], products)].tobytes()
    return _remainders(symbols.copy(), products).tobytes()


@numba.njit(cache=True, nogil=True)
def _remainders(symbols: NDArray[np.uint8], products: NDArray[np.uint8]) -> NDArray[np.uint8]:
    work = np.zeros((symbols.shape[1], len(symbols) + RS_PARITY_BYTES), np.uint8)
    work[:, : len(symbols)] = symbols.T
    for word in work:
        for n in range(len(symbols)):
            product = products[word[n]]
            for k in range(RS_PARITY_BYTES):
                word[n + 1 + k] ^= product[k]
    return work[:, len(symbols) :].T.copy()
