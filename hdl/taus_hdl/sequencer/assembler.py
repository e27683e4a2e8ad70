"""From a list of instructions to the sequencer's memories, with the longest time that a run can take."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from types import CodeType

from .isa import ARGUMENT_BITS, JUMP_CLOCKS, STORE_DISTANCE, TARGET_BITS, Mode, Op, Output

_Operand = tuple[Mode, int]


class Label:
    """A place to jump to."""


@dataclass(frozen=True)
class Origin:
    """The call in Python that made a line: its function, and the offset of its bytecode."""

    code: CodeType
    offset: int


@dataclass(frozen=True)
class Line:
    """`rounds` bounds a backward jump: how often the loop's body runs. `waits` is how long `busy` lasts.

    `name`, which is the argument's, and `origin` serve only the listing.
    """

    op: Op
    mode: Mode = Mode.NUMBER
    argument: int = 0
    target: Label | None = None
    rounds: int = 1
    waits: int = 0
    name: str = field(default="", compare=False)
    origin: Origin | None = field(default=None, compare=False)


NOTHING = Line(Op.ADD)
#: The code fills whole block RAMs: Yosys 0.71 loses initial bits of an iCE40's that is partly undefined.
_RAM_WORDS = 256


@dataclass(frozen=True)
class Image:
    """`data` fills the first of the `data_words` that the program uses, `constants` of them for numbers."""

    lines: list[Line]
    places: Mapping[Label, int]
    entry: int
    data: list[int]
    data_words: int
    constants: int

    @property
    def code(self) -> list[int]:
        lines = self.lines + [NOTHING] * (-len(self.lines) % _RAM_WORDS)
        return [self._encode(line) for line in lines]

    @property
    def longest_path(self) -> dict[int, int]:
        """The clocks that each instruction takes in the longest run. A loop's last jump takes its repeats."""
        return self._longest(self.entry, len(self.lines))

    @property
    def worst_clocks(self) -> int:
        """From a start to the halt. It counts on every branch's going the longer way."""
        return JUMP_CLOCKS + sum(self.longest_path.values())

    def _encode(self, line: Line) -> int:
        operand = line.mode.value << ARGUMENT_BITS | line.argument % (1 << ARGUMENT_BITS)
        return line.op.value << TARGET_BITS | (self.places[line.target] if line.target else operand)

    def _longest(self, start: int, stop: int) -> dict[int, int]:
        """The longest path from `start` to `stop` or a halt."""
        remaining = dict.fromkeys(range(stop, len(self.lines) + 1), 0)
        chosen = {}
        for at in reversed(range(start, stop)):
            clocks, onward = chosen[at] = max(self._ways(at), key=lambda way: way[0] + remaining[way[1]])
            remaining[at] = clocks + remaining[onward]
        path, at = {}, start
        while at < stop:
            path[at], at = chosen[at]
        return path

    def _ways(self, at: int) -> list[tuple[int, int]]:
        """The clocks that an instruction takes, and where the run goes on, for each way that it can go."""
        line = self.lines[at]
        if line.op == Op.HALT:
            return [(1, len(self.lines))]
        if line.op == Op.JUMP_IF_BUSY:
            return [(next(n for n in count(1, JUMP_CLOCKS) if n >= line.waits), at + 1)]
        if line.target is None:
            return [(1, at + 1)]
        target = self.places[line.target]
        if target < at:
            each_round = sum(self._longest(target, at).values()) + JUMP_CLOCKS
            return [(1 + (line.rounds - 1) * each_round, at + 1)]
        return [(JUMP_CLOCKS, target)] + [(1, at + 1)] * (line.op != Op.JUMP)


def assemble(source: list[Line | Label]) -> tuple[list[Line], dict[Label, int]]:
    """The instructions, with the distances that the pipeline needs, and each label's address."""
    lines: list[Line] = []
    places: dict[Label, int] = {}
    for line in _without_reloads(source):
        if isinstance(line, Label):
            places[line] = len(lines)
        else:
            while any(_depends(line, earlier) for earlier in lines[1 - STORE_DISTANCE :]):
                lines.append(NOTHING)
            lines.append(line)
    # The sequencer fetches past the last halt, and checks the parity of what it finds.
    return lines + [NOTHING] * (JUMP_CLOCKS - 1), places


def _without_reloads(source: list[Line | Label]) -> Iterator[Line | Label]:
    """Drops each load of a word or number that the accumulator holds on every way there."""
    places = {line: at for at, line in enumerate(source) if isinstance(line, Label)}
    looped = {
        line.target
        for at, line in enumerate(source)
        if isinstance(line, Line) and line.target and places[line.target] < at
    }
    held: frozenset[_Operand] | None = frozenset()  # None where nothing runs on from the line before
    arriving: dict[Label, list[frozenset[_Operand]]] = {}
    for line in source:
        if isinstance(line, Label):
            ways = arriving.get(line, []) + ([] if held is None else [held])
            held = frozenset.intersection(*ways) if ways and line not in looped else frozenset()
        elif line.op == Op.LOAD and held and (line.mode, line.argument) in held:
            continue
        else:
            if line.target:
                arriving.setdefault(line.target, []).append(held or frozenset())
            held = _held_after(line, held or frozenset())
        yield line


def _held_after(line: Line, held: frozenset[_Operand]) -> frozenset[_Operand] | None:
    if line.op in (Op.JUMP, Op.HALT):
        return None
    if line.target:
        return held
    named = frozenset([(line.mode, line.argument)] if line.mode != Mode.PORT else [])
    if line.op != Op.STORE:
        return named if line.op == Op.LOAD else frozenset()
    if (line.mode, line.argument) == (Mode.PORT, Output.INDEX):
        return frozenset(each for each in held if each[0] != Mode.INDEXED)
    return held | named


def _depends(line: Line, earlier: Line) -> bool:
    """Arrays are reached only through the index, so an indexed word is never also a plain one."""
    if earlier.op != Op.STORE:
        return False
    if earlier.mode == Mode.PORT:
        return earlier.argument == Output.INDEX and line.mode == Mode.INDEXED
    same = line.mode == earlier.mode and (line.mode == Mode.INDEXED or line.argument == earlier.argument)
    return same and line.op != Op.STORE
