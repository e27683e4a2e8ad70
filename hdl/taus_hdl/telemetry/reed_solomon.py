"""The CCSDS Reed-Solomon (255, 223) encoder."""

from functools import cache, reduce
from operator import xor
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from taus_models.scenario.framing import RS_INTERLEAVES, RS_PARITY_BYTES

from ..pipeline import history, staged
from ..signatures.transmit import FrameBytes

#: 1, α, α² … α⁷ in the dual basis.
_DUAL = (0x7B, 0xAF, 0x99, 0xFA, 0x86, 0xEC, 0xEF, 0x8D)


def _times(a: int, b: int) -> int:
    """In the field of x⁸ + x⁷ + x² + x + 1."""
    product = 0
    for bit in reversed(range(8)):
        product = product << 1 ^ (0x187 if product & 0x80 else 0) ^ (a if b >> bit & 1 else 0)
    return product


@cache
def _generator() -> list[int]:
    """Π (x − α^(11·j)) for j from 112 to 143, from the constant term up, without the leading 1."""
    polynomial = [1]
    for j in range(112, 112 + RS_PARITY_BYTES):
        root = reduce(_times, [2] * (11 * j % 255), 1)
        polynomial = [_times(a, root) ^ b for a, b in zip([*polynomial, 0], [0, *polynomial], strict=True)]
    return polynomial[:-1]


def _products(byte: Value, factors: list[int], dual_basis: bool) -> Value:
    """`byte` times each factor, as gates.

    A change of basis is linear too, so the encoder needs no converter.
    """
    spelled = list(range(256))
    if dual_basis:
        spelled = [reduce(xor, (row for bit, row in enumerate(_DUAL) if n >> bit & 1), 0) for n in spelled]
    rows = (bytes(spelled[_times(spelled.index(1 << bit), factor)] for factor in factors) for bit in range(8))
    return reduce(xor, (Mux(byte[bit], int.from_bytes(row, "little"), 0) for bit, row in enumerate(rows)))


class ReedSolomon(wiring.Component):
    """After each reset it passes one frame on, and then gives its check bytes. Any shortening works.

    It takes a byte in four clocks at most, and gives it `latency` clocks later.

    interleave  codewords in the frame: 1 to 5, or 8; 0 adds no check bytes
    """

    latency = 1

    interleave: In(range(max(RS_INTERLEAVES) + 1))
    dual_basis: In(1)
    frames: In(FrameBytes)
    blocks: Out(FrameBytes)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        factors = sorted(set(_generator()))  # the polynomial is symmetric, which halves the multipliers
        m.submodules.remainders = remainders = memory.Memory(
            shape=8 * RS_PARITY_BYTES, depth=max(RS_INTERLEAVES), init=[], attrs={"no_rw_check": 1}
        )
        read, write = remainders.read_port(), remainders.write_port()
        word = Signal(range(max(RS_INTERLEAVES)))
        first_row = Signal(init=1)
        checking = Signal()
        check_row = Signal(range(RS_PARITY_BYTES))
        feedback = Signal(8, reset_less=True)
        terms = Signal(8 * len(factors), reset_less=True)
        frames, blocks = self.frames, self.blocks
        begins = Signal()
        steps = history(m, begins, "steps", 3)
        free = ~blocks.valid & ~blocks.payload.last & ~steps[1:].any()
        ends_row = staged(m, word + 1 >= self.interleave, "ends_row")
        m.d.comb += [frames.ready.eq(free & ~checking), begins.eq(free & (frames.valid | checking))]

        with m.If(begins):
            top = Mux(first_row, 0, read.data[-8:])
            m.d.sync += blocks.valid.eq(1)
            with m.If(checking):
                m.d.sync += [feedback.eq(0), blocks.payload.data.eq(top)]
                m.d.sync += [
                    check_row.eq(check_row + ends_row),
                    blocks.payload.last.eq(ends_row & check_row.all()),
                ]
            with m.Else():
                m.d.sync += [feedback.eq(frames.payload.data ^ top), checking.eq(frames.payload.last)]
                m.d.sync += blocks.payload.data.eq(frames.payload.data)
                m.d.sync += blocks.payload.last.eq(frames.payload.last & (self.interleave == 0))
        with m.Elif(blocks.ready):
            m.d.sync += blocks.valid.eq(0)
        with m.If(steps[1]):
            dual, plain = (_products(feedback, factors, basis) for basis in (True, False))
            m.d.sync += terms.eq(Mux(self.dual_basis, dual, plain))
        with m.If(steps[2]):
            m.d.sync += word.eq(word + 1)
            with m.If(ends_row):
                m.d.sync += [word.eq(0), first_row.eq(0)]

        row = Cat(terms.word_select(factors.index(factor), 8) for factor in _generator())
        m.d.comb += [
            write.addr.eq(word),
            write.data.eq(Mux(first_row, 0, read.data << 8) ^ row),
            write.en.eq(steps[2]),
            read.addr.eq(word),
            read.en.eq(steps[3]),
        ]
        return m
