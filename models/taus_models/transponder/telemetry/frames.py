"""CCSDS TM and AOS transfer frames, and the fill frames that stand in for external ones."""

import binascii
import struct

from ...core import design
from ...core.configure import Configuration
from ...core.stages.transmit import AOS_POINTER_BYTES
from ...ranging.field import AOS_VERSION, RangingField
from ...ranging.packet import FILL_START, FRAME_COUNT_BITS
from ...scenario.framing import IDLE_CHANNELS
from .idle import LongIdle, ShortIdle

_CONTROL_FIELD = 0x0001
_SECONDARY_HEADER = 0x8000
_NOT_PACKETS = 0x4000
_NO_SEGMENTS = 0x1800
#: The pointer of an AOS bitstream unit in which all bits are data.
_ALL_BITSTREAM = 0x3FFF


class FrameBuilder:
    def __init__(self, configuration: Configuration) -> None:
        options = configuration.options
        self._spacecraft = configuration["frame_source.spacecraft_id"]
        self._channel = configuration["frame_source.virtual_channel"]
        self._aos_channel = configuration["frame_source.channel_high"] << 3 | self._channel
        self._crc = configuration["frame_format.crc"]
        self._packets = options.packets
        self._control_field = options.commands and configuration["frame_format.control_field"]
        self._external = options.external_frames and configuration["frame_format.external"]
        self._aos = options.aos and configuration["frame_format.aos"] and not self._external
        idle = LongIdle if options.idle_fill and configuration["frame_format.long_idle"] else ShortIdle
        self._idle = idle(configuration["data_bytes"] + AOS_POINTER_BYTES * self._aos)
        self._frames = self._data_frames = 0

    def build(self, field: RangingField, payload: tuple[bytes, int] | None, clcw: int = 0) -> bytes:
        """The next frame, round a data field and its first header pointer, or idle.

        An external frame is its own data field, and goes as it is.
        """
        data, pointer = payload or (self._idle.take(), None)
        if not self._external:
            frame = (self._aos_header if self._aos else self._tm_header)(field, pointer) + data
            frame = self._checked(frame + clcw.to_bytes(4) if self._control_field else frame)
        elif payload:
            frame = data
        else:
            count = self._frames % (1 << FRAME_COUNT_BITS)
            frame = self._checked(FILL_START + count.to_bytes(FRAME_COUNT_BITS // 8) + data)
        self._frames += 1
        self._data_frames += payload is not None
        return frame

    def _tm_header(self, field: RangingField, pointer: int | None) -> bytes:
        if pointer is None:
            channel, count = design.IDLE_CHANNEL, self._frames - self._data_frames
            status = _NO_SEGMENTS | design.POINTER_IDLE
        else:
            channel, count = self._channel, self._data_frames
            status = (_NO_SEGMENTS if self._packets else _NOT_PACKETS) | pointer
        source = self._spacecraft << 4 | channel << 1 | _CONTROL_FIELD * self._control_field
        header = struct.pack(">HBBH", source, self._frames % 256, count % 256, _SECONDARY_HEADER | status)
        return header + field.pack()

    def _aos_header(self, field: RangingField, pointer: int | None) -> bytes:
        """An idle frame's data field has no header of its own."""
        if pointer is None:
            channel, count, unit = IDLE_CHANNELS["aos"], self._frames - self._data_frames, b""
        else:
            channel, count = self._aos_channel, self._data_frames
            unit = (pointer if self._packets else _ALL_BITSTREAM).to_bytes(AOS_POINTER_BYTES)
        source = AOS_VERSION << 14 | self._spacecraft % 256 << 6 | channel
        header = source.to_bytes(2) + (count % (1 << 24)).to_bytes(3) + bytes(1)
        return header + field.pack() + bytes([self._frames % 256]) + unit

    def _checked(self, frame: bytes) -> bytes:
        return frame + binascii.crc_hqx(frame, 0xFFFF).to_bytes(2) if self._crc else frame
