"""A CCSDS TM or AOS transfer frame, an external frame or a fill frame, a byte at a time."""

import enum
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import crc, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.stages import FRAMER, TM_FRAME
from taus_models.core.stages.transmit import AOS_FRAME, AOS_POINTER_BYTES, FILL_FRAME
from taus_models.ranging.packet import FRAME_COUNT_BITS

from ..pipeline import history, staged
from ..signatures.registers import StageRegisters
from ..signatures.transmit import FrameBytes, Report
from . import headers
from .idle import IdleBytes
from .payload import DataField

#: Idle frames hold the sequence of x¹⁵ + x¹⁴ + 1, from all ones.
_IDLE_DEGREE = 15


class _Section(enum.Enum):
    HEADER = 0
    DATA = 1
    TRAILER = 2


def external_bytes(registers: Any) -> Value:
    """The length of an external frame, modulo 2,048."""
    overhead = Mux(registers.crc, FILL_FRAME.overhead(crc=True), FILL_FRAME.overhead(crc=False))
    return (registers.data_bytes + overhead)[: len(registers.data_bytes)]


class FrameBuilder(wiring.Component):
    """One frame after each reset. Without the option `packets` its header says that it holds plain bytes.

    The first byte comes `latency` clocks after the `report`, and each other as long after the last was taken.
    An external frame is its own data field, and goes as it is. These ports must stand still during a frame:

    data_frames  how many frames before this one were not idle, modulo 256, or 2²⁴ with the option `aos`
    frame_count  with `aos` or `external_frames`: how many frames came before this one
    with_clcw    with `commands`: the frame has an operational control field, after its data field
    clcw         what that holds; bit 31 is sent first

    With `idle_fill`, the stream `long_idle` can fill the idle frames.
    """

    latency = FRAMER.latency

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        ports = {
            "registers": In(StageRegisters(FRAMER)),
            "report": In(Report()),
            "field": In(DataField()),
            "data_frames": In(headers.AOS_COUNT_BITS if options.aos else 8),
            "frames": Out(FrameBytes),
        }
        if options.commands:
            ports |= {"with_clcw": In(1), "clcw": In(8 * TM_FRAME.control_bytes)}
        if options.aos or options.external_frames:
            ports["frame_count"] = In(FRAME_COUNT_BITS)
        if options.idle_fill:
            ports["long_idle"] = In(IdleBytes)
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.check = check = crc.catalog.CRC16_IBM_3740(data_width=8).create()
        options, registers = self._options, self.registers
        with_clcw = self.with_clcw if options.commands else Const(0)
        if options.external_frames:
            with_clcw &= ~registers.external
        frames, byte, header = self.frames, self.frames.payload, self._header(m, with_clcw)
        header_bytes, data_bytes = self._lengths(m)
        section = Signal(_Section)
        index = Signal.like(self.field.index, name="index")
        idle = Signal(_IDLE_DEGREE, init=(1 << _IDLE_DEGREE) - 1)
        goes_on = frames.valid & frames.ready & ~byte.last
        asked = history(m, self.report.valid | goes_on, "asked", self.latency)

        idle_byte = idle[7::-1]
        if options.idle_fill:
            idle_byte = Mux(registers.long_idle, self.long_idle.payload, idle_byte)
            m.d.comb += self.long_idle.ready.eq(asked[4] & (section == _Section.DATA) & ~self.field.present)
        whole = registers.external & self.field.present
        if options.external_frames:
            with m.If(self.report.valid & whole):
                m.d.sync += section.eq(_Section.DATA)

        with m.If(asked[1]):
            following = staged(m, (index + 1)[: len(index)], "following")
            both = TM_FRAME.control_bytes + Mux(registers.crc, TM_FRAME.crc_bytes, 0)
            trailer_bytes = Mux(with_clcw, both, TM_FRAME.crc_bytes)
            lengths = Array([header_bytes, data_bytes, trailer_bytes])
            length = staged(m, lengths[section], "length")
            row = headers.choose_row(m, header, index, "header")
        with m.If(asked[2]):
            ends = staged(m, following == length, "ends")
            header_byte = headers.choose_byte(m, row, index, "header_byte")
            in_clcw, clcw_byte = self._clcw_byte(m, with_clcw, index)
        with m.If(asked[3]):
            m.d.sync += frames.valid.eq(1)
            with m.Switch(section):
                with m.Case(_Section.HEADER):
                    m.d.sync += byte.data.eq(header_byte)
                with m.Case(_Section.DATA):
                    m.d.sync += byte.data.eq(Mux(self.field.present, self.field.byte, idle_byte))
                    m.d.sync += byte.last.eq(ends & ~registers.crc & ~with_clcw)
                    if options.external_frames:
                        with m.If(whole):
                            m.d.sync += byte.last.eq(ends)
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

    def _clcw_byte(self, m: Module, with_clcw: Value, index: Value) -> tuple[Value, Value]:
        """A clock later: whether this byte of the trailer is one of the CLCW's, and which."""
        if not self._options.commands:
            return Const(0), Const(0, 8)
        place_bits = (TM_FRAME.control_bytes - 1).bit_length()
        return (
            staged(m, with_clcw & ~index[place_bits], "in_clcw"),
            staged(m, Array(headers.big_endian(self.clcw))[index[:place_bits]], "clcw_byte"),
        )

    def _header(self, m: Module, with_clcw: Value) -> list[Any]:
        """The longest header that is built. Each kind of frame takes as much of it as `_lengths` says."""
        options, registers = self._options, self.registers
        primary = headers.tm_header(m, self, with_clcw, options.packets)
        rest = headers.ranging_field(m, self.report)
        others = []
        if options.aos:
            others.append((registers.aos, headers.aos_header(m, self)))
            rest += headers.after_aos_field(self, options.packets)
        if options.external_frames:
            others.append((registers.external, headers.fill_header(self)))
        for chosen, other in others:
            primary = [Mux(chosen, *pair) for pair in zip(other, primary, strict=True)]
        if others:
            primary = [staged(m, byte, f"primary_{n}") for n, byte in enumerate(primary)]
        return primary + rest

    def _lengths(self, m: Module) -> tuple[Any, Value]:
        """Of the header and of the data field."""
        options, registers, present = self._options, self.registers, self.field.present
        if not (options.aos or options.external_frames):
            return TM_FRAME.header_bytes, registers.data_bytes
        header_bytes = Signal(range(AOS_FRAME.header_bytes + 1), reset_less=True)
        data_bytes = Signal.like(registers.data_bytes, name="field_bytes", reset_less=True)
        m.d.sync += [header_bytes.eq(TM_FRAME.header_bytes), data_bytes.eq(registers.data_bytes)]
        if options.aos:
            with m.If(registers.aos & present):
                m.d.sync += header_bytes.eq(AOS_FRAME.header_bytes)
            with m.Elif(registers.aos):
                m.d.sync += header_bytes.eq(AOS_FRAME.header_bytes - AOS_POINTER_BYTES)
                m.d.sync += data_bytes.eq(registers.data_bytes + AOS_POINTER_BYTES)
        if options.external_frames:
            with m.If(registers.external):
                m.d.sync += header_bytes.eq(FILL_FRAME.header_bytes)
                m.d.sync += data_bytes.eq(Mux(present, external_bytes(registers), registers.data_bytes))
        return header_bytes, data_bytes
