"""Measurement packets, and the stream on which a host reads them."""

from collections import deque

from ...core.stages.frames import PACKET_AGE, WAITING_PACKETS
from ...ranging.field import LEVEL_PART_BITS, Kind, RangingField
from ...ranging.packet import (
    FRAME_COUNT_BITS,
    FRAME_HEAD_BYTES,
    FRAME_TAIL_BYTES,
    SEQUENCE_BITS,
    MeasurementPacket,
)


class PacketMaker:
    def __init__(self, apid: int) -> None:
        self._apid = apid
        self._frames = self._sequence = 0
        self._before = b""
        self._locks = (False, False, False)
        self._level_parts = [0, 0]

    def packet(self, field: RangingField, frame: bytes) -> bytes | None:
        """Ask for each frame in turn. The packet, if one is due, tells of the frame before."""
        before, count = self._before, self._frames - 1
        self._level_parts[self._frames % 2] = field.level_part
        self._before, self._frames = frame, self._frames + 1
        kind = field.kind if field.age == PACKET_AGE else Kind.NONE
        locks = field.carrier_lock, field.chip_lock, field.code_lock
        if not before or (kind == Kind.NONE and locks == self._locks):
            return None
        top, bottom = self._level_parts
        packet = MeasurementPacket(
            kind,
            *locks,
            dropped=field.dropped,
            sequence=self._sequence % (1 << SEQUENCE_BITS),
            level_parts=top << LEVEL_PART_BITS | bottom,
            frame_count=count % (1 << FRAME_COUNT_BITS),
            frame_head=before[:FRAME_HEAD_BYTES],
            frame_tail=before[-FRAME_TAIL_BYTES:],
            value=field.value,
        )
        self._locks, self._sequence = locks, self._sequence + 1
        return packet.pack(self._apid)


class MeasurementStream:
    """Its reader takes each packet at once, unless it is stalled. `now` counts the samples that are done."""

    def __init__(self) -> None:
        self._coming: deque[tuple[int, bytes]] = deque()
        self._waiting: list[bytes] = []
        self._left: list[bytes] = []
        self._stalled = False

    def add(self, sample: int, packet: bytes) -> None:
        """The packet is whole in this sample."""
        self._coming.append((sample, packet))

    def stall(self, now: int, stalled: bool) -> None:
        self._advance(now)
        self._stalled = stalled
        if not stalled:
            self._left, self._waiting = self._left + self._waiting, []

    def packets(self, now: int) -> list[bytes]:
        """Those that left since the last call."""
        self._advance(now)
        packets, self._left = self._left, []
        return packets

    def _advance(self, now: int) -> None:
        while self._coming and self._coming[0][0] < now:
            packet = self._coming.popleft()[1]
            if not self._stalled:
                self._left.append(packet)
            elif len(self._waiting) < WAITING_PACKETS:
                self._waiting.append(packet)
