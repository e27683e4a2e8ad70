"""CCSDS TM transfer frames."""

import binascii
import struct

import numpy as np

from ...core import design
from ...core.configure import Configuration
from ...ranging.field import RangingField
from .shift_register import shift_register_sequence

_CONTROL_FIELD = 0x0001
_SECONDARY_HEADER = 0x8000
_NOT_PACKETS = 0x4000
_NO_SEGMENTS = 0x1800


class FrameBuilder:
    def __init__(self, configuration: Configuration) -> None:
        self._spacecraft = configuration["frame_source.spacecraft_id"]
        self._channel = configuration["frame_source.virtual_channel"]
        self._crc = configuration["frame_format.crc"]
        self._packets = configuration.options.packets
        self._control_field = configuration.options.commands and configuration["frame_format.control_field"]
        # x^15 + x^14 + 1 from all ones: it gives a symbol loop edges to follow even with no randomizer.
        idle_bits = shift_register_sequence([1] * 15, (0, 1), 8 * configuration["data_bytes"])
        self._idle = np.packbits(idle_bits).tobytes()
        self._frames = self._data_frames = 0

    def build(self, field: RangingField, payload: tuple[bytes, int] | None, clcw: int = 0) -> bytes:
        """The next frame, round a data field and its first header pointer, or idle."""
        if payload is None:
            data, status = self._idle, _NO_SEGMENTS | design.POINTER_IDLE
            channel, count = design.IDLE_CHANNEL, self._frames - self._data_frames
        else:
            data, status = payload[0], (_NO_SEGMENTS if self._packets else _NOT_PACKETS) | payload[1]
            channel, count = self._channel, self._data_frames
            self._data_frames += 1
        source = self._spacecraft << 4 | channel << 1
        if self._control_field:
            source, data = source | _CONTROL_FIELD, data + struct.pack(">I", clcw)
        header = struct.pack(">HBBH", source, self._frames % 256, count % 256, _SECONDARY_HEADER | status)
        self._frames += 1
        frame = header + field.pack() + data
        return frame + binascii.crc_hqx(frame, 0xFFFF).to_bytes(2) if self._crc else frame
