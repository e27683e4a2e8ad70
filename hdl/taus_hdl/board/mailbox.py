"""Where accepted command frames wait for the host."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.board.design import MAILBOX_BYTES, RUN_BYTES
from taus_models.board.registers import BOARD_REGISTERS

from ..pipeline import ram, staged
from ..signatures.command import CommandBytes
from ..signatures.registers import shape_of

_COUNTS = shape_of(BOARD_REGISTERS["mailbox"])
_BYTE = shape_of(BOARD_REGISTERS["mailbox_byte"])


class Mailbox(wiring.Component):
    """A ring of bytes. Reading it changes nothing, so the host can ask again after a lost reply.

    It takes a byte in two clocks at most, and none while it is full.

    taken    the bytes that the host has done with, modulo twice the ring
    written  the bytes that have come, modulo the same
    request  the word of a request to read the register `mailbox_byte`
    reply    that register, `latency` clocks later; it is also the request for the byte after
    """

    latency = 2

    commands: In(CommandBytes)
    taken: In(_COUNTS["taken"].shape)
    written: Out(_COUNTS["written"].shape)
    request: In(_BYTE)
    reply: Out(_BYTE)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        commands, request, reply = self.commands, self.request, self.reply
        read, write = ram(m, "bytes", len(commands.payload.data), MAILBOX_BYTES)
        moves = Signal()
        full = self.written ^ self.taken == MAILBOX_BYTES
        m.d.sync += commands.ready.eq(~full & ~moves)
        with m.If(moves):
            m.d.sync += self.written.eq(self.written + 1)
        m.d.comb += [
            moves.eq(commands.valid & commands.ready),
            write.addr.eq(self.written),
            write.data.eq(commands.payload.data),
            write.en.eq(moves),
            read.addr.eq(request.place),
        ]

        ends_run = request.place[: RUN_BYTES.bit_length() - 1].all()
        m.d.comb += [
            reply.byte.eq(staged(m, read.data, "byte")),
            reply.place.eq(staged(m, (request.place + 1)[: len(reply.place)], "following")),
            reply.more.eq(staged(m, request.more & ~ends_run, "more")),
        ]
        return m
