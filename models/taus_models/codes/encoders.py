"""Turbo and AR4JA encoders on arrays of bits, for the golden model and the ground station."""

from fractions import Fraction
from functools import cache

import numba
import numpy as np
from numpy.typing import NDArray

from . import ar4ja, turbo

Bits = NDArray[np.uint8]

_MEMORY = turbo.FEEDBACK.bit_length() - 1


def encode(family: str, rate: Fraction, bits: Bits) -> Bits:
    """The codeword of a "turbo" or "ldpc" code, with no randomizer and no marker."""
    return encode_turbo(rate, bits) if family == "turbo" else encode_ar4ja(rate, bits)


@cache
def interleaver(frame_bits: int) -> NDArray[np.int64]:
    """The frame's bit that the second turbo encoder takes at each step. Both count from 0."""
    frame_bytes, step = frame_bits // 8, np.arange(frame_bits)
    odd, (quarter, pair) = step % 2, np.divmod(step // 2, frame_bytes)
    turn = (19 * quarter + 1) % 4
    byte = (np.array(turbo.PRIMES)[turn] * pair + 21 * odd) % frame_bytes
    return 8 * byte + 2 * turn + 1 - odd


def encode_turbo(rate: Fraction, bits: Bits) -> Bits:
    """The codeword, with the four steps that flush both encoders."""
    fed = {"a": _register_inputs(bits), "b": _register_inputs(bits[interleaver(len(bits))])}
    # The feedback's own connections give back the encoder's input, in the flushing steps too.
    connections = {0: turbo.FEEDBACK, **turbo.FORWARD}
    turns = turbo.OUTPUTS[rate]
    symbols = np.empty((len(bits) + _MEMORY, len(turns[0])), np.uint8)
    for turn, names in enumerate(turns):
        for column, name in enumerate(names):
            stream = _tapped(fed[name[1]], connections[int(name[0])])
            symbols[turn :: len(turns), column] = stream[turn :: len(turns)]
    return symbols.ravel()


def _tapped(fed: Bits, connections: int) -> Bits:
    """One output of a turbo encoder whose register takes `fed`."""
    stream = np.zeros_like(fed)
    for delay in range(_MEMORY + 1):
        if connections >> _MEMORY - delay & 1:
            stream[delay:] ^= fed[: len(fed) - delay]
    return stream


@numba.njit(cache=True, nogil=True)
def _register_inputs(bits: Bits) -> Bits:
    """What enters a turbo encoder's register at each step. It is 0 while the register is flushed."""
    fed = np.zeros(len(bits) + _MEMORY, np.uint8)
    for step in range(len(bits)):
        fed[step] = bits[step]
        for delay in range(1, min(step, _MEMORY) + 1):
            fed[step] ^= fed[step - delay] & turbo.FEEDBACK >> _MEMORY - delay
    return fed


def encode_ar4ja(rate: Fraction, bits: Bits) -> Bits:
    """The frame and its parity, without the block that is not sent.

    With the frame's sums s and t in the lower two rows of checks, the blocks of parity obey
    first = A·last, second = s + B·last and last = t + C·second. So last = (I + C·B)⁻¹·(t + C·s).
    """
    size, rows = ar4ja.block_size(rate, len(bits)), ar4ja.blocks(rate)
    parts = bits.reshape(-1, size)
    s, t = (
        np.bitwise_xor.reduce([_times(block, part) for block, part in zip(row[:-3], parts, strict=True)])
        for row in rows[1:]
    )
    a, b, c = rows[0][-1], rows[1][-1], rows[2][-2]
    columns = _inverse_columns(b, c, size)[t != _times(c, s)]
    last = np.unpackbits(np.bitwise_xor.reduce(columns))
    return np.concatenate([bits, _times(a, last), s ^ _times(b, last)])


@cache
def _permutation(number: int, size: int) -> NDArray[np.int64]:
    return np.array([ar4ja.permuted(number, size, row) for row in range(size)])


def _times(block: tuple[int, ...], bits: Bits) -> Bits:
    """A block of the parity-check matrix, times a vector or a matrix."""
    product = np.zeros_like(bits)
    for number in block:
        product ^= bits[_permutation(number, len(bits))]
    return product


@cache
def _inverse_columns(b: tuple[int, ...], c: tuple[int, ...], size: int) -> Bits:
    """Each column of (I + C·B)⁻¹ as a row of bytes, by Gauss-Jordan elimination of the transpose."""
    identity = np.eye(size, dtype=np.uint8)
    work = np.packbits(np.hstack([(identity ^ _times(c, _times(b, identity))).T, identity]), axis=1)
    for n in range(size):
        ones = np.flatnonzero(work[:, n // 8] & 0x80 >> n % 8)
        pivot = ones[ones >= n][0]
        work[ones[ones != pivot]] ^= work[pivot]
        work[[n, pivot]] = work[[pivot, n]]
    return work[:, size // 8 :]
