"""The last codeword's worth of symbols, and the search among them for the LDPC start sequence."""

from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.commanding.codes import LDPC_START
from taus_models.core import command_design as design

from ..pipeline import history, ram, staged
from ..signatures.command import CommandSymbols
from .min_sum import CODEWORD_BITS

_START_BITS = 8 * len(LDPC_START)
#: All work on a symbol, here and in the decoder, is over in a time that leaves this much between symbols.
_BUSY_CLOCKS = design.MIN_LDPC_SYMBOL_CLOCKS - design.FRAME_LAYER_CLOCKS
_READ_CLOCKS = 3


class LdpcWindow(wiring.Component):
    """After each symbol it compares the last 64 with the start sequence, and then replays the last 128.

    `judged` comes 69 clocks after the symbol, and with it `usable`, `found` and `inverse` stand. A symbol is
    usable if it came in lock, and not so soon that it cut the work on the last one short, as it may while the
    settings change. All 64 of a start sequence must be usable. `replay` is high from clock 132 to 259.

    place       the number of the symbol that is replayed, from 0 for the oldest
    confidence  that symbol's, as it came
    """

    symbols: In(CommandSymbols())
    judged: Out(1)
    usable: Out(1)
    found: Out(1)
    inverse: Out(1)
    replay: Out(1)
    place: Out(range(CODEWORD_BITS))
    bit: Out(1)
    confidence: Out(design.CONFIDENCE_BITS)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        symbols = self.symbols
        read, write = ram(m, "ring", 1 + design.CONFIDENCE_BITS, CODEWORD_BITS)
        oldest, clock = Signal(range(CODEWORD_BITS)), Signal(range(_BUSY_CLOCKS))
        busy, hurried, errors = Signal(), Signal(), Signal(range(_START_BITS + 1))
        m.d.comb += [write.addr.eq(oldest), write.data.eq(Cat(symbols.bit, symbols.confidence))]
        m.d.comb += write.en.eq(symbols.valid)
        with m.If(busy):
            m.d.sync += [clock.eq(clock + 1), busy.eq(clock != _BUSY_CLOCKS - 1)]

        # Clocks 0 to 63 read the newer half of the ring, and 128 to 255 all of it.
        searching, replaying = busy & (clock[6:] == 0), clock[7:] == 1
        place = Cat(clock[:6], clock[6] | ~clock[7])
        m.d.comb += read.addr.eq(staged(m, (oldest + place)[: len(oldest)], "address"))
        m.d.sync += Cat(self.bit, self.confidence).eq(read.data)
        m.d.comb += self.place.eq(staged(m, place, "read_place", _READ_CLOCKS))
        m.d.comb += self.replay.eq(history(m, replaying, "replaying", _READ_CLOCKS)[-1])

        start = Cat(Const(octet, 8)[::-1] for octet in LDPC_START)
        wanted = staged(m, start.bit_select(clock[:6], 1), "wanted", _READ_CLOCKS)
        searched = history(m, searching, "searched", _READ_CLOCKS + 1)
        with m.If(searched[_READ_CLOCKS] & (self.bit != wanted)):
            m.d.sync += errors.eq(errors + 1)
        with m.If(symbols.valid):
            m.d.sync += [oldest.eq(oldest + 1), clock.eq(0), busy.eq(1), hurried.eq(busy), errors.eq(0)]

        earlier = Signal(range(_START_BITS))  # usable symbols running before this one, as far as they count
        usable, inverse = symbols.locked & ~hurried, errors >= _START_BITS - design.LDPC_START_ERRORS
        m.d.sync += self.judged.eq(searched[-1] & ~searched[-2])
        m.d.sync += [self.usable.eq(usable), self.inverse.eq(inverse)]
        m.d.sync += self.found.eq(earlier.all() & (inverse | (errors <= design.LDPC_START_ERRORS)))
        with m.If(self.judged & ~self.usable):
            m.d.sync += earlier.eq(0)
        with m.Elif(self.judged & ~earlier.all()):
            m.d.sync += earlier.eq(earlier + 1)
        return m
