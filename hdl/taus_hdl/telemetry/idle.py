"""The idle frames' sequence of CCSDS 132.0-B-3."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

#: The powers of D in its polynomial, but for the 0th. Each new bit is the sum of the bits so far back.
_DELAYS = (1, 2, 22, 32)
IdleBytes = stream.Signature(8, always_valid=True)


class LongIdle(wiring.Component):
    """1 + D + D² + D²² + D³² from all ones, a byte at a time. The earliest bit is the highest."""

    bytes: Out(IdleBytes)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        cells = Signal(max(_DELAYS), init=(1 << max(_DELAYS)) - 1)
        # Each bit of the sequence, as the cells whose sum it is. So no sum waits for another.
        sums = [{n} for n in range(len(cells))]
        for _ in range(8):
            following: set[int] = set()
            for delay in _DELAYS:
                following ^= sums[-delay]
            sums.append(following)
        with m.If(self.bytes.ready):
            m.d.sync += cells.eq(Cat(Cat(cells[n] for n in sorted(each)).xor() for each in sums[8:]))
        m.d.comb += self.bytes.payload.eq(cells[7::-1])
        return m
