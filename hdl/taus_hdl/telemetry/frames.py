"""CCSDS TM transfer frames, a byte at a time."""

import enum
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import crc, data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core import design
from taus_models.ranging.field import HEADER_ID, VERSION, Kind

from ..control.controls import Locks
from ..measure.queue import Report
from ..pipeline import history, staged
from .payload import DataField


class Part(enum.Enum):
    MARKER = 0
    FRAME = 1
    PARITY = 2


Byte = data.StructLayout({"data": 8, "part": Part})
Source = data.StructLayout({"spacecraft_id": 10, "virtual_channel": 3})


class _Section(enum.Enum):
    HEAD = 0
    DATA = 1
    CRC = 2
    PAST = 3


_MARKER_REST = design.MARKER[1:]
_HEAD_BYTES = len(_MARKER_REST) + design.HEADER_BYTES


def _big_endian(value: Value) -> list[Value]:
    return [value.word_select(n, 8) for n in reversed(range(len(value) // 8))]


class FrameBuilder(wiring.Component):
    """`restart` asks for the marker's second byte, and `request` for the next. `valid` follows in `latency`.

    Past the frame's end the bytes are marked as parity. With `packets` false the header says so.
    """

    latency = 4

    restart: In(1)
    request: In(1)
    source: In(Source)
    data_bytes: In(11)
    crc: In(1)
    code_phase: In(1)
    frame: In(8)
    locks: In(Locks)
    report: In(Report)
    field: In(DataField())
    byte: Out(Byte)
    valid: Out(1)

    def __init__(self, packets: bool) -> None:
        self._packets = packets
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.check = check = crc.catalog.CRC16_IBM_3740(data_width=8).create()
        section = Signal(_Section)
        index = Signal(11)
        asked = history(m, self.restart | self.request, "asked", self.latency)
        with m.If(asked[1]):
            following = staged(m, (index + 1)[:11], "following")
            lengths = Array([_HEAD_BYTES, self.data_bytes, design.CRC_BYTES, 0])
            length = staged(m, lengths[section], "length")
        with m.If(asked[2]):
            ends = staged(m, following == length, "ends")
        data_frames = Signal(8)
        idle = Signal(15)

        with m.If(self.restart):
            m.d.sync += [section.eq(_Section.HEAD), index.eq(0), idle.eq(-1)]
            m.d.sync += data_frames.eq(data_frames + self.field.present)
        with m.Elif(self.request & (section != _Section.PAST)):
            m.d.sync += index.eq(Mux(ends, 0, following))
            with m.If(ends):
                skips_crc = (section == _Section.DATA) & ~self.crc
                m.d.sync += section.eq(Mux(skips_crc, _Section.PAST.value, section + 1))
            with m.If(section == _Section.DATA):  # x^15 + x^14 + 1, eight steps on
                m.d.sync += idle.eq(Cat(idle[8:], idle[:8] ^ idle[1:9]))

        head = self._head(m, data_frames)
        # In two steps, for speed: four bytes of the head, then one of them.
        with m.If(asked[1]):
            column = [staged(m, Array(head[n::4])[index[2:5]], f"head_{n}") for n in range(4)]
        with m.If(asked[2]):
            head_byte = staged(m, Array(column)[index[:2]], "head_byte")
        m.d.comb += self.field.index.eq(index)
        with m.If(asked[3]):
            m.d.sync += self.byte.part.eq(Part.FRAME)
            with m.Switch(section):
                with m.Case(_Section.HEAD):
                    m.d.sync += self.byte.data.eq(head_byte)
                    with m.If(index[:5].matches(*range(len(_MARKER_REST)))):
                        m.d.sync += self.byte.part.eq(Part.MARKER)
                with m.Case(_Section.DATA):
                    m.d.sync += self.byte.data.eq(Mux(self.field.present, self.field.byte, idle[7::-1]))
                with m.Case(_Section.CRC):
                    m.d.sync += self.byte.data.eq(Mux(index[0], check.crc[:8], check.crc[8:]))
                with m.Case(_Section.PAST):
                    m.d.sync += self.byte.part.eq(Part.PARITY)
        m.d.comb += [
            self.valid.eq(asked[-1]),
            check.start.eq(self.byte.part == Part.MARKER),
            check.valid.eq(self.valid & (self.byte.part == Part.FRAME) & (section != _Section.CRC)),
            check.data.eq(self.byte.data),
        ]
        return m

    def _head(self, m: Module, data_frames: Signal) -> list[Any]:
        """The rest of the marker, the primary header and the ranging field."""
        present, report = self.field.present, self.report
        channel = Mux(present, self.source.virtual_channel, design.IDLE_CHANNEL)
        count = Mux(present, data_frames, staged(m, (self.frame - data_frames)[:8], "idle_frames"))
        pointer = Mux(present, self.field.pointer, design.POINTER_IDLE)
        raw = Const(0) if self._packets else present
        status = Cat(pointer, ~raw, ~raw, Const(0), raw, Const(1))
        kind = Mux(
            report.present, Mux(self.code_phase, Kind.CODE_PHASE.value, Kind.ETA.value), Kind.NONE.value
        )
        value = staged(m, Mux(report.present, report.value, 0), "value")  # it comes straight from block RAM
        measurement = Cat(value, Mux(report.present, Cat(report.age, report.sequence), 0))
        return [
            *_MARKER_REST,
            *_big_endian(Cat(Const(0), channel, self.source.spacecraft_id, Const(0, 2))),
            self.frame,
            count,
            *_big_endian(status),
            HEADER_ID,
            kind | VERSION << 4,
            Cat(self.locks, report.dropped),
            *_big_endian(measurement),
        ]
