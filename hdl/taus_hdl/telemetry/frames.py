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
    CRC = 2


def _big_endian(value: Value) -> list[Value]:
    return [value.word_select(n, 8) for n in reversed(range(len(value) // 8))]


class FrameBuilder(wiring.Component):
    """One frame after each reset. With `packets` false its header says so.

    The first byte comes `latency` clocks after the `report`, and each other as long after the last was taken.

    data_frames  how many frames before this one were not idle, modulo 256
    """

    latency = FRAMER.latency

    registers: In(StageRegisters(FRAMER))
    report: In(Report())
    field: In(DataField())
    data_frames: In(8)
    frames: Out(FrameBytes)

    def __init__(self, packets: bool) -> None:
        self._packets = packets
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.check = check = crc.catalog.CRC16_IBM_3740(data_width=8).create()
        frames, byte, header = self.frames, self.frames.payload, self._header(m)
        section = Signal(_Section)
        index = Signal.like(self.field.index, name="index")
        idle = Signal(_IDLE_DEGREE, init=(1 << _IDLE_DEGREE) - 1)
        goes_on = frames.valid & frames.ready & ~byte.last
        asked = history(m, self.report.valid | goes_on, "asked", self.latency)

        with m.If(asked[1]):
            following = staged(m, (index + 1)[: len(index)], "following")
            lengths = Array([len(header), self.registers.data_bytes, TM_FRAME.crc_bytes])
            length = staged(m, lengths[section], "length")
            row, width = index[_ROW_BITS : len(header).bit_length()], 1 << _ROW_BITS
            columns = [staged(m, Array(header[n::width])[row], f"header_{n}") for n in range(width)]
        with m.If(asked[2]):
            ends = staged(m, following == length, "ends")
            header_byte = staged(m, Array(columns)[index[:_ROW_BITS]], "header_byte")
        with m.If(asked[3]):
            m.d.sync += frames.valid.eq(1)
            with m.Switch(section):
                with m.Case(_Section.HEADER):
                    m.d.sync += byte.data.eq(header_byte)
                with m.Case(_Section.DATA):
                    m.d.sync += byte.data.eq(Mux(self.field.present, self.field.byte, idle[7::-1]))
                    m.d.sync += byte.last.eq(ends & ~self.registers.crc)
                    m.d.sync += idle.eq(Cat(idle[8:], idle[:8] ^ idle[1:9]))  # eight steps on
                with m.Default():
                    m.d.sync += byte.data.eq(Mux(index[0], check.crc[:8], check.crc[8:]))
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
            check.valid.eq(asked[4] & (section != _Section.CRC)),
            check.data.eq(byte.data),
        ]
        return m

    def _header(self, m: Module) -> list[Any]:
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
            *_big_endian(Cat(Const(0), channel, source.spacecraft_id, Const(0, 2))),
            report.frame,
            Mux(present, self.data_frames, idle_frames),
            *_big_endian(status),
            HEADER_ID,
            Mux(measurement.present, kind, Kind.NONE.value) | VERSION << 4,
            Cat(report.locks, measurement.dropped, report.level_part),
            *_big_endian(numbers),
        ]
