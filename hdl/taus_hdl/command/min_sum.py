"""A layered, scaled min-sum decoder of the LDPC (128, 64) code, which works one edge of the graph a clock."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.commanding.codes import LDPC_BLOCK, LDPC_CODEWORD_BYTES, LDPC_SHIFTS
from taus_models.core import command_design as design

from ..pipeline import history, ram, staged, table

CODEWORD_BITS = 8 * LDPC_CODEWORD_BYTES
#: A symbol's belief: ±(2·confidence + 1), negative for a 1.
SYMBOL_BELIEF = signed(design.CONFIDENCE_BITS + 2)
#: Each check has 8 bits, and a bit is in 5 checks at most. So no belief passes 63 + 5·48, and none saturates.
_DEGREE, _BELIEF, _ANSWER = 8, signed(10), signed(design.LDPC_SIZE_BITS + 1)
_Edge = data.StructLayout(
    {"slot": range(_DEGREE), "check": range(LDPC_BLOCK), "layer": range(len(LDPC_SHIFTS))}
)
_Link = data.StructLayout({"shift": range(LDPC_BLOCK), "block": range(CODEWORD_BITS // LDPC_BLOCK)})
#: The clock, from an edge's turn, at which each of these stands in the pipeline. The order of the checks
#: keeps two uses of a bit 23 clocks apart, which must be more than from its address to its write.
_ADDRESS, _READ, _TOLD, _SIZE, _ANSWERED, _WRITE = 2, 4, 5, 7, 18, 19


class _CheckNode(wiring.Component):
    """Takes a check's 8 bits in as many clocks, of which `first` marks the first, and answers each in turn.

    told    a bit's belief without this check's last answer, in halves of a step of confidence
    answer  ¾ of the least size that the other bits told, with the sign that meets the check
    """

    latency = _ANSWERED - _TOLD

    first: In(1)
    told: In(_BELIEF)
    answer: Out(_ANSWER)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits, largest, sizing = design.LDPC_SIZE_BITS, (1 << design.LDPC_SIZE_BITS) - 1, _SIZE - _TOLD
        whole = staged(m, abs(self.told), "whole")
        size = staged(m, Mux(whole[bits:].any(), largest, whole[:bits]), "size")
        negative = staged(m, self.told[-1], "negative", sizing)
        firsts = history(m, self.first, "firsts", sizing + _DEGREE)

        # An edge is answered 9 clocks after its size stood, so a count modulo 8 marks the least one's turn.
        turn, least_turn, least, second, odd = Signal(3), Signal(3), Signal(bits), Signal(bits), Signal()
        m.d.sync += [turn.eq(turn + 1), odd.eq(odd & ~firsts[sizing] ^ negative)]
        with m.If(firsts[sizing] | (size < least)):
            m.d.sync += [least.eq(size), second.eq(Mux(firsts[sizing], largest, least))]
            m.d.sync += least_turn.eq(turn + 1)
        with m.Elif(size < second):
            m.d.sync += second.eq(size)

        own_turn, to_others, to_least, check_odd = Signal(3), Signal(bits), Signal(bits), Signal()
        with m.If(firsts[-1]):
            m.d.sync += [own_turn.eq(least_turn), check_odd.eq(odd)]
            m.d.sync += to_others.eq(least - least[design.LDPC_SCALE_SHIFT :])
            m.d.sync += to_least.eq(second - second[design.LDPC_SCALE_SHIFT :])
        chosen = staged(m, Mux(turn == own_turn, to_least, to_others), "chosen")
        minus = staged(m, check_odd ^ staged(m, negative, "own_sign", _DEGREE + 1), "minus")
        m.d.sync += self.answer.eq(Mux(minus, -chosen, chosen))
        return m


class MinSum(wiring.Component):
    """`load` writes a bit's belief and starts afresh. Each `work` does half an iteration, in 276 clocks.

    After that, `converged` says that two halves running found every check met and changed no sign, and
    `corrected` that some half did not. While it rests, `bit` is the decision at `place`, `latency` later.

    place   a bit's number in the codeword
    belief  ±(2·confidence + 1), negative for a 1
    """

    latency = _READ - _ADDRESS + 1

    load: In(1)
    place: In(range(CODEWORD_BITS))
    belief: In(SYMBOL_BELIEF)
    work: In(1)
    converged: Out(1)
    corrected: Out(1)
    bit: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.check = check = _CheckNode()
        read_belief, write_belief = ram(m, "beliefs", _BELIEF.width, CODEWORD_BITS)
        read_answer, write_answer = ram(m, "answers", _ANSWER.width, 1 << _Edge.size)

        edge, running, answered = Signal(_Edge), Signal(), Signal()
        count = edge.as_value()
        m.d.sync += [count.eq(count + running), running.eq(self.work | running & ~count[:-1].all())]
        live = history(m, running, "live", _WRITE)
        firsts = history(m, running & (edge.slot == 0), "firsts", _READ + _DEGREE)

        address = staged(m, Mux(live[_ADDRESS - 1], self._bit_of(m, edge), self.place), "address")
        m.d.comb += [read_belief.addr.eq(address), read_answer.addr.eq(count)]
        before = staged(m, read_belief.data, "before").as_signed()
        last_answer = staged(m, Mux(answered, read_answer.data, 0), "last_answer", _READ - 1).as_signed()
        m.d.sync += check.told.eq(before - last_answer)
        m.d.comb += [check.first.eq(firsts[_TOLD]), self.bit.eq(before[-1])]

        after, target, written = Signal(_BELIEF), Signal.like(address), Signal.like(count)
        m.d.sync += after.eq(staged(m, check.told, "told", check.latency) + check.answer)
        m.d.sync += target.eq(staged(m, address, "waiting", _ANSWERED - _ADDRESS))
        m.d.comb += [write_belief.addr.eq(target), write_belief.data.eq(after)]
        m.d.comb += write_belief.en.eq(live[_WRITE] | history(m, self.load, "loaded", 1)[1])
        m.d.comb += [write_answer.addr.eq(written), write_answer.data.eq(check.answer)]
        m.d.comb += write_answer.en.eq(live[_ANSWERED])
        with m.If(live[_ANSWERED]):
            m.d.sync += [written.eq(written + 1), answered.eq(answered | written.all())]

        # While every check is met, the sum of all signs so far is even at the end of each.
        odd, settled = Signal(), Signal(2)
        m.d.sync += odd.eq(odd ^ (before[-1] & live[_READ]))
        flipped = live[_WRITE] & (after[-1] != staged(m, before[-1], "old_sign", _WRITE - _READ))
        with m.If(firsts[-1] & odd | flipped):
            m.d.sync += [settled[0].eq(0), self.corrected.eq(1)]
        with m.If(self.work):
            m.d.sync += [odd.eq(0), settled.eq(Cat(1, settled[0]))]
        m.d.comb += self.converged.eq(settled.all())

        with m.If(self.load):
            m.d.sync += [after.eq(self.belief), target.eq(self.place)]
            m.d.sync += [each.eq(0) for each in (count, written, answered, settled, self.corrected)]
        return m

    def _bit_of(self, m: Module, edge: Any) -> Value:
        """The number of an edge's bit, a clock later."""
        links = [
            {"shift": (shift + first) % LDPC_BLOCK, "block": block}
            for layer, first in zip(LDPC_SHIFTS, design.LDPC_FIRST_CHECKS, strict=True)
            for block, shifts in enumerate(layer)
            for shift in shifts
        ]
        rows = (n * design.LDPC_CHECK_STRIDE % LDPC_BLOCK for n in range(LDPC_BLOCK))
        link = table(m, "links", _Link, links, Cat(edge.slot, edge.layer), in_logic=True)
        row = table(m, "rows", range(LDPC_BLOCK), rows, edge.check, in_logic=True)
        return Cat((row + link.shift)[: len(row)], link.block)
