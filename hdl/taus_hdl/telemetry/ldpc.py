"""The AR4JA encoder of CCSDS 131.0-B-5, section 7.4, for frames of 1,024 bits."""

import enum
from fractions import Fraction
from functools import cache
from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from taus_models.codes import ar4ja
from taus_models.scenario.framing import BLOCK_CODES

from ..pipeline import history, staged, table
from .frame_store import READ_LATENCY, StoredFrame

FRAME_BITS = 1024
#: The values of the port `rate`.
RATES = tuple(code.rate for code in BLOCK_CODES.values() if code.family == "ldpc")
#: By rate, the size of the generator's circulants.
_CIRCULANTS = tuple(ar4ja.block_size(rate, FRAME_BITS) // 4 for rate in RATES)
#: The parity bits that one pass over the frame yields. With half as many, rate 1/2 would fall behind.
_PASS_BITS = 256
_WORD_BITS = 16
#: From the sequence of phases to the sums.
_LAG = READ_LATENCY + 1


class _Phase(enum.Enum):
    WAIT = 0
    LOAD = 1
    ADD = 2
    UNLOAD = 3
    DONE = 4


def _parity_equations(rate: Fraction) -> list[int]:
    """The checks, solved for each parity bit that is sent. Bit n of each stands for bit n of the codeword."""
    size = ar4ja.block_size(rate, FRAME_BITS)
    checks = []
    for blocks in ar4ja.blocks(rate):
        for row in range(size):
            checks.append(0)
            for column, block in enumerate(blocks):
                for permutation in block:
                    checks[-1] ^= 1 << column * size + ar4ja.permuted(permutation, size, row)
    for n in range(len(checks)):
        bit = 1 << FRAME_BITS + n
        found = next(row for row in range(n, len(checks)) if checks[row] & bit)
        pivot, checks[found] = checks[found], checks[n]
        checks = [check ^ pivot if check & bit else check for check in checks]
        checks[n] = pivot
    return checks[: 2 * size]


@cache
def _generator_words() -> list[int]:
    """By rate, pass and row of circulants: the first row of the generator there, the earliest bit lowest."""
    words = []
    for rate, circulant in zip(RATES, _CIRCULANTS, strict=True):
        equations = _parity_equations(rate)
        for first in range(0, len(equations), _PASS_BITS):
            for row in range(0, FRAME_BITS, circulant):
                for word in range(first, first + _PASS_BITS, _WORD_BITS):
                    words.append(sum((equations[word + n] >> row & 1) << n for n in range(_WORD_BITS)))
    return words


class LdpcEncoder(wiring.Component):
    """After each reset, once it is `enabled`: the stored frame, and then its parity.

    The generator is made of circulants. Each bit of the frame adds their first rows to 256 sums, which turn
    by a place for each bit. So rate 1/2 takes four passes over the frame, and 5,632 clocks in all. The first
    pass also queues the frame itself, so `bits` keeps up with a reader that takes one in four clocks.

    rate  0 to 2 for 1/2, 2/3 and 4/5
    """

    rate: In(range(len(RATES)))
    enabled: In(1)
    stored: Out(StoredFrame())
    bits: Out(stream.Signature(1))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word = Signal(range(len(_generator_words()) // len(RATES)))
        phase = self._sequence(m, word)
        loads, adds, unloads = (
            history(m, phase == each, each.name.lower(), _LAG)
            for each in (_Phase.LOAD, _Phase.ADD, _Phase.UNLOAD)
        )
        fetched = table(m, "generator", _WORD_BITS, _generator_words(), Cat(word, self.rate))
        fetched = staged(m, fetched, "fetched", _LAG - 1)
        row = Signal(_PASS_BITS, reset_less=True)
        with m.If(loads[_LAG]):
            m.d.sync += row.eq(Cat(row[_WORD_BITS:], fetched))

        sums = Signal(_PASS_BITS)
        bit = staged(m, self.stored.bit & adds[_LAG - 1], "frame_bit")
        moves = Signal()
        m.d.sync += moves.eq(adds[_LAG - 1] | unloads[_LAG - 1])
        with m.If(moves):
            m.d.sync += sums.eq(self._turned(sums ^ Mux(bit, row, 0), unloads[_LAG]))

        # It holds a whole codeword, so nothing before it ever waits.
        m.submodules.codeword = codeword = fifo.SyncFIFOBuffered(
            width=1, depth=int(FRAME_BITS / min(RATES)) + 1
        )
        in_parity = Signal()
        m.d.sync += [
            in_parity.eq(in_parity | unloads[_LAG]),
            codeword.w_en.eq(unloads[_LAG] | adds[_LAG] & ~in_parity),
            codeword.w_data.eq(Mux(unloads[_LAG], sums[0], bit)),
        ]
        wiring.connect(m, codeword.r_stream, wiring.flipped(self.bits))
        return m

    def _sequence(self, m: Module, word: Signal) -> Signal:
        """For each row of circulants, load it and add its bits. After the frame's last, unload the sums."""
        phase = Signal(_Phase)
        place = Signal(range(FRAME_BITS))
        unloaded = Signal(range(_PASS_BITS))
        m.d.comb += self.stored.address.eq(place)

        def ends(counter: Value, length: int) -> Value:
            return counter[: length.bit_length() - 1].all()

        with m.Switch(phase):
            with m.Case(_Phase.WAIT), m.If(self.enabled):
                m.d.sync += phase.eq(_Phase.LOAD)
            with m.Case(_Phase.LOAD):
                m.d.sync += word.eq(word + 1)
                with m.If(ends(word, _PASS_BITS // _WORD_BITS)):
                    m.d.sync += phase.eq(_Phase.ADD)
            with m.Case(_Phase.ADD):
                m.d.sync += place.eq(place + 1)
                with m.If(Array(ends(place, size) for size in _CIRCULANTS)[self.rate]):
                    m.d.sync += phase.eq(Mux(place.all(), _Phase.UNLOAD, _Phase.LOAD))
            with m.Case(_Phase.UNLOAD):
                m.d.sync += unloaded.eq(unloaded + 1)
                with m.If(unloaded.all()):
                    m.d.sync += phase.eq(Mux(word.any(), _Phase.LOAD, _Phase.DONE))
        return phase

    def _turned(self, sums: Value, unloading: Value) -> Value:
        """A place down: round within each circulant, or, while `unloading`, out of the lowest place."""
        shortest, shifted, parts = min(_CIRCULANTS), Cat(sums[1:], 0), []
        for end in range(shortest, _PASS_BITS + 1, shortest):
            tops = Array(shifted[end - 1] if end % size else sums[end - size] for size in _CIRCULANTS)
            parts += [shifted[end - shortest : end - 1], Mux(unloading, shifted[end - 1], tops[self.rate])]
        return Cat(parts)
