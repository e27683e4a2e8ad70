"""Takes the space packets out of TM and AOS transfer frames."""

from collections import Counter
from dataclasses import dataclass

from ...ranging.field import AOS_INSERT_BYTES, AOS_VERSION, TM_VERSION, RangingField
from ...ranging.packet import is_fill_frame
from ...scenario.framing import CRC_BYTES
from .aos import CONTROL_FIELD_BYTES, AosStream
from .packet_stream import IDLE_APID, SKIP_REASONS, PacketStream

_PRIMARY_HEADER_BYTES = 6
_TM_MODULUS, _AOS_MODULUS = 1 << 8, 1 << 24
_AOS_IDLE_CHANNEL = 63
#: Frames of another format look like ever new channels. No AOS channel is opened past this many.
_MAX_CHANNELS = 256


@dataclass(frozen=True)
class Packet:
    """A whole space packet, its header included."""

    virtual_channel: int
    data: bytes

    @property
    def apid(self) -> int:
        return int.from_bytes(self.data[:2]) & IDLE_APID


@dataclass
class _Channel:
    number: int
    stream: PacketStream | AosStream
    count: int | None = None
    #: Whether its frame count has ever changed, and whether it has stood still before that.
    counts: bool = False
    stood: bool = False
    after_gap: bool = False

    def follow(self, count: int, modulus: int) -> None:
        """Take the next frame's count."""
        if count == self.count and not self.counts:
            self.stood, lost = True, self.after_gap
        else:
            self.counts = self.count is not None
            lost = self.count is not None and count != (self.count + 1) % modulus
        if lost:
            self.stream.break_off("lost_frame")
        self.count, self.after_gap = count, False


class PacketExtractor:
    """Takes good frames in order, and gives their space packets. `skipped_bytes` accounts for the rest.

    `crc` says whether the frames end in one. AOS frames are read only with `aos`. Their first packets are
    held until the frames' layout is known, so call `finish` at the end.
    """

    def __init__(self, crc: bool = True, *, aos: bool = False) -> None:
        self._trailer_bytes = CRC_BYTES if crc else 0
        self._aos = aos
        self._channels: dict[int, _Channel] = {}
        self._skipped: Counter[str] = Counter()

    @property
    def skipped_bytes(self) -> dict[str, int]:
        """The bytes of the data fields that went into no packet, by each reason that has any."""
        return {reason: self._skipped[reason] for reason in SKIP_REASONS if self._skipped[reason]}

    @property
    def uncounted_channels(self) -> list[int]:
        """The virtual channels whose frame count stands still, so that it cannot show a lost frame."""
        return sorted({each.number for each in self._channels.values() if each.stood and not each.counts})

    def process(self, frame: bytes) -> list[Packet]:
        """The packets that end in `frame`."""
        body = frame[_PRIMARY_HEADER_BYTES : max(len(frame) - self._trailer_bytes, 0)]
        if not body:
            return []
        version = frame[0] >> 6
        if version == TM_VERSION:
            return self._from_tm(frame, body)
        if version == AOS_VERSION and self._aos:
            return self._from_aos(frame, body)
        self._skipped["idle" if is_fill_frame(frame) else "unknown_frame"] += len(body)
        return []

    def note_gap(self) -> None:
        """Frames may have been lost before the next. Only channels that keep no count need to be told."""
        for channel in self._channels.values():
            channel.after_gap = True

    def finish(self) -> list[Packet]:
        """End the pass: count the unfinished packets as skipped, and give those that were held."""
        packets = []
        for channel in self._channels.values():
            channel.stream.break_off("cut")
            if isinstance(channel.stream, AosStream):
                packets += [Packet(channel.number, data) for data in channel.stream.settle()]
        return packets

    def _from_tm(self, frame: bytes, body: bytes) -> list[Packet]:
        identity, status = int.from_bytes(frame[:2]), int.from_bytes(frame[4:6])
        has_secondary_header, is_unsynchronized, pointer = status >> 15, status >> 14 & 1, status & 0x7FF
        start = (body[0] & 0x3F) + 1 if has_secondary_header else 0
        data = body[start : max(len(body) - CONTROL_FIELD_BYTES * (identity & 1), 0)]
        if is_unsynchronized:
            self._skipped["no_packets"] += len(data)
            return []
        channel = self._channels.setdefault(
            identity & ~1, _Channel(identity >> 1 & 7, PacketStream(self._skipped))
        )
        assert isinstance(channel.stream, PacketStream)
        channel.follow(frame[3], _TM_MODULUS)
        return [Packet(channel.number, packet) for packet in channel.stream.take(data, pointer)]

    def _from_aos(self, frame: bytes, body: bytes) -> list[Packet]:
        identity, number = int.from_bytes(frame[:2]), frame[1] & 0x3F
        if number == _AOS_IDLE_CHANNEL:
            self._skipped["idle"] += len(body)
            return []
        if identity not in self._channels:
            if len(self._channels) >= _MAX_CHANNELS:
                self._skipped["unknown_frame"] += len(body)
                return []
            self._channels[identity] = _Channel(number, AosStream(self._skipped))
        channel = self._channels[identity]
        assert isinstance(channel.stream, AosStream)
        channel.follow(int.from_bytes(frame[2:5]), _AOS_MODULUS)
        insert_bytes = AOS_INSERT_BYTES if RangingField.from_frame(frame) else None
        return [Packet(number, packet) for packet in channel.stream.take(body, insert_bytes)]
