"""The sizes and markers that CCSDS channel coding gives a frame."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

MARKER_BYTES = 4
CRC_BYTES = 2
RS_PARITY_BYTES = 32
RS_DATA_BYTES = 223
RS_INTERLEAVES = (1, 2, 3, 4, 5, 8)
#: The virtual channel of idle frames, by `downlink.frame_type`.
IDLE_CHANNELS = {"tm": 7, "aos": 63}
#: The steps that flush a turbo code's encoders, after the frame's bits.
TURBO_TAIL_BITS = 4


@dataclass(frozen=True)
class BlockCode:
    """A turbo or AR4JA code of 131.0-B-5, with its marker and the lengths of frame that it has blocks for."""

    family: Literal["turbo", "ldpc"]
    rate: Fraction
    marker: bytes
    frame_bytes: tuple[int, ...]

    def codeword_symbols(self, frame_bytes: int) -> int:
        tail_bits = TURBO_TAIL_BITS if self.family == "turbo" else 0
        return int((8 * frame_bytes + tail_bits) / self.rate)


_TURBO_BYTES = (223, 446, 892, 1115)
_LDPC_BYTES = (128, 512)
_MARKER_64 = bytes.fromhex("034776C7272895B0")
_MARKER_96 = bytes.fromhex("25D5C0CE8990F6C9461BF79C")


def _and_inverse(marker: bytes) -> bytes:
    return marker + bytes(byte ^ 0xFF for byte in marker)


#: By their names in `downlink.coding`.
BLOCK_CODES = {
    "turbo-1/2": BlockCode("turbo", Fraction(1, 2), _MARKER_64, _TURBO_BYTES),
    "turbo-1/3": BlockCode("turbo", Fraction(1, 3), _MARKER_96, _TURBO_BYTES),
    "turbo-1/4": BlockCode("turbo", Fraction(1, 4), _and_inverse(_MARKER_64), _TURBO_BYTES),
    "turbo-1/6": BlockCode("turbo", Fraction(1, 6), _and_inverse(_MARKER_96), _TURBO_BYTES),
    "ldpc-1/2": BlockCode("ldpc", Fraction(1, 2), _MARKER_64, _LDPC_BYTES),
    "ldpc-2/3": BlockCode("ldpc", Fraction(2, 3), _MARKER_64, _LDPC_BYTES),
    "ldpc-4/5": BlockCode("ldpc", Fraction(4, 5), _MARKER_64, _LDPC_BYTES),
}
