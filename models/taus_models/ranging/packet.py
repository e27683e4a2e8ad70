"""The measurement as a space packet, version 1, and the fill frames that stand in for external ones."""

import struct
from dataclasses import dataclass

from .field import VALUE_BITS, VERSION, Kind

APID_BITS = 11
SEQUENCE_BITS = 14
FRAME_COUNT_BITS = 32
#: A packet names its frame by this many bytes from the frame's start, and this many from its end.
FRAME_HEAD_BYTES, FRAME_TAIL_BYTES = 6, 2
#: A fill frame starts with these bytes, which are no CCSDS frame's, and then its count.
FILL_START = b"\xff\xff"
#: The sequence flags of a packet that is not a segment.
UNSEGMENTED = 0b11

_PRIMARY_HEADER = struct.Struct(">HHH")
_VALUE_BYTES = VALUE_BITS // 8
_LAYOUT = struct.Struct(f">HHHBBBI{FRAME_HEAD_BYTES}s{FRAME_TAIL_BYTES}s{_VALUE_BYTES}s{_VALUE_BYTES}s")
PACKET_BYTES = _LAYOUT.size
#: A space packet's length field counts the bytes after its header of six, less one.
LENGTH_FIELD = PACKET_BYTES - 7


@dataclass(frozen=True)
class MeasurementPacket:
    """`value` is η in 16.24 symbols or the code phase in 20.20 chips, for the marker of the frame it names.

    `frame_count` is that frame's number among all that the core has sent, and `frame_head` and `frame_tail`
    are its first and last bytes. `sequence` counts the packets that were due, so a gap shows a loss.
    `level_parts` has the top four bits of the uplink's level over its bottom four. A packet of no kind tells
    of a change in the locks.
    """

    kind: Kind = Kind.NONE
    carrier_lock: bool = False
    chip_lock: bool = False
    code_lock: bool = False
    dropped: bool = False
    sequence: int = 0
    level_parts: int = 0
    frame_count: int = 0
    frame_head: bytes = bytes(FRAME_HEAD_BYTES)
    frame_tail: bytes = bytes(FRAME_TAIL_BYTES)
    value: int = 0

    def names(self, frame: bytes) -> bool:
        """Whether this can be the measured frame. Frames that are alike at both ends all can."""
        return frame.startswith(self.frame_head) and frame.endswith(self.frame_tail)

    def pack(self, apid: int) -> bytes:
        flags = self.carrier_lock | self.chip_lock << 1 | self.code_lock << 2 | self.dropped << 3
        header = apid, UNSEGMENTED << SEQUENCE_BITS | self.sequence, LENGTH_FIELD
        state = VERSION << 4 | self.kind, flags, self.level_parts
        frame = self.frame_count, self.frame_head, self.frame_tail
        values = (self.value * (self.kind == kind) for kind in (Kind.CODE_PHASE, Kind.ETA))
        return _LAYOUT.pack(*header, *state, *frame, *(value.to_bytes(_VALUE_BYTES) for value in values))

    @classmethod
    def unpack(cls, packet: bytes, apid: int) -> "MeasurementPacket | None":
        """None if this is not a measurement packet on `apid` that this version knows."""
        if len(packet) != PACKET_BYTES:
            return None
        identity, control, length, tag, flags, level, count, head, tail, phase, eta = _LAYOUT.unpack(packet)
        segment, sequence = divmod(control, 1 << SEQUENCE_BITS)
        known = (identity, segment, length, tag >> 4) == (apid, UNSEGMENTED, LENGTH_FIELD, VERSION)
        if not known or tag & 0xF > max(Kind):
            return None
        kind = Kind(tag & 0xF)
        carrier, chip, code, dropped = (bool(flags >> bit & 1) for bit in range(4))
        value = int.from_bytes(phase if kind == Kind.CODE_PHASE else eta)
        return cls(kind, carrier, chip, code, dropped, sequence, level, count, head, tail, value)


def space_packet(apid: int, count: int, data: bytes) -> bytes:
    """A telemetry packet that is not a segment and has no secondary header. Its `count` wraps."""
    control = UNSEGMENTED << SEQUENCE_BITS | count % (1 << SEQUENCE_BITS)
    return _PRIMARY_HEADER.pack(apid, control, len(data) - 1) + data


def is_fill_frame(frame: bytes) -> bool:
    """Whether the core sent this because it had no whole external frame."""
    return frame.startswith(FILL_START)
