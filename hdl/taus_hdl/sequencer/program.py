"""A small structured language for the sequencer, built in Python as an Amaranth module is."""

import contextlib
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from .arithmetic import DIVIDE_CLOCKS, MULTIPLY_CLOCKS
from .assembler import Image, assemble
from .expression import Absolute, Binary, Condition, Expression, Logic, Serial, Shift, Sign, Term, Word, port
from .isa import ARGUMENT_BITS, WORD_BITS, Input, Mode, Op, Output, fits_argument
from .lines import Label, Line, Origin

#: Words kept for numbers that are too large for an instruction.
CONSTANT_WORDS = 24


def _caller() -> Origin:
    """The innermost call from outside this module."""
    frame = inspect.currentframe()
    while frame and frame.f_globals["__name__"] in (__name__, contextlib.__name__):
        frame = frame.f_back
    assert frame
    return Origin(frame.f_code, frame.f_lasti)


class Program:
    """Statements before `begin` run once after reset, and those after it on every start.

    `reserved` fills the first data words, which the caller lays out. The constants follow it directly.
    """

    def __init__(self, reserved: list[int]) -> None:
        self._source: list[Line | Label] = []
        self._entry = Label()
        self._reserved = reserved
        self._constants: list[int] = []
        self._free = len(reserved) + CONSTANT_WORDS
        self._spare: list[Word] = []
        self._branch: tuple[Label, Label] | None = None
        self._renewal: tuple[int, Origin] | None = None

    def variable(self, name: str) -> Word:
        return Word(Mode.ADDRESS, self._allocate(1), name)

    def variables(self, owner: str, names: str) -> list[Word]:
        """One for each word of `names`. The listing calls each owner.name."""
        return [self.variable(f"{owner}.{name}") for name in names.split()]

    def array(self, name: str, words: int) -> list[Word]:
        """Element n of the result stands for the word n places past the index."""
        base = self._allocate(words)
        return [Word(Mode.INDEXED, base + n, f"{name}[index + {n}]") for n in range(words)]

    def set(self, target: Word | list[Word], value: Term) -> None:
        self._load(value)
        for word in target if isinstance(target, list) else [target]:
            self._emit(Op.STORE, word)

    def add(self, target: Word, value: Term) -> None:
        self.set(target, target + value)

    def index(self, value: Term) -> None:
        self.set(port(Output.INDEX), value)

    @contextmanager
    def If(self, condition: Condition) -> Iterator[None]:
        yield from self._arm(condition, Label())

    @contextmanager
    def Elif(self, condition: Condition) -> Iterator[None]:
        yield from self._arm(condition, self._reopen())

    @contextmanager
    def Else(self) -> Iterator[None]:
        end = self._reopen()
        yield
        self._source.append(end)
        self._branch = None

    @contextmanager
    def DoWhile(self, condition: Condition, rounds: int) -> Iterator[None]:
        """The body runs once, and again while `condition` holds: at most `rounds` times in all."""
        top = Label()
        self._source.append(top)
        yield
        self._jump_if(condition, top, rounds)

    @contextmanager
    def CountDown(self, count: int, follower: Word | None = None, offset: int = 0) -> Iterator[None]:
        """The body runs with the index from count − 1 down to 0.

        `follower` takes the index plus `offset`, three clocks before each round's first instruction.
        """
        with self._temporary() as counter:
            top = Label()
            self._load(count - 1)
            self._source.append(top)
            self._emit(Op.STORE, port(Output.INDEX))
            if follower is not None:
                self._emit(Op.ADD, offset)
                self._emit(Op.STORE, follower)
            self._emit(Op.SUBTRACT, offset + 1)
            self._emit(Op.STORE, counter)
            yield
            self._jump_if(counter >= 0, top, count)  # it leaves the counter in the accumulator

    def renew_constants(self) -> None:
        """Store every large constant again, made from the code alone.

        That mends one whose bit has flipped.
        """
        self._renewal = len(self._source), _caller()

    def begin(self) -> None:
        self._source += [Line(Op.HALT), self._entry]

    def assemble(self) -> Image:
        data = [word % (1 << WORD_BITS) for word in self._reserved + self._constants]
        source = [*self._source, Line(Op.HALT)]
        if self._renewal is not None:
            at, origin = self._renewal
            spelled = (line for number in self._constants for line in self._spelled(number))
            source[at:at] = [replace(line, origin=origin) for line in spelled]
        lines, places = assemble(source)
        return Image(lines, places, places[self._entry], data, self._free, len(self._constants))

    def _spelled(self, number: int) -> list[Line]:
        """The constant's top bits, doubled into place, with the rest added in small pieces."""
        piece = ARGUMENT_BITS - 1
        shift = max(number.bit_length() - piece, 0)
        lines = [Line(Op.LOAD, Mode.NUMBER, number >> shift)]
        while shift:
            bits = min(shift, piece)
            shift -= bits
            lines += [*[Line(Op.DOUBLE)] * bits, Line(Op.ADD, Mode.NUMBER, (number >> shift) % (1 << bits))]
        word = self._constant(number)
        return [*lines, Line(Op.STORE, word.mode, word.argument, name=word.name)]

    def _arm(self, condition: Condition, end: Label) -> Iterator[None]:
        skip = Label()
        self._jump_if(~condition, skip)
        yield
        self._source += [skip, end]
        self._branch = skip, end

    def _reopen(self) -> Label:
        """Turn the end of the last arm into a jump past the arms that follow."""
        if self._branch is None or self._source[-2:] != list(self._branch):
            raise SyntaxError("Elif and Else must follow If or Elif")
        skip, end = self._branch
        self._source[-2:] = [Line(Op.JUMP, target=end, origin=_caller()), skip]
        return end

    def _jump_if(self, condition: Condition, target: Label, rounds: int = 1) -> None:
        match condition:
            case Sign(Binary(Op.SUBTRACT, Word() as left, Expression() as right), negative) if not isinstance(
                right, Word
            ):
                # The difference with every bit inverted, which needs no temporary.
                self._jump_if(Sign(right - left - 1, not negative), target, rounds)
            case Sign(value, negative):
                self._load(value)
                op = Op.JUMP_IF_NEGATIVE if negative else Op.JUMP_UNLESS_NEGATIVE
                self._source.append(Line(op, target=target, rounds=rounds, origin=_caller()))
            case Logic("or", left, right):
                self._jump_if(left, target, rounds)
                self._jump_if(right, target, rounds)
            case Logic("and", left, right):
                skip = Label()
                self._jump_if(~left, skip)
                self._jump_if(right, target, rounds)
                self._source.append(skip)

    def _load(self, value: Term) -> None:
        match value:
            case int() | Word():
                self._emit(Op.LOAD, value)
            case Binary(Op.ADD | Op.AND as op, int() | Word() as left, right) if not isinstance(
                right, int | Word
            ):
                self._load(right)
                self._emit(op, left)
            case Binary(op, left, right):
                with self._at_hand(right) as operand:
                    self._load(left)
                    self._emit(op, operand)
            case Shift(op, inner, bits):
                self._load(inner)
                whole_bytes = bits // 8 if op == Op.HALVE else 0
                self._source += [Line(Op.DROP_BYTE)] * whole_bytes + [Line(op)] * (bits - 8 * whole_bytes)
            case Absolute(inner):
                with self._at_hand(inner) as word:
                    assert isinstance(word, Word)
                    with self.If(word < 0):
                        self._load(-word)
            case Serial():
                self._serial(value)

    def _serial(self, value: Serial) -> None:
        if value.addend is None and isinstance(value.data, int | Word) and self._is_operand(value.operand):
            self.set(port(value.start), value.data)
        else:
            with self._at_hand(value.data) as data, self._at_hand(value.addend or 0) as addend:
                self.set(port(Output.OPERAND), value.operand)
                if value.addend is not None:
                    self.set(port(Output.ADDEND), addend)
                self.set(port(value.start), data)
        dividing = value.start == Output.DIVIDE
        here = Label()
        waits = DIVIDE_CLOCKS if dividing else MULTIPLY_CLOCKS
        self._source += [here, Line(Op.JUMP_IF_BUSY, target=here, waits=waits)]
        self._load(port(Input.QUOTIENT if dividing else Input.PRODUCT))

    def _is_operand(self, value: Term) -> bool:
        """Whether the arithmetic unit still has this variable, from a line that every way here has run."""
        if not isinstance(value, Word) or value.mode != Mode.ADDRESS:
            return False
        load, store = (Line(op, value.mode, value.argument) for op in (Op.LOAD, Op.STORE))
        for at in reversed(range(len(self._source))):
            line, after = self._source[at], self._source[at + 1 : at + 2]
            if line == Line(Op.STORE, Mode.PORT, Output.OPERAND):
                return self._source[at - 1] == load
            waits = any(isinstance(each, Line) and each.op == Op.JUMP_IF_BUSY for each in after)
            if line == store or (isinstance(line, Label) and not waits):
                break
        return False

    @contextmanager
    def _at_hand(self, value: Term) -> Iterator[Word | int]:
        """`value` in a form that an instruction can name."""
        if isinstance(value, int | Word):
            yield value
        else:
            with self._temporary() as word:
                self.set(word, value)
                yield word

    @contextmanager
    def _temporary(self) -> Iterator[Word]:
        word = self._spare.pop() if self._spare else self.variable(f"temporary_{self._free}")
        yield word
        self._spare.append(word)

    def _emit(self, op: Op, operand: Word | int) -> None:
        if isinstance(operand, int):
            operand = self._constant(operand)
        self._source.append(Line(op, operand.mode, operand.argument, name=operand.name, origin=_caller()))

    def _constant(self, number: int) -> Word:
        if fits_argument(number):
            return Word(Mode.NUMBER, number)
        if number not in self._constants:
            self._constants.append(number)
        return Word(Mode.ADDRESS, len(self._reserved) + self._constants.index(number), f"constant {number}")

    def _allocate(self, words: int) -> int:
        self._free += words
        return self._free - words
