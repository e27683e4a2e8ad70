"""Writes a module's clocked statements as one block of blocking assignments.

- Branches with the same test, such as the sample strobe or the reset, are joined.
- A wire is evaluated, as `NAME$now`, only in the branches that read it.
- A register is written after its readers. Where a cycle forbids that, later readers get a copy, `NAME$was`.
"""

import re
from collections import Counter
from collections.abc import Iterable, Set
from functools import cache

from .module import Choice, Module, Statement, Store, names_in, renamed, written_by

__all__ = ["ordered"]

#: A read of a wire, with the highest bit that it selects.
_WIRE_READ = re.compile(r"(\w+)\$now(?! = )(?:\[(\d+))?")


def ordered(module: Module) -> str:
    """Its `assign` statements stay, for the outputs. Verilator drops those that no output needs."""
    scheduler = _Scheduler(module)
    body = scheduler.branch(module.statements, known=set(), written=frozenset(), read_later=frozenset())
    top_bits: dict[str, int] = {}
    for wire, bit in _WIRE_READ.findall("\n".join(body)):  # a sum need not be wider than what is read of it
        top_bits[wire] = max(top_bits.get(wire, 0), int(bit or module.top_bit(wire) or 0))
    end = module.rest.index("endmodule")
    lines = [
        *module.rest[:end],
        *(f"reg [{top_bit}:0] {wire}$now;" for wire, top_bit in top_bits.items()),
        *(f"reg {module.ranges[register]}{register}$was;" for register in scheduler.copied),
        "always @(posedge clk) begin",
        # A first store on every path lets Verilator make a local variable of it.
        *(f"{wire}$now = 0;" for wire in top_bits),
        *(f"{register}$was = {register};" for register in scheduler.copied),
        *body,
        "end",
        *module.rest[end:],
    ]
    return "\n".join([*lines, ""])


def _joined(statements: list[Statement]) -> list[Statement]:
    """Joins branches with one test, wherever that keeps the order of the stores to each register."""
    result: list[Statement] = []
    for later in statements:
        result.append(later)
        if not isinstance(later, Choice):
            continue
        for place in reversed(range(len(result) - 1)):
            earlier = result[place]
            if isinstance(earlier, Choice) and earlier.test == later.test:
                between = written_by(result[place + 1 : -1])
                both = Choice(later.test, earlier.then + later.then, earlier.otherwise + later.otherwise)
                if not between & later.writes:
                    result[place] = both
                    result.pop()
                elif not between & earlier.writes:
                    result[-1] = both
                    del result[place]
                break
    return result if len(result) == len(statements) else _joined(result)


class _Scheduler:
    """`copied` gathers the registers that are read after a store to them."""

    def __init__(self, module: Module) -> None:
        self.copied: dict[str, None] = {}
        self._module = module
        self._registers = written_by(module.statements).difference(module.memories)
        self._inputs = {wire: names_in(value) for wire, value in module.wires.items()}
        self._cone = cache(lambda name: self._cones(self._inputs.get(name, ())) | {name})

    def branch(
        self, statements: list[Statement], known: set[str], written: frozenset[str], read_later: Set[str]
    ) -> list[str]:
        """The wires `known` are evaluated already, and the registers `written` may have changed already.

        Those `read_later`, after this branch, need a copy wherever it writes them.
        """
        remaining, known, lines = _joined(statements), set(known), []
        needed_anyway = self._cones(name for each in remaining for name in each.needs)
        reads = {each: self._registers_read(each.reads, known) for each in remaining}
        while remaining:
            chosen = self._cheapest(remaining, reads, read_later | written | self.copied.keys())
            remaining.remove(chosen)
            for name in sorted(self._cones(chosen.reads) & needed_anyway - known):
                if evaluation := self._evaluation(name, known, written):
                    lines += evaluation
                    reads |= {
                        each: self._registers_read(each.reads, known)
                        for each in remaining
                        if reads[each] & self._cone(name)
                    }
            if isinstance(chosen, Store):
                lines.append(self._store(chosen, written))
            else:
                later = frozenset(read_later).union(*(reads[each] for each in remaining))
                lines.append(f"if ({self._present(chosen.test, written)}) begin")
                lines += self.branch(chosen.then, known, written, later)
                if chosen.otherwise:
                    lines += ["end else begin", *self.branch(chosen.otherwise, known, written, later)]
                lines.append("end")
            written |= chosen.writes & self._registers
        return lines

    def _cheapest(
        self, remaining: list[Statement], reads: dict[Statement, set[str]], lost: Set[str]
    ) -> Statement:
        """Of those that may come next, the one that causes the fewest copies for the registers that it frees.

        The registers that are `lost` get a copy in any order.
        """
        readers = Counter(name for each in remaining for name in reads[each])
        costs, earlier = {}, set[str]()
        for each in remaining:
            if not earlier & each.writes:  # the last store to a register must stay the last
                copies = sum(readers[name] > (name in reads[each]) for name in each.writes - lost)
                if not copies:
                    return each
                costs[each] = copies / (1 + len(reads[each] - lost))
            earlier |= each.writes
        return min(costs, key=costs.__getitem__)

    def _cones(self, names: Iterable[str]) -> frozenset[str]:
        """The names, and all that they follow from within a clock."""
        return frozenset().union(*map(self._cone, names))

    def _registers_read(self, names: Iterable[str], known: set[str]) -> set[str]:
        """Directly, or through wires that are not yet `known`."""
        seen, waiting = set(), list(names)
        while waiting:
            name = waiting.pop()
            if name not in seen and name not in known:
                seen.add(name)
                waiting += self._inputs.get(name, ())
        return seen & self._registers

    def _evaluation(self, name: str, known: set[str], written: frozenset[str]) -> list[str]:
        """The lines that make a wire `known`."""
        if name in known or name not in self._inputs:
            return []
        lines = [line for each in self._inputs[name] for line in self._evaluation(each, known, written)]
        known.add(name)
        return [*lines, f"{name}$now = {self._present(self._module.wires[name], written)};"]

    def _store(self, store: Store, written: frozenset[str]) -> str:
        value = self._present(store.value, written)
        if store.writes <= self._module.memories.keys():  # Verilator defers this at little cost
            return f"{self._present(store.target, written)} <= {value};"
        return f"{store.target} = {value};"

    def _present(self, expression: str, written: frozenset[str]) -> str:
        """With each name as it stood before the clock's edge."""

        def before(name: str) -> str:
            if name in written:
                self.copied[name] = None
                return f"{name}$was"
            return f"{name}$now" if name in self._inputs else name

        return renamed(expression, before)
