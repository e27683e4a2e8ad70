"""The CCSDS Reed-Solomon (255, 223) encoder."""

from functools import cache, reduce
from operator import xor
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from taus_models.scenario.framing import RS_INTERLEAVES, RS_PARITY_BYTES

from ..pipeline import history
from .frames import Byte, Part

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
    """Passes bytes on after `latency`, and puts the check bytes in those marked as parity.

    A marker byte starts new codewords, so any shortening works. Bytes are at least 6 clocks apart.
    """

    latency = 1

    interleave: In(4)
    dual_basis: In(1)
    byte_in: In(Byte)
    valid_in: In(1)
    byte: Out(Byte)
    valid: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        factors = sorted(set(_generator()))  # the polynomial is symmetric, which halves the multipliers
        m.submodules.remainders = remainders = memory.Memory(
            shape=8 * RS_PARITY_BYTES, depth=max(RS_INTERLEAVES), init=[], attrs={"no_rw_check": 1}
        )
        read, write = remainders.read_port(), remainders.write_port()
        word = Signal(range(max(RS_INTERLEAVES)))
        first_row = Signal()
        feedback = Signal(8, reset_less=True)
        terms = Signal(8 * len(factors), reset_less=True)
        steps = history(m, self.valid_in, "steps", 3)

        with m.If(steps[0]):
            top, parity = Mux(first_row, 0, read.data[-8:]), self.byte_in.part == Part.PARITY
            m.d.sync += [feedback.eq(Mux(parity, 0, self.byte_in.data ^ top)), self.byte.eq(self.byte_in)]
            with m.If(parity):
                m.d.sync += self.byte.data.eq(top)
        with m.If(steps[1]):
            dual, plain = (_products(feedback, factors, basis) for basis in (True, False))
            m.d.sync += terms.eq(Mux(self.dual_basis, dual, plain))
        with m.If(steps[2]):
            m.d.sync += word.eq(word + 1)
            with m.If((self.byte.part == Part.MARKER) | (word + 1 >= self.interleave)):
                m.d.sync += [word.eq(0), first_row.eq(self.byte.part == Part.MARKER)]

        row = Cat(terms.word_select(factors.index(factor), 8) for factor in _generator())
        m.d.comb += [
            write.addr.eq(word),
            write.data.eq(Mux(first_row, 0, read.data << 8) ^ row),
            write.en.eq(steps[2]),
            read.addr.eq(word),
            read.en.eq(steps[3]),
            self.valid.eq(steps[self.latency]),
        ]
        return m
