"""Measurement packets: the block that makes them, and the queue in which they wait."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.stages.frames import PACKET_AGE, PACKET_MAKER, PACKET_QUEUE_CLOCKS, WAITING_PACKETS
from taus_models.ranging.field import LEVEL_PART_BITS, VERSION, Kind
from taus_models.ranging.packet import (
    APID_BITS,
    FRAME_COUNT_BITS,
    FRAME_HEAD_BYTES,
    FRAME_TAIL_BYTES,
    LENGTH_FIELD,
    PACKET_BYTES,
    SEQUENCE_BITS,
    UNSEGMENTED,
)

from ..pipeline import history, ram, staged
from ..signatures.transmit import FrameBytes, Report
from .headers import big_endian, choose_byte, choose_row


class PacketBytes(wiring.Signature):
    """A packet's bytes in their order. They cannot wait, and the packet counts only once its `last` has come.

    index  of this byte, from 0
    data   the byte
    """

    def __init__(self) -> None:
        super().__init__({"valid": Out(1), "last": Out(1), "index": Out(range(PACKET_BYTES)), "data": Out(8)})


class PacketMaker(wiring.Component):
    """Makes a packet of each `report` that has a measurement, or other locks than the last packet had.

    The packet names the frame that was `sent` before the last `restart`. Its last byte comes `latency` clocks
    after the report.

    apid         of the packets
    frame_count  of the frame that is being sent, from 0; at a `restart` it is still that of the frame before
    sent_byte    the frame's next byte, with `sent`
    """

    latency = PACKET_MAKER.latency

    apid: In(APID_BITS)
    restart: In(1)
    frame_count: In(FRAME_COUNT_BITS)
    sent: In(1)
    sent_byte: In(8)
    report: In(Report())
    packets: Out(PacketBytes())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        report, measurement, packets = self.report, self.report.measurement, self.packets
        has_name, name = self._name(m)
        told = Signal.like(report.locks, name="told")
        sequence = Signal(SEQUENCE_BITS)
        top, bottom = (Signal(LEVEL_PART_BITS, name=f"level_{part}") for part in ("top", "bottom"))
        measured = Signal()
        changed = Signal()
        running = Signal()
        index = Signal.like(packets.index, name="index")
        at_end = index == PACKET_BYTES - 1
        with m.If(report.valid):
            m.d.sync += [running.eq(has_name), index.eq(0), changed.eq(report.locks != told)]
            m.d.sync += measured.eq(measurement.present & (measurement.age == PACKET_AGE))
            with m.If(report.frame[0]):
                m.d.sync += bottom.eq(report.level_part)
            with m.Else():
                m.d.sync += top.eq(report.level_part)
        with m.Elif(running):
            m.d.sync += [index.eq(index + 1), running.eq(~at_end)]
        with m.If(packets.valid & packets.last):
            m.d.sync += [told.eq(report.locks), sequence.eq(sequence + 1)]

        # The value comes straight from block RAM.
        value = staged(m, Mux(measured, measurement.value, 0), "value")
        kind = Mux(report.code_phase, Kind.CODE_PHASE.value, Kind.ETA.value)
        octets = [
            *big_endian(Cat(self.apid, Const(0, 16 - APID_BITS))),
            *big_endian(Cat(sequence, Const(UNSEGMENTED, 2))),
            *LENGTH_FIELD.to_bytes(2),
            Mux(measured, kind, Kind.NONE.value) | VERSION << 4,
            Cat(report.locks, measurement.dropped),
            Cat(bottom, top),
            *big_endian(name),
            *big_endian(Mux(report.code_phase, value, 0)),
            *big_endian(Mux(report.code_phase, 0, value)),
        ]
        row, row_index = choose_row(m, octets, index, "row"), staged(m, index, "row_index")
        m.d.comb += [
            packets.valid.eq(history(m, running & (measured | changed), "giving", 2)[-1]),
            packets.last.eq(staged(m, at_end, "last", 2)),
            packets.index.eq(staged(m, row_index, "byte_index")),
            packets.data.eq(choose_byte(m, row, row_index, "byte")),
        ]
        return m

    def _name(self, m: Module) -> tuple[Value, Value]:
        """Whether a frame came before this one, and its last bytes, its first bytes and its count."""
        head, tail = Signal(8 * FRAME_HEAD_BYTES), Signal(8 * FRAME_TAIL_BYTES)
        in_head = Signal(FRAME_HEAD_BYTES)  # a 1 for each byte of it that has come
        has_name = Signal()
        with m.If(self.restart):
            name = staged(m, Cat(tail, head, self.frame_count), "name")
            m.d.sync += [has_name.eq(in_head[-1]), in_head.eq(0)]
        with m.Elif(self.sent):
            m.d.sync += [in_head.eq(Cat(1, in_head)), tail.eq(Cat(self.sent_byte, tail))]
            with m.If(~in_head[-1]):
                m.d.sync += head.eq(Cat(self.sent_byte, head))
        return has_name, name


class PacketQueue(wiring.Component):
    """Keeps `WAITING_PACKETS` whole packets, the one being read included. One that finds no room is dropped.

    A byte is offered `latency` clocks after its packet's last one came, or after the byte before was taken.
    """

    latency = PACKET_QUEUE_CLOCKS

    packets: In(PacketBytes())
    bytes: Out(FrameBytes)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        packets, given = self.packets, self.bytes
        # There is one slot more than can wait, so a packet is written before it is known to have room.
        writing, reading = (Signal(range(WAITING_PACKETS + 1), name=name) for name in ("writing", "reading"))
        index = Signal.like(packets.index, name="index")
        read, write = ram(m, "packets", 8, 1 << len(index) + len(writing))
        m.d.comb += [
            write.en.eq(packets.valid),
            write.addr.eq(Cat(packets.index, writing)),
            write.data.eq(packets.data),
            read.addr.eq(Cat(index, reading)),
        ]
        following = (writing + 1)[: len(writing)]
        with m.If(packets.valid & packets.last & (following != reading)):
            m.d.sync += writing.eq(following)

        fetched = Signal()
        m.d.sync += fetched.eq((writing != reading) & ~given.valid & ~fetched)
        with m.If(fetched):
            m.d.sync += [given.payload.data.eq(read.data), given.payload.last.eq(index == PACKET_BYTES - 1)]
            m.d.sync += given.valid.eq(1)
        with m.Elif(given.valid & given.ready):
            m.d.sync += [given.valid.eq(0), index.eq(Mux(given.payload.last, 0, index + 1))]
            m.d.sync += reading.eq(reading + given.payload.last)
        return m
