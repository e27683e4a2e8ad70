"""Expressions and conditions on 32-bit words, as `Program` takes them."""

from __future__ import annotations

import enum
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from .isa import Mode, Op, Output

#: A flag is a word that is negative when set.
SET, CLEAR = -1, 0


class Expression:
    """Sums wrap at 32 bits. Comparisons go by the sign of the difference, which must fit."""

    def __add__(self, other: Term) -> Expression:
        return Binary(Op.ADD, self, other)

    def __sub__(self, other: Term) -> Expression:
        return Binary(Op.SUBTRACT, self, other)

    def __rsub__(self, other: int) -> Expression:
        return Binary(Op.SUBTRACT, other, self)

    def __neg__(self) -> Expression:
        return 0 - self

    def __and__(self, other: Term) -> Expression:
        return Binary(Op.AND, self, other)

    def __lshift__(self, bits: int) -> Expression:
        return Shift(Op.DOUBLE, self, bits)

    def __rshift__(self, bits: int) -> Expression:
        return Shift(Op.HALVE, self, bits)

    def __abs__(self) -> Expression:
        return Absolute(self)

    def __lt__(self, other: Term) -> Condition:
        return Sign(self if other == 0 else self - other, negative=True)

    def __ge__(self, other: Term) -> Condition:
        return ~(self < other)

    def __gt__(self, other: Term) -> Condition:
        return self >= other + 1 if isinstance(other, int) else other < self

    def __le__(self, other: Term) -> Condition:
        return ~(self > other)

    @property
    def is_set(self) -> Condition:
        return self < 0


Term: TypeAlias = Expression | int


@dataclass(frozen=True)
class Word(Expression):
    """A variable, an array's element at the index, or a port."""

    mode: Mode
    argument: int
    name: str = field(default="", compare=False)


def port(number: enum.IntEnum) -> Word:
    return Word(Mode.PORT, number, number.name.lower())


@dataclass(frozen=True)
class Binary(Expression):
    op: Op
    left: Term
    right: Term


@dataclass(frozen=True)
class Shift(Expression):
    op: Op
    value: Expression
    bits: int


@dataclass(frozen=True)
class Absolute(Expression):
    value: Expression


@dataclass(frozen=True)
class Serial(Expression):
    """An operation of the arithmetic unit."""

    start: Output
    operand: Term
    data: Term
    addend: Term | None = None


def multiply(value: Term, factor: Term) -> Expression:
    """value · factor / 2¹⁶, rounded. Only the low 16 bits of `factor` count, signed."""
    return Serial(Output.MULTIPLY, value, factor)


def accumulate(value: Term, factor: Term, addend: Term) -> Expression:
    """(value · factor + addend) / 2¹⁶, rounded down. The port PRODUCT_LOW then holds what was dropped."""
    return Serial(Output.ACCUMULATE, value, factor, addend)


def divide(value: Term, divisor: Term) -> Expression:
    """2¹⁵ · value / divisor, to the nearest odd number, saturated at 16 bits."""
    return Serial(Output.DIVIDE, divisor, value)


class Condition:
    def __invert__(self) -> Condition:
        raise NotImplementedError

    def __and__(self, other: Condition) -> Condition:
        return Logic("and", self, other)

    def __or__(self, other: Condition) -> Condition:
        return Logic("or", self, other)


@dataclass(frozen=True)
class Sign(Condition):
    value: Expression
    negative: bool

    def __invert__(self) -> Condition:
        return Sign(self.value, not self.negative)


@dataclass(frozen=True)
class Logic(Condition):
    kind: Literal["and", "or"]
    left: Condition
    right: Condition

    def __invert__(self) -> Condition:
        return Logic("or" if self.kind == "and" else "and", ~self.left, ~self.right)
