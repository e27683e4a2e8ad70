"""A stand-in for a mission's own framer, which supplies the core with external frames."""

import struct
from binascii import crc_hqx
from collections import deque
from collections.abc import Callable, Iterable
from itertools import islice
from math import ceil

import numpy as np

from taus_models.commanding.clcw import CLCW_BYTES
from taus_models.core import design
from taus_models.errors import InputError
from taus_models.ranging.packet import space_packet
from taus_models.scenario.framing import CRC_BYTES, IDLE_CHANNELS
from taus_models.scenario.schema import Scenario
from taus_models.transponder import CommandEngine, Engine, FrameEngine
from taus_models.transponder.engine import Samples, Status, Trace, commands_of

__all__ = ["Host", "host_data_bytes", "hosted"]

_FRAME_HEADER = struct.Struct(">HBBH")
_PACKET_HEADER_BYTES = 6
_CRC_PRESET = 0xFFFF
_NO_SEGMENTS = 0x1800
_IDLE_APID = 0x7FF
#: The host attends to the core once a frame. With shorter frames than this it would cost too much time.
_LEAST_TURN_SAMPLES = 4096
#: A turn makes fewer packets than the core can keep.
_MOST_TURN_FRAMES = 8
#: Beyond this many measurements that wait for the downlink, the oldest is dropped.
_MOST_WAITING = 128


class Host:
    """An `Engine` round a core that takes external frames. It makes TM frames with no secondary header.

    They carry the core's measurement packets before any that it is sent, and the CLCW if there are commands.
    It attends to the core at fixed samples, so the size of the chunks cannot change a result. `watch` sees
    each measurement packet as it leaves the core. Given `frames`, it sends those in place of its own.
    """

    def __init__(
        self,
        core: FrameEngine,
        scenario: Scenario,
        watch: Callable[[bytes], object] = len,
        frames: Iterable[bytes] | None = None,
    ) -> None:
        downlink = scenario.downlink
        self.core, self._watch = core, watch
        self._framer = _Framer(scenario)
        self._frames = iter(self._made, None) if frames is None else iter(frames)
        frame_samples = downlink.frame_s * scenario.transponder.sample_rate_hz
        turn_frames = min(ceil(_LEAST_TURN_SAMPLES / frame_samples), _MOST_TURN_FRAMES)
        self._turn_samples = int(turn_frames * frame_samples)
        # The core needs a frame for each marker of a turn, and must have taken it in by then.
        self._lead_frames = turn_frames + 2
        self._until_turn = self._given = self.markers = 0

    def process(self, samples: Samples) -> Trace:
        trace, start = Trace.empty(len(samples)), 0
        while start < len(samples):
            if not self._until_turn:
                self._attend()
            piece = np.s_[start : start + self._until_turn]
            part = self.core.process(samples[piece])
            for name, values in vars(part).items():
                getattr(trace, name)[piece] = values
            self.markers += int(np.count_nonzero(part.status & int(Status.MARKER)))
            self._until_turn -= len(part.status)
            start += len(part.status)
        return trace

    def send(self, payload: bytes) -> None:
        self._framer.payload += payload

    def set_mode(self, mode: str) -> None:
        self.core.set_mode(mode)

    def commands(self) -> list[bytes]:
        return commands_of(self.core)

    def stall_commands(self, stalled: bool) -> None:
        if isinstance(self.core, CommandEngine):
            self.core.stall_commands(stalled)

    def collect(self) -> None:
        """Take the packets that have left the core. Each turn begins with this."""
        for packet in self.core.measurements():
            self._watch(packet)
            self._framer.measurements.append(packet)

    def _attend(self) -> None:
        self.collect()
        wanted = self.markers + self._lead_frames
        for frame in islice(self._frames, wanted - self._given):
            self.core.send_frame(frame)
        self._given, self._until_turn = wanted, self._turn_samples

    def _made(self) -> bytes:
        return self._framer.frame(self.core.clcw())


def hosted(engine: Engine, scenario: Scenario) -> Engine:
    """`engine`, behind a `Host` if the scenario's frames are external."""
    if scenario.downlink.frame_type != "external" or isinstance(engine, Host):
        return engine
    if not isinstance(engine, FrameEngine):
        raise InputError(
            'downlink.frame_type is "external", and this engine takes no frames: use a FrameEngine'
        )
    return Host(engine, scenario)


def host_data_bytes(scenario: Scenario) -> int:
    """The room for packets in one of the host's frames."""
    downlink = scenario.downlink
    trailer_bytes = CLCW_BYTES * scenario.transponder.commands + CRC_BYTES * downlink.crc
    return downlink.frame_bytes - _FRAME_HEADER.size - trailer_bytes


class _Framer:
    def __init__(self, scenario: Scenario) -> None:
        downlink = scenario.downlink
        if downlink.virtual_channel > IDLE_CHANNELS["tm"]:
            raise InputError(
                f"downlink.virtual_channel is {downlink.virtual_channel}, and the stand-in for the mission's "
                f"framer makes TM frames: choose 0 to {IDLE_CHANNELS['tm']}"
            )
        self._crc, self._control_field = downlink.crc, scenario.transponder.commands
        self._source = downlink.spacecraft_id << 4 | downlink.virtual_channel << 1 | self._control_field
        self._data_bytes = host_data_bytes(scenario)
        self.measurements: deque[bytes] = deque(maxlen=_MOST_WAITING)
        self.payload = bytearray()
        #: What the last frame had no room for.
        self._rest = b""
        self._frames = self._idle_packets = 0

    def frame(self, clcw: int) -> bytes:
        data, size = self._rest, self._data_bytes
        pointer = len(data) if len(data) < size else design.POINTER_NONE
        while len(data) < size:
            data += self._next_packet(size - len(data))
        self._rest, count = data[size:], self._frames % 256
        self._frames += 1
        frame = _FRAME_HEADER.pack(self._source, count, count, _NO_SEGMENTS | pointer) + data[:size]
        frame += clcw.to_bytes(CLCW_BYTES) * self._control_field
        return frame + crc_hqx(frame, _CRC_PRESET).to_bytes(CRC_BYTES) * self._crc

    def _next_packet(self, room: int) -> bytes:
        if self.measurements:
            return self.measurements.popleft()
        length = int.from_bytes(self.payload[4:_PACKET_HEADER_BYTES]) + design.MIN_PACKET_BYTES
        if length > len(self.payload):
            return self._idle_packet(max(room, design.MIN_PACKET_BYTES))
        packet = bytes(self.payload[:length])
        del self.payload[:length]
        return packet

    def _idle_packet(self, size: int) -> bytes:
        """Idle packets are counted, so that frames 256 apart differ in their CRC and can be told apart."""
        fill = bytes([design.IDLE_PACKET_FILL]) * (size - _PACKET_HEADER_BYTES)
        packet = space_packet(_IDLE_APID, self._idle_packets, fill)
        self._idle_packets += 1
        return packet
