"""Encodes a decoded frame again, which gives the symbols that were sent."""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from ...codes.encoders import encode
from ...scenario.told import DownlinkFormat
from . import reed_solomon, viterbi
from .frames import MARKER, randomizer

_Bits = NDArray[np.uint8]


def sent_symbols(
    downlink: DownlinkFormat, frame: bytes, soft: NDArray[np.float32], orders: tuple[viterbi.Order, ...]
) -> NDArray[np.int8]:
    """The frame's symbols as ±1, in the polarity and the order that its `soft` symbols have.

    The convolutional code's first symbols depend on the frame before, and are taken as they were received.
    """
    bits = _bits(downlink, np.frombuffer(frame, np.uint8))
    trials = [viterbi.encode(bits, order) for order in orders] if downlink.convolutional else [bits]
    levels = [2 * trial.astype(np.int8) - 1 for trial in trials]
    agreements = [float((level * soft).sum()) for level in levels]
    best = int(np.argmax(np.abs(agreements)))
    symbols = levels[best] if agreements[best] > 0 else -levels[best]
    unknown = 2 * viterbi.MEMORY_BITS * downlink.convolutional
    symbols[:unknown] = np.where(soft[:unknown] > 0, 1, -1)
    return symbols


def _bits(downlink: DownlinkFormat, data: _Bits) -> _Bits:
    """The marker and the block, up to the convolutional code."""
    marker = MARKER
    if code := downlink.block_code:
        marker = np.unpackbits(np.frombuffer(code.marker, np.uint8))
        block = encode(code.family, code.rate, np.unpackbits(data))
    elif downlink.interleave:
        block = np.unpackbits(reed_solomon.encode(data, downlink.interleave, downlink.rs_basis == "dual"))
    else:
        block = np.unpackbits(data)
    mask = np.unpackbits(randomizer(downlink.randomizer, ceil(len(block) / 8)))
    bits = np.concatenate([marker, block ^ mask[: len(block)]])
    return np.bitwise_xor.accumulate(bits) if downlink.precoding == "nrz-m" else bits
