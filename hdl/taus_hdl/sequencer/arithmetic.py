"""The multiplier and divider that all slow arithmetic shares. It has one adder."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .isa import FACTOR_BITS, WORD_BITS

#: A step to choose the first term, and one for each two bits of the factor.
_MULTIPLY_STEPS = 1 + FACTOR_BITS // 2
#: A step to take each bit of the quotient but the lowest, and one to add between them.
_DIVIDE_STEPS = 2 * (FACTOR_BITS - 1) - 1
#: A partial sum or remainder can be this much wider than a word.
_GUARD_BITS = 3
#: The addend that rounds a product.
_HALF = 1 << FACTOR_BITS - 1
#: The quotient's first digit is 1 if it is positive.
_SIGN_DIGIT = FACTOR_BITS - 2
#: Clocks from a start until `busy` is low.
MULTIPLY_CLOCKS = _MULTIPLY_STEPS + 2
DIVIDE_CLOCKS = _DIVIDE_STEPS + 2


class Arithmetic(wiring.Component):
    """Each strobe takes `data`. With A from `set_operand`:

    - `accumulate`: 2¹⁶·product + product_low = addend + A·data, for the low 16 bits of `data`, signed.
    - `multiply`: the same with an addend of 2¹⁵, so that `product` is rounded.
    - `divide`: quotient = 2¹⁵·data / A to the nearest odd number, saturated. A is positive.

    Results stand a clock before `busy` falls.

    data         any word, signed
    product      modulo 2³², signed
    product_low  2⁻¹⁶, unsigned
    quotient     2⁻¹⁵, within ±32,767
    """

    data: In(signed(WORD_BITS))
    set_operand: In(1)
    set_addend: In(1)
    multiply: In(1)
    accumulate: In(1)
    divide: In(1)
    busy: Out(1)
    product: Out(signed(WORD_BITS))
    product_low: Out(FACTOR_BITS)
    quotient: Out(signed(FACTOR_BITS))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        operand = Signal(signed(WORD_BITS), reset_less=True)
        partial = Signal(signed(WORD_BITS + _GUARD_BITS), reset_less=True)
        term = Signal(signed(WORD_BITS + 1), reset_less=True)
        carry = Signal(reset_less=True)
        digits = Signal(FACTOR_BITS, reset_less=True)
        steps_left = Signal(range(_DIVIDE_STEPS + 1))
        running = Signal()
        dividing = Signal()
        adding = Signal()
        below = Signal()

        starting = self.multiply | self.accumulate | self.divide
        m.d.sync += self.busy.eq(running)
        with m.If(starting):
            m.d.sync += [running.eq(1), self.busy.eq(1), dividing.eq(self.divide), adding.eq(self.divide)]
            m.d.sync += steps_left.eq(Mux(self.divide, _DIVIDE_STEPS, _MULTIPLY_STEPS))
        with m.Elif(running):
            m.d.sync += [steps_left.eq(steps_left - 1), running.eq(steps_left != 1)]
            # A remainder that has outgrown 32 bits is left as it is, which saturates the quotient.
            in_range = partial[WORD_BITS:].all() | ~partial[WORD_BITS:].any()
            m.d.sync += adding.eq(Mux(dividing, steps_left[0] & in_range, 1) & (steps_left != 1))

        with m.If(self.set_operand):
            m.d.sync += operand.eq(self.data)

        # The term is chosen a clock before it is added. A product takes −2 to 2 times the operand for each
        # two bits of the factor, by Booth's rule, which looks also at the bit below them.
        m.d.sync += [below.eq(running & digits[1]), term.eq(0), carry.eq(0)]
        with m.If(running & (dividing | ~Cat(below, digits[:2]).matches("000", "111"))):
            subtract = Mux(dividing, ~partial[-1], digits[1])
            size = Mux(~dividing & (below == digits[0]), operand << 1, operand)
            m.d.sync += [term.eq(Mux(subtract, ~size, size)), carry.eq(subtract)]

        total = Signal.like(partial)
        m.d.comb += total.eq((Cat(1, partial).as_signed() + Cat(carry, term).as_signed())[1:])
        with m.If(self.multiply):
            m.d.sync += partial.eq(_HALF)
        with m.Elif(self.set_addend | self.divide):
            m.d.sync += partial.eq(self.data)
        with m.Elif(adding):
            m.d.sync += partial.eq(Mux(dividing, total << 1, total >> 2))

        with m.If(starting):
            m.d.sync += digits.eq(self.data)
        with m.Elif(running & ~dividing):
            m.d.sync += digits.eq(Cat(digits[2:], total[:2]))
        with m.Elif(running & steps_left[0]):
            m.d.sync += digits.eq(Cat(~partial[-1], digits))

        m.d.comb += [
            self.product.eq(partial),
            self.product_low.eq(digits),
            self.quotient.eq(Cat(1, digits[:_SIGN_DIGIT], ~digits[_SIGN_DIGIT])),
        ]
        return m
