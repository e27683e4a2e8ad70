"""Shortens a program by what its accumulator already holds."""

from collections.abc import Iterator
from dataclasses import replace

from .isa import Mode, Op, Output, fits_argument
from .lines import Label, Line

_Operand = tuple[Mode, int]
#: Each says that the accumulator is an operand plus a number.
_Held = frozenset[tuple[_Operand, int]]


def shortened(source: list[Line | Label]) -> Iterator[Line | Label]:
    """Drops each load that the accumulator makes needless on every way there."""
    places = {line: at for at, line in enumerate(source) if isinstance(line, Label)}
    looped = {
        line.target
        for at, line in enumerate(source)
        if isinstance(line, Line) and line.target and places[line.target] < at
    }
    held: _Held | None = frozenset()  # None where nothing runs on from the line before
    arriving: dict[Label, list[_Held]] = {}
    at = 0
    while at < len(source):
        line = source[at]
        if isinstance(line, Label):
            ways = arriving.get(line, []) + ([] if held is None else [held])
            held = frozenset.intersection(*ways) if ways and line not in looped else frozenset()
            at += 1
            yield line
            continue
        if line.target:
            arriving.setdefault(line.target, []).append(held or frozenset())
        taken, shorter = _shortcut(source, at, held or frozenset())
        for each in source[at : at + taken]:
            assert isinstance(each, Line)
            held = _held_after(each, held or frozenset()) if taken > 1 or shorter else held
        at += taken
        yield from shorter


def _shortcut(source: list[Line | Label], at: int, held: _Held) -> tuple[int, list[Line]]:
    """How many lines to take from `at` on, and what does their work."""
    line = source[at]
    assert isinstance(line, Line)
    if _number_added(line) == 0:
        return 1, []
    if line.op != Op.LOAD or line.mode == Mode.PORT:
        return 1, [line]
    if (_operand(line), 0) in held:
        return 1, []
    following = source[at + 1]
    if isinstance(following, Line):
        if following.op in (Op.ADD, Op.AND) and (_operand(following), 0) in held:
            return 2, [replace(line, op=following.op)]
        wanted = _number_added(following)
        for operand, offset in sorted(held, key=lambda each: each[1]):
            if operand == _operand(line) and wanted is not None and fits_argument(wanted - offset):
                rest = replace(following, op=Op.ADD, argument=wanted - offset)
                return 2, [rest] if rest.argument else []
    return 1, [line]


def _operand(line: Line) -> _Operand:
    return line.mode, line.argument


def _number_added(line: Line) -> int | None:
    if line.mode != Mode.NUMBER or line.op not in (Op.ADD, Op.SUBTRACT):
        return None
    return line.argument if line.op == Op.ADD else -line.argument


def _held_after(line: Line, held: _Held) -> _Held | None:
    if line.op in (Op.JUMP, Op.HALT):
        return None
    if line.target:
        return held
    if (added := _number_added(line)) is not None:
        return frozenset((operand, offset + added) for operand, offset in held)
    named = frozenset([(_operand(line), 0)] if line.mode != Mode.PORT else [])
    if line.op != Op.STORE:
        return named if line.op == Op.LOAD else frozenset()
    if _operand(line) == (Mode.PORT, Output.INDEX):
        return frozenset(each for each in held if each[0][0] != Mode.INDEXED)
    return frozenset(each for each in held if each[0] != _operand(line)) | named
