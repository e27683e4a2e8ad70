"""A CCSDS TM transfer frame, a byte at a time."""

import enum
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import crc, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core import design
from taus_models.core.stages import FRAMER, TM_FRAME
from taus_models.ranging.field import HEADER_ID, VERSION, Kind

from ..pipeline import history, staged
from ..signatures.registers import StageRegisters
from ..signatures.transmit import FrameBytes, Report
from .payload import DataField

#: A header byte is chosen in two steps, for speed: a row of this many, then one of them.
_ROW_BITS = 2
#: Idle frames hold the sequence of x¹⁵ + x¹⁴ + 1, from all ones.
_IDLE_DEGREE = 15


class _Section(enum.Enum):
    HEADER = 0
    DATA = 1
    TRAILER = 2


def _big_endian(value: Value) -> list[Value]:
    return [value.word_select(n, 8) for n in reversed(range(len(value) // 8))]


class FrameBuilder(wiring.Component):
    """One frame after each reset. With `packets` false its header says so.

    The first byte comes `latency` clocks after the `report`, and each other as long after the last was taken.

    data_frames  how many frames before this one were not idle, modulo 256

    With `control_field` it has two more ports, which must stand still during a frame:

    with_clcw    the frame has an operational control field, after its data field
    clcw         what that holds; bit 31 is sent first
    """

    latency = FRAMER.latency

    def __init__(self, packets: bool, control_field: bool = False) -> None:
        self._packets, self._control_field = packets, control_field
        ports = {
            "registers": In(StageRegisters(FRAMER)),
            "report": In(Report()),
            "field": In(DataField()),
            "data_frames": In(8),
            "frames": Out(FrameBytes),
        }
        if control_field:
            ports |= {"with_clcw": In(1), "clcw": In(8 * TM_FRAME.control_bytes)}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.check = check = crc.catalog.CRC16_IBM_3740(data_width=8).create()
        with_clcw = self.with_clcw if self._control_field else Const(0)
        frames, byte, header = self.frames, self.frames.payload, self._header(m, with_clcw)
        section = Signal(_Section)
        index = Signal.like(self.field.index, name="index")
        idle = Signal(_IDLE_DEGREE, init=(1 << _IDLE_DEGREE) - 1)
        goes_on = frames.valid & frames.ready & ~byte.last
        asked = history(m, self.report.valid | goes_on, "asked", self.latency)

        with m.If(asked[1]):
            following = staged(m, (index + 1)[: len(index)], "following")
            both = TM_FRAME.control_bytes + Mux(self.registers.crc, TM_FRAME.crc_bytes, 0)
            trailer_bytes = Mux(with_clcw, both, TM_FRAME.crc_bytes)
            lengths = Array([len(header), self.registers.data_bytes, trailer_bytes])
            length = staged(m, lengths[section], "length")
            row, width = index[_ROW_BITS : len(header).bit_length()], 1 << _ROW_BITS
            columns = [staged(m, Array(header[n::width])[row], f"header_{n}") for n in range(width)]
        with m.If(asked[2]):
            ends = staged(m, following == length, "ends")
            header_byte = staged(m, Array(columns)[index[:_ROW_BITS]], "header_byte")
            in_clcw, clcw_byte = self._clcw_byte(m, index)
        with m.If(asked[3]):
            m.d.sync += frames.valid.eq(1)
            with m.Switch(section):
                with m.Case(_Section.HEADER):
                    m.d.sync += byte.data.eq(header_byte)
                with m.Case(_Section.DATA):
                    m.d.sync += byte.data.eq(Mux(self.field.present, self.field.byte, idle[7::-1]))
                    m.d.sync += byte.last.eq(ends & ~self.registers.crc & ~with_clcw)
                    m.d.sync += idle.eq(Cat(idle[8:], idle[:8] ^ idle[1:9]))  # eight steps on
                with m.Default():
                    crc_byte = Mux(index[0], check.crc[:8], check.crc[8:])
                    m.d.sync += byte.data.eq(Mux(in_clcw, clcw_byte, crc_byte))
                    m.d.sync += byte.last.eq(ends)
        with m.Elif(frames.ready):
            m.d.sync += frames.valid.eq(0)
        with m.If(asked[4]):
            m.d.sync += index.eq(Mux(ends, 0, following))
            with m.If(ends):
                m.d.sync += section.eq(section + 1)

        m.d.comb += [
            self.field.read.eq(asked[1]),
            self.field.index.eq(index),
            check.valid.eq(asked[4] & ((section != _Section.TRAILER) | in_clcw)),
            check.data.eq(byte.data),
        ]
        return m

    def _clcw_byte(self, m: Module, index: Value) -> tuple[Value, Value]:
        """A clock later: whether this byte of the trailer is one of the CLCW's, and which."""
        if not self._control_field:
            return Const(0), Const(0, 8)
        place_bits = (TM_FRAME.control_bytes - 1).bit_length()
        return (
            staged(m, self.with_clcw & ~index[place_bits], "in_clcw"),
            staged(m, Array(_big_endian(self.clcw))[index[:place_bits]], "clcw_byte"),
        )

    def _header(self, m: Module, with_clcw: Value) -> list[Any]:
        """The primary header and the ranging field."""
        present, source = self.field.present, self.registers.frame_source
        report, measurement = self.report, self.report.measurement
        channel = Mux(present, source.virtual_channel, design.IDLE_CHANNEL)
        idle_frames = staged(m, (report.frame - self.data_frames)[:8], "idle_frames")
        pointer = Mux(present, self.field.pointer, design.POINTER_IDLE)
        raw = Const(0) if self._packets else present
        status = Cat(pointer, ~raw, ~raw, Const(0), raw, Const(1))
        kind = Mux(report.code_phase, Kind.CODE_PHASE.value, Kind.ETA.value)
        # The value comes straight from block RAM.
        value = staged(m, Mux(measurement.present, measurement.value, 0), "value")
        numbers = Cat(value, Mux(measurement.present, Cat(measurement.age, measurement.sequence), 0))
        return [
            *_big_endian(Cat(with_clcw, channel, source.spacecraft_id, Const(0, 2))),
            report.frame,
            Mux(present, self.data_frames, idle_frames),
            *_big_endian(status),
            HEADER_ID,
            Mux(measurement.present, kind, Kind.NONE.value) | VERSION << 4,
            Cat(report.locks, measurement.dropped, report.level_part),
            *_big_endian(numbers),
        ]
