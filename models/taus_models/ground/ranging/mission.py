"""How measurements are found in frames that a mission makes itself."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import ceil

from ...errors import InputError
from ...ranging.codes import PERIOD_CHIPS
from ...ranging.field import VALUE_BITS, Kind
from ...ranging.packet import (
    FRAME_COUNT_BITS,
    FRAME_HEAD_BYTES,
    FRAME_TAIL_BYTES,
    SEQUENCE_BITS,
    MeasurementPacket,
)
from ...scenario.told import DownlinkFormat
from ..decoding.packets import PacketExtractor
from ..timing import UplinkTiming

_LEAST_MODULUS = 256
#: Doppler and the clocks' errors stretch the code's period, counted in frames, by less than this.
_PERIOD_TOLERANCE = 1.001


@dataclass(frozen=True)
class MissionPackets:
    """For a format that carries the core's measurement packets whole.

    `packets` is given each good frame in turn, and gives those that end in it.
    """

    packets: Callable[[bytes], Iterable[bytes]]


@dataclass(frozen=True)
class MissionPairs:
    """For a format that carries only a frame's count and the value measured against its marker.

    `count` gives a good frame's own count, or None if it has none. That must step with each marker, modulo
    `modulus`. `pairs` gives the (count, value) pairs in a frame that has a count. Each must come down within
    `modulus` frames of its own. The values are the core's integers, of the `kind` that it measures.
    """

    count: Callable[[bytes], int | None]
    pairs: Callable[[bytes], Iterable[tuple[int, int]]]
    kind: Kind
    modulus: int

    def __post_init__(self) -> None:
        if self.kind not in (Kind.ETA, Kind.CODE_PHASE):
            raise InputError(f"the pairs' kind is {self.kind!r}: choose Kind.ETA or Kind.CODE_PHASE")
        if self.modulus < _LEAST_MODULUS:
            raise InputError(
                f"the pairs' modulus is {self.modulus}, at which a late pair would soon be taken for another "
                f"frame's: count frames to {_LEAST_MODULUS} at least"
            )


Mission = MissionPackets | MissionPairs


def check_mission(mission: Mission | None, downlink: DownlinkFormat) -> None:
    if mission and downlink.frame_type != "external":
        raise InputError(
            f'a mission\'s format is given, but downlink.frame_type is "{downlink.frame_type}", whose frames '
            'the core makes itself: set it to "external"'
        )


class PacketReader:
    """Without a `mission`, the packets are among those of TM or AOS frames."""

    tells_locks = True

    def __init__(self, downlink: DownlinkFormat, mission: MissionPackets | None) -> None:
        self._apid = downlink.measurement_apid
        self._extractor = PacketExtractor(downlink.crc, aos=True)
        self._packets = mission.packets if mission else self._space_packets

    def read(self, frame: bytes, _place: int) -> tuple[bytes, list[MeasurementPacket]]:
        """The frame's name, and the packets that end in it."""
        packets = (MeasurementPacket.unpack(bytes(packet), self._apid) for packet in self._packets(frame))
        return frame[:FRAME_HEAD_BYTES] + frame[-FRAME_TAIL_BYTES:], list(filter(None, packets))

    def _space_packets(self, frame: bytes) -> Iterable[bytes]:
        return (packet.data for packet in self._extractor.process(frame))


class PairReader:
    """Makes packets of pairs. A frame's name is its count, with the wraps put back.

    The core measures only in lock, so a pair that is missing stands for a gap in the packets' sequence.
    """

    tells_locks = False

    def __init__(self, downlink: DownlinkFormat, timing: UplinkTiming, mission: MissionPairs) -> None:
        self._mission = mission
        period_frames = PERIOD_CHIPS / timing.chip_rate_hz * downlink.symbol_rate_hz / downlink.frame_symbols
        self._most_apart = ceil(period_frames * _PERIOD_TOLERANCE) if mission.kind == Kind.ETA else 1
        #: A frame's whole count less its place.
        self._offset = 0
        self._measured = self._sequence = 0

    def read(self, frame: bytes, place: int) -> tuple[bytes, list[MeasurementPacket]]:
        """As `PacketReader.read`. `place` counts all frames, the lost ones too."""
        count, modulus = self._mission.count(frame), self._mission.modulus
        if count is None:
            return b"", []
        self._offset += (int(count) - place - self._offset + modulus // 2) % modulus - modulus // 2
        whole = place + self._offset
        pairs = [
            (whole - (whole - int(of)) % modulus, int(value)) for of, value in self._mission.pairs(frame)
        ]
        return _name(whole), [self._packet(*pair) for pair in pairs]

    def _packet(self, count: int, value: int) -> MeasurementPacket:
        if not 0 <= value < 1 << VALUE_BITS:
            raise InputError(f"a pair has the value {value}: give the core's own {VALUE_BITS} bits, unsigned")
        if count != self._measured:
            self._sequence += 1 if 0 < count - self._measured <= self._most_apart else 2
            self._measured = count
        return MeasurementPacket(
            self._mission.kind,
            carrier_lock=True,
            chip_lock=True,
            code_lock=True,
            sequence=self._sequence % (1 << SEQUENCE_BITS),
            frame_count=count % (1 << FRAME_COUNT_BITS),
            frame_head=_name(count),
            frame_tail=b"",
            value=value,
        )


def _name(count: int) -> bytes:
    return str(count).encode()
