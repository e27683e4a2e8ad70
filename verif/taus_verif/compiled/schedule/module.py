"""Reads a module that `taus_hdl.verilog` wrote: its wires, its registers and its clocked statements."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

__all__ = ["Choice", "Module", "Statement", "Store", "names_in", "read_module", "renamed", "written_by"]

_NAME = re.compile(r"(?<![\w'$])[A-Za-z_]\w*")
_DECLARATION = re.compile(r"(?:\(\*.*\*\) )?(reg|wire) (\[\d+:0\] |)(\w+)(?: \[0:(\d+)\])?(?: = .*)?;")
_ASSIGN = re.compile(r"assign (\w+) = (.*);")
_ARM = re.compile(r"(?:end else )?(?:if \((.*)\) )?begin")
_STORE = re.compile(r"(?:if \((.*?)\) (?=\{[\w, ]*\} <=|\w+\[))?(.*?) <= (.*);")
_CLOCKED = "always @(posedge clk) begin"


def names_in(expression: str) -> list[str]:
    """Each name once, in the order of the text."""
    return list(dict.fromkeys(_NAME.findall(expression)))


def renamed(expression: str, new_name: Callable[[str], str]) -> str:
    return _NAME.sub(lambda match: new_name(match[0]), expression)


@dataclass(frozen=True, eq=False)
class Store:
    """`target <= value`. The target is registers, bits of one, or a word of a memory."""

    target: str
    value: str

    @cached_property
    def writes(self) -> frozenset[str]:
        return frozenset(names_in(self.target.partition("[")[0]))

    @cached_property
    def needs(self) -> list[str]:
        """The names that are read whichever way the statement goes."""
        return names_in(f"{self.target.partition('[')[2]} {self.value}")

    @cached_property
    def reads(self) -> frozenset[str]:
        return frozenset(self.needs)


@dataclass(frozen=True, eq=False)
class Choice:
    """`if (test) then else otherwise`."""

    test: str
    then: list["Statement"]
    otherwise: list["Statement"]

    @cached_property
    def writes(self) -> frozenset[str]:
        return written_by(self.then + self.otherwise)

    @cached_property
    def needs(self) -> list[str]:
        return names_in(self.test)

    @cached_property
    def reads(self) -> frozenset[str]:
        return frozenset(self.needs).union(*(each.reads for each in self.then + self.otherwise))


Statement = Store | Choice


def written_by(statements: Iterable[Statement]) -> frozenset[str]:
    return frozenset().union(*(each.writes for each in statements))


@dataclass
class Module:
    """`statements` are those of all the `always` blocks, and `rest` is every other line."""

    statements: list[Statement] = field(default_factory=list)
    rest: list[str] = field(default_factory=list)
    #: The range of each register and wire, such as "[7:0] ", which is empty for a single bit.
    ranges: dict[str, str] = field(default_factory=dict)
    #: The registers and memories, in the order of their declarations.
    stored: list[str] = field(default_factory=list)
    #: The number of words in each memory.
    memories: dict[str, int] = field(default_factory=dict)
    #: What each inner wire is assigned.
    wires: dict[str, str] = field(default_factory=dict)

    def top_bit(self, name: str) -> int | None:
        """None for a port."""
        return int(self.ranges[name][1:].partition(":")[0] or 0) if name in self.ranges else None


def read_module(verilog: str) -> Module:
    """Raises ValueError at clocked Verilog of any other form."""
    module, lines = Module(), (line.strip() for line in verilog.splitlines())
    for line in lines:
        if line == _CLOCKED:
            module.statements += _block(lines)[0]
            continue
        if line.startswith("always"):
            raise ValueError(f"cannot read {line!r}")
        module.rest.append(line)
        if declared := _DECLARATION.fullmatch(line):
            kind, bits, name, last_word = declared.groups()
            module.ranges[name] = bits
            if kind == "reg":
                module.stored.append(name)
            if last_word:
                module.memories[name] = int(last_word) + 1
        elif (assigned := _ASSIGN.fullmatch(line)) and assigned[1] in module.ranges:
            module.wires[assigned[1]] = assigned[2]
    return module


def _block(lines: Iterator[str]) -> tuple[list[Statement], str]:
    """The statements up to the block's `end`, and the line that holds it."""
    statements: list[Statement] = []
    for line in lines:
        if line == "end" or line.startswith("end else "):
            return statements, line
        if _ARM.fullmatch(line):
            statements += _arms(line, lines)
        elif stored := _STORE.fullmatch(line):
            store = Store(stored[2], stored[3])
            statements.append(Choice(stored[1], [store], []) if stored[1] else store)
        else:
            raise ValueError(f"cannot read {line!r}")
    raise ValueError("a block has no end")


def _arms(opening: str, lines: Iterator[str]) -> list[Statement]:
    if not (arm := _ARM.fullmatch(opening)):
        raise ValueError(f"cannot read {opening!r}")
    body, closing = _block(lines)
    if not arm[1]:
        return body
    return [Choice(arm[1], body, [] if closing == "end" else _arms(closing, lines))]
