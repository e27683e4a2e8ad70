"""The turbo encoder of CCSDS 131.0-B-5, section 6.3."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from taus_models.codes.turbo import FEEDBACK, FORWARD, OUTPUTS, PRIMES

from ..pipeline import history, staged
from .frame_store import BYTE_INDEX_BITS, READ_LATENCY, StoredFrame

#: The values of the port `rate`.
RATES = tuple(OUTPUTS)
#: The byte at which the interleaver's odd steps start.
_ODD_START = 21
#: In clocks from a step's start: encoder a gets its bit. Encoder b gets its own a clock later.
_FEED = 1 + READ_LATENCY


class TurboEncoder(wiring.Component):
    """After each reset: the codeword of the stored frame, and then zeros.

    It works a step ahead of `bits`. A step takes 6 clocks and gives two symbols or more.

    rate         0 to 3 for 1/2, 1/3, 1/4 and 1/6
    frame_bytes  223, 446, 892 or 1115
    """

    rate: In(range(len(RATES)))
    frame_bytes: In(BYTE_INDEX_BITS)
    stored: Out(StoredFrame())
    bits: Out(stream.Signature(1))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step = Signal.like(self.stored.address, name="step")
        begins = Signal()
        clock = history(m, begins, "clock", _FEED + 1)
        interleaved, flushing = self._interleave(m, step[0], clock[_FEED], clock[_FEED + 1])
        m.d.sync += self.stored.address.eq(Mux(clock[1], interleaved, step))
        with m.If(clock[_FEED]):
            m.d.sync += step.eq(step + 1)

        # The highest bit is what entered the register last. While it is flushed, that is 0.
        registers = {name: Signal(FEEDBACK.bit_length(), name=f"encoder_{name}") for name in "ab"}
        for late, register in enumerate(registers.values()):
            with m.If(clock[_FEED + late]):
                fed = self.stored.bit ^ (register[1:] & FEEDBACK).xor()
                m.d.sync += register.eq(Cat(register[1:], fed & ~flushing))

        started = Signal()
        stepped = Signal()
        loads = stepped & ~self.bits.valid
        m.d.comb += begins.eq(loads | ~started)
        m.d.sync += [started.eq(1), stepped.eq(clock[-1] | stepped & ~loads)]
        self._send(m, registers, loads, was_odd=~step[0])
        return m

    def _interleave(self, m: Module, odd: Value, steps: Value, stepped: Value) -> tuple[Value, Value]:
        """The bit for encoder b, and whether the frame has ended.

        Even and odd steps each walk through the bytes by a prime, modulo the frame's length. They are back at
        their starts after each quarter of the frame, which changes the prime and the pair of bits.
        """
        byte = Signal(BYTE_INDEX_BITS)
        other = Signal(BYTE_INDEX_BITS, init=_ODD_START)
        quarter = Signal(2)
        ended = Signal()
        turn = quarter ^ 1  # (19·quarter + 1) mod 4
        further = staged(m, byte + staged(m, Array(PRIMES)[turn], "prime"), "further")
        wrapped = staged(m, further - self.frame_bytes, "wrapped")
        with m.If(steps):
            m.d.sync += [byte.eq(other), other.eq(Mux(wrapped[-1], further, wrapped))]
        with m.If(stepped & ~odd & staged(m, other == 0, "at_start")):
            m.d.sync += [quarter.eq(quarter + 1), ended.eq(ended | quarter.all())]
        return Cat(~odd, turn, byte), ended

    def _send(self, m: Module, registers: dict[str, Signal], loads: Value, was_odd: Value) -> None:
        """Take a step's symbols from the encoders' registers, and give them one by one."""
        connections = {0: FEEDBACK, **FORWARD}  # the feedback's own give back the encoder's input

        def outputs(names: tuple[str, ...]) -> Value:
            return Cat((registers[name[1]] & connections[int(name[0])]).xor() for name in names)

        most = max(len(turns[0]) for turns in OUTPUTS.values())
        symbols = Signal(most, reset_less=True)
        filled = Signal(most)
        with m.If(loads), m.Switch(self.rate):
            for number, turns in enumerate(OUTPUTS.values()):
                with m.Case(number):
                    m.d.sync += symbols.eq(Mux(was_odd, outputs(turns[-1]), outputs(turns[0])))
                    m.d.sync += filled.eq((1 << len(turns[0])) - 1)
        with m.Elif(self.bits.ready):
            m.d.sync += [symbols.eq(symbols >> 1), filled.eq(filled >> 1)]
        m.d.comb += [self.bits.payload.eq(symbols[0]), self.bits.valid.eq(filled[0])]
