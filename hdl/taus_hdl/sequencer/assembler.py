"""From a list of instructions to the sequencer's memories, with the longest time that a run can take."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

from .isa import ARGUMENT_BITS, JUMP_CLOCKS, STORE_DISTANCE, TARGET_BITS, Mode, Op, Output
from .lines import Label, Line
from .reuse import shortened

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
    for line in shortened(source):
        if isinstance(line, Label):
            places[line] = len(lines)
        else:
            while any(_depends(line, earlier) for earlier in lines[1 - STORE_DISTANCE :]):
                lines.append(NOTHING)
            lines.append(line)
    # The sequencer fetches past the last halt, and checks the parity of what it finds.
    return lines + [NOTHING] * (JUMP_CLOCKS - 1), places


def _depends(line: Line, earlier: Line) -> bool:
    """Arrays are reached only through the index, so an indexed word is never also a plain one."""
    if earlier.op != Op.STORE:
        return False
    if earlier.mode == Mode.PORT:
        return earlier.argument == Output.INDEX and line.mode == Mode.INDEXED
    same = line.mode == earlier.mode and (line.mode == Mode.INDEXED or line.argument == earlier.argument)
    return same and line.op != Op.STORE
