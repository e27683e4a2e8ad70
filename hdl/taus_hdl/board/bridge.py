"""The UART bridge to the register bus. It works a bit at a time, and never listens while it answers."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import cdc, data, wiring
from amaranth.lib.crc.catalog import CRC16_MCRF4XX
from amaranth.lib.wiring import In, Out

from taus_models.board.registers import BOARD_REGISTERS
from taus_models.core.registers import ADDRESS_BITS, WORD_BITS

from ..bus.registers import RegisterBus
from ..pipeline import staged
from ..signatures.registers import shape_of

#: A request and its reply have this form, lowest byte first, and then the checksum, lowest byte first.
Packet = data.StructLayout({"address": ADDRESS_BITS, "write": 1, "word": WORD_BITS})
CHECKSUM = CRC16_MCRF4XX
BODY_BYTES = Packet.size // 8
PACKET_BYTES = BODY_BYTES + CHECKSUM.crc_width // 8
#: After this many bit times of silence, the next byte starts a request.
SILENCE_BITS = 2048
MIN_BIT_CLOCKS = 8

_START, _STOP = 0, 9
_RUN = BOARD_REGISTERS["mailbox_byte"]


def packet(write: bool, address: int, word: int) -> bytes:
    """A request, or a reply, with its checksum."""
    if not (0 <= address < 1 << ADDRESS_BITS and 0 <= word < 1 << WORD_BITS):
        raise ValueError(f"address {address} or word {word} is out of range")
    body = (
        Packet.const({"address": address, "write": write, "word": word})
        .as_bits()
        .to_bytes(BODY_BYTES, "little")
    )
    return body + CHECKSUM(data_width=8).compute(body).to_bytes(PACKET_BYTES - BODY_BYTES, "little")


class UartBridge(wiring.Component):
    """8 data bits, no parity, 1 stop bit, each of `bit_clocks`.

    A sound request is carried out and answered. After a bad checksum or stop bit, everything is ignored until
    the line has been silent. With `runs`, a reply from the register `mailbox_byte` that has the field `more`
    set is taken as the next request.
    """

    rx: In(1, init=1)
    tx: Out(1, init=1)
    bus: Out(RegisterBus())

    def __init__(self, bit_clocks: int, runs: bool = False) -> None:
        if bit_clocks < MIN_BIT_CLOCKS:
            raise ValueError(f"a bit needs {MIN_BIT_CLOCKS} clocks or more, not {bit_clocks}")
        self._bit_clocks, self._runs = bit_clocks, runs
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rx = Signal(init=1)
        m.submodules.synchronizer = cdc.FFSynchronizer(self.rx, rx, init=1)
        m.submodules.crc = crc = CHECKSUM(data_width=1).create()
        body = Signal(Packet, reset_less=True)
        bit = Signal(range(_STOP + 1))
        byte = Signal(range(PACKET_BYTES))
        silence = Signal(range(SILENCE_BITS + 1))
        receiving, sending, spoiled, shifting, ended = (
            Signal(name=name) for name in ("receiving", "sending", "spoiled", "shifting", "ended")
        )
        waiting = ~receiving & ~sending & ~self.bus.valid
        due = self._time_bits(m, waiting & ~rx)

        # These stand for a whole bit before they are used.
        at_start, at_stop = staged(m, bit == _START, "at_start"), staged(m, bit == _STOP, "at_stop")
        in_body, at_last = (
            staged(m, byte < BODY_BYTES, "in_body"),
            staged(m, byte == PACKET_BYTES - 1, "at_last"),
        )
        matches = staged(m, crc.match_detected, "matches")
        more = shape_of(_RUN)(body.word[: _RUN.width]).more
        again = staged(m, (body.address == _RUN.address) & ~body.write & more, "again") if self._runs else 0
        # Fed with its own lowest bit, the checksum only shifts.
        line = staged(m, Mux(sending, Mux(in_body, body.as_value()[0], crc.crc[0]), rx), "line")

        step = due & (receiving | sending)
        m.d.sync += [shifting.eq(step & ~at_start & ~at_stop), ended.eq(step & at_stop & at_last)]
        m.d.comb += [crc.data.eq(line), crc.valid.eq(shifting), crc.start.eq(ended | silence[-1])]
        with m.If(self.bus.ready & ~body.write):
            m.d.sync += body.word.eq(self.bus.r_data)
        with m.If(shifting & in_body):
            m.d.sync += body.eq(Cat(body.as_value()[1:], line))

        with m.If(step):
            m.d.sync += bit.eq(Mux(at_stop, _START, bit + 1))
            with m.If(at_stop):
                m.d.sync += byte.eq(byte + 1)
        with m.If(due & sending):
            m.d.sync += [self.tx.eq(at_stop | ~at_start & line), sending.eq(~(at_stop & at_last))]
            if self._runs:
                m.d.sync += self.bus.valid.eq(at_stop & at_last & again)
        with m.If(due & receiving & at_start & rx):  # a glitch, not a start bit
            m.d.sync += [receiving.eq(0), bit.eq(_START)]
        with m.If(due & receiving & at_stop):
            sound = ~spoiled & rx & (matches | ~at_last)
            m.d.sync += [receiving.eq(0), spoiled.eq(~sound), self.bus.valid.eq(sound & at_last)]
        with m.If(waiting & ~rx):
            m.d.sync += receiving.eq(1)
        with m.If(self.bus.ready):
            m.d.sync += [self.bus.valid.eq(0), sending.eq(1)]

        with m.If(~waiting | silence[-1]):
            m.d.sync += silence.eq(0)
        with m.Elif(due):
            m.d.sync += silence.eq(silence + 1)
        with m.If(silence[-1]):
            m.d.sync += spoiled.eq(0)
        with m.If(silence[-1] | ended):
            m.d.sync += byte.eq(0)

        m.d.comb += [
            self.bus.address.eq(body.address),
            self.bus.write.eq(body.write),
            self.bus.w_data.eq(body.word),
        ]
        return m

    def _time_bits(self, m: Module, start_edge: Any) -> Signal:
        """A strobe for each bit time, which `start_edge` moves to the middle of the bits."""
        timer = Signal(range(self._bit_clocks))
        due = Signal()
        m.d.sync += due.eq((timer == self._bit_clocks - 2) & ~start_edge)
        with m.If(start_edge):
            m.d.sync += timer.eq(self._bit_clocks // 2 + 1)
        with m.Else():
            m.d.sync += timer.eq(Mux(due, 0, timer + 1))
        return due
