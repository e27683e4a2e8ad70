"""The ranging field, version 1: the secondary header of a TM frame, or the start of an AOS insert zone."""

import struct
from dataclasses import dataclass
from enum import IntEnum

FIELD_OFFSET = 6
FIELD_BYTES = 11
HEADER_ID = 0x0A
VERSION = 1
VALUE_BITS = 40
ETA_FRACTION_BITS = 24
CODE_PHASE_FRACTION_BITS = 20
#: The level is a jitter in 2⁻¹⁷ chips as a floating number: an exponent of 4 bits, and the mantissa.
LEVEL_BITS, LEVEL_MANTISSA_BITS, LEVEL_FRACTION_BITS = 7, 3, 17
LEVEL_PART_BITS = 4
#: The first two bits of a transfer frame.
TM_VERSION, AOS_VERSION = 0, 1
#: AOS has no count of all frames, so the insert zone has one after the field.
AOS_INSERT_BYTES = FIELD_BYTES + 1
_TM_COUNT_BYTE, _AOS_COUNT_BYTE = 2, FIELD_OFFSET + FIELD_BYTES

_LAYOUT = struct.Struct(">BBBBH5s")


class Kind(IntEnum):
    """What the field's value is."""

    NONE = 0
    ETA = 1
    CODE_PHASE = 2


@dataclass(frozen=True)
class RangingField:
    """`value` is η in 16.24 symbols or the code phase in 20.20 chips, for the marker `age` frames back.

    The lock flags tell the state at this frame's own marker. `level_part` holds the top four bits of the
    uplink's level in a frame whose master channel count is even, and the bottom four in the others.
    """

    kind: Kind = Kind.NONE
    carrier_lock: bool = False
    chip_lock: bool = False
    code_lock: bool = False
    dropped: bool = False
    sequence: int = 0
    age: int = 0
    value: int = 0
    level_part: int = 0

    def pack(self) -> bytes:
        flags = self.carrier_lock | self.chip_lock << 1 | self.code_lock << 2 | self.dropped << 3
        flags |= self.level_part << 4
        value = self.value.to_bytes(VALUE_BITS // 8)
        return _LAYOUT.pack(HEADER_ID, VERSION << 4 | self.kind, flags, self.sequence, self.age, value)

    @classmethod
    def from_frame(cls, frame: bytes) -> "RangingField | None":
        """The field of a TM or AOS frame, or None if the frame holds none that this version knows."""
        if not _has_room(frame):
            return None
        header_id, tag, flags, sequence, age, value = _LAYOUT.unpack_from(frame, FIELD_OFFSET)
        if header_id != HEADER_ID or tag >> 4 != VERSION or tag & 0xF > max(Kind):
            return None
        carrier, chip, code, dropped = (bool(flags >> bit & 1) for bit in range(4))
        kind, number = Kind(tag & 0xF), int.from_bytes(value)
        return cls(kind, carrier, chip, code, dropped, sequence, age, number, flags >> 4)


def _has_room(frame: bytes) -> bool:
    if len(frame) < FIELD_OFFSET + FIELD_BYTES:
        return False
    if frame[0] >> 6 == AOS_VERSION:
        return len(frame) >= FIELD_OFFSET + AOS_INSERT_BYTES
    return frame[0] >> 6 == TM_VERSION and bool(frame[4] & 0x80)


def master_count(frame: bytes) -> int:
    """The count of all frames, modulo 256, in a frame that has a ranging field."""
    return frame[_AOS_COUNT_BYTE if frame[0] >> 6 == AOS_VERSION else _TM_COUNT_BYTE]


def level_code(jitter: int) -> int:
    """The level for a jitter of 1 to 2¹⁵ − 1. Its exponent is the jitter's length in bits."""
    exponent = jitter.bit_length()
    mantissa = (jitter << LEVEL_MANTISSA_BITS + 1 >> exponent) % (1 << LEVEL_MANTISSA_BITS)
    return exponent << LEVEL_MANTISSA_BITS | mantissa


def level_part(code: int, frame: int) -> int:
    """What the frame of this number carries. The two parts share a bit."""
    return code % (1 << LEVEL_PART_BITS) if frame % 2 else code >> LEVEL_BITS - LEVEL_PART_BITS


def level_chips(code: int) -> float:
    """The middle of the jitters that give this level."""
    exponent, mantissa = divmod(code, steps := 1 << LEVEL_MANTISSA_BITS)
    return (1 + (mantissa + 0.5) / steps) * 2.0 ** (exponent - 1 - LEVEL_FRACTION_BITS)
