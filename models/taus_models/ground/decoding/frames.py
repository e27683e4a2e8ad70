"""Undoes the coding of one frame: convolutional code, NRZ-M, marker, randomizer, block code, CRC."""

from binascii import crc_hqx
from dataclasses import dataclass
from functools import lru_cache
from math import ceil

import numpy as np
from numpy.typing import NDArray

from ...ranging.field import FIELD_BYTES, FIELD_OFFSET
from ...scenario.block_checks import check_block_code
from ...scenario.framing import MARKER_BYTES
from ...scenario.told import DownlinkFormat
from . import reed_solomon, viterbi
from .codewords import CodewordDecoder

MARKER = np.unpackbits(np.frombuffer(bytes.fromhex("1ACFFC1D"), np.uint8))

#: The first bits of each sequence, and the earlier bits whose sum gives the next.
_RANDOMIZERS = {"long": ("00011100011100011", (3, 17)), "short": ("11111111", (1, 3, 5, 8))}
_CRC_PRESET = 0xFFFF
#: A symbol is sure if the odds against its other value are over e to this power.
_SURE_LOG_ODDS = 14.0
#: A long marker that correlates less well than this is too damaged to tell the polarity.
_POLARITY_SIGMAS = 3.0


def crc_holds(frame: bytes) -> bool:
    """Whether a frame ends in the CRC of the rest."""
    return crc_hqx(frame, _CRC_PRESET) == 0


@lru_cache(maxsize=256)
def randomizer(name: str, length_bytes: int) -> NDArray[np.uint8]:
    """The start of a randomizer's sequence: zeros for "none". Callers share it, and must not change it."""
    if name == "none":
        return np.zeros(length_bytes, np.uint8)
    start, lags = _RANDOMIZERS[name]
    bits = [int(bit) for bit in start]
    while len(bits) < 8 * length_bytes:
        bits.append(sum(bits[-lag] for lag in lags) % 2)
    return np.packbits(bits[: 8 * length_bytes])


@dataclass(frozen=True)
class MarkerPattern:
    """The symbols (±1) that the marker gives, up to polarity, from `offset` symbols after its edge."""

    symbols: NDArray[np.float32]
    offset: int
    order: viterbi.Order


def long_marker_pattern(marker: bytes) -> MarkerPattern:
    """That of a turbo or LDPC code's marker, which is sent as it is."""
    return MarkerPattern(
        2 * np.unpackbits(np.frombuffer(marker, np.uint8)).astype(np.float32) - 1, 0, "ccsds"
    )


def _plain_patterns(downlink: DownlinkFormat, orders: tuple[viterbi.Order, ...]) -> list[MarkerPattern]:
    """Those that the marker of 32 bits may give."""
    levels = np.bitwise_xor.accumulate(MARKER) if downlink.precoding == "nrz-m" else MARKER
    if downlink.convolutional:
        unknown = 2 * viterbi.MEMORY_BITS  # these depend on the frame before
        coded = [(viterbi.encode(levels, order)[unknown:], unknown, order) for order in orders]
    else:
        coded = [(levels, 0, orders[0])]
    return [MarkerPattern(2 * bits.astype(np.float32) - 1, offset, order) for bits, offset, order in coded]


@dataclass(frozen=True)
class Decoded:
    """`sure` is false if nothing vouches for the header and the ranging field."""

    data: bytes
    corrected_bytes: int
    sure: bool


class FrameDecoder:
    """Holds no state, so a frame can be tried at any place."""

    def __init__(self, downlink: DownlinkFormat, orders: tuple[viterbi.Order, ...]) -> None:
        check_block_code(downlink)
        self._downlink = downlink
        self._interleave = downlink.interleave
        self._symbols_per_bit = 2 if downlink.convolutional else 1
        code = downlink.block_code
        marker_bits = 8 * len(code.marker) if code else len(MARKER)
        block_bits = downlink.frame_symbols // self._symbols_per_bit - marker_bits
        self._mask = randomizer(downlink.randomizer, ceil(block_bits / 8))
        self._codewords = code and CodewordDecoder(code, downlink.frame_bytes, self._mask)
        self.has_crc = downlink.crc
        self.has_check = downlink.is_checked
        #: Whether a frame can decode although symbols slipped well inside it.
        self.hides_slips = code is not None
        self.frame_symbols = downlink.frame_symbols
        #: The next marker is read too: it ends the trellis, and shows that no symbol slipped.
        self.tail_symbols = marker_bits * self._symbols_per_bit
        self.patterns = [long_marker_pattern(code.marker)] if code else _plain_patterns(downlink, orders)

    def decode(self, soft: NDArray[np.float32], order: viterbi.Order) -> Decoded | None:
        """The frame whose marker edge is at the start of `soft`, or None if it fails a check."""
        if self._codewords:
            return self._decode_codeword(self._codewords, soft)
        downlink = self._downlink
        bits = viterbi.decode(soft, order) if downlink.convolutional else (soft > 0).view(np.uint8)
        marker = len(MARKER)
        end = marker + 8 * len(self._mask)
        if downlink.precoding == "nrz-m":
            return self._check(np.packbits(bits[marker:end] ^ bits[marker - 1 : end - 1]), soft)
        block = np.packbits(bits[marker:end])
        inverted = 2 * np.count_nonzero(bits[:marker] != MARKER) > marker
        decoded = self._check(~block if inverted else block, soft)
        if decoded is None and downlink.crc:  # the marker may be too damaged to tell the polarity
            return self._check(block if inverted else ~block, soft)
        return decoded

    def _decode_codeword(self, codewords: CodewordDecoder, soft: NDArray[np.float32]) -> Decoded | None:
        marker = self.patterns[0].symbols
        head, codeword = soft[: len(marker)], soft[len(marker) :]
        correlation = float(head @ marker)
        upright = codeword if correlation > 0 else -codeword
        frame = codewords.decode(upright)
        if frame is None and self.has_crc and abs(correlation) <= _POLARITY_SIGMAS * np.linalg.norm(head):
            frame = codewords.decode(-upright)
        if frame is None or (self.has_crc and not crc_holds(frame)):
            return None
        return Decoded(frame, 0, True)

    def _check(self, block: NDArray[np.uint8], soft: NDArray[np.float32]) -> Decoded | None:
        data, corrected = block ^ self._mask, 0
        if self._interleave:
            repaired = reed_solomon.decode(data, self._interleave, self._downlink.rs_basis == "dual")
            if repaired is None:
                return None
            data, corrected = repaired
        frame = data.tobytes()
        if self.has_crc and not crc_holds(frame):
            return None
        return Decoded(frame, corrected, self.has_check or self._header_is_sure(soft))

    def _header_is_sure(self, soft: NDArray[np.float32]) -> bool:
        sizes = np.abs(soft[: 8 * (MARKER_BYTES + FIELD_OFFSET + FIELD_BYTES) * self._symbols_per_bit])
        return bool(2 * sizes.mean() * sizes.min() > _SURE_LOG_ODDS * sizes.var())
