"""Restates a module's clocked statements, still as non-blocking ones, so that fewer of them run."""

import re
from collections.abc import Iterator
from dataclasses import replace

from .arithmetic import cheapened
from .module import Choice, Module, Statement, Store, renamed, written_by

__all__ = ["prepared"]

#: The enable of a memory's port in a block that steps with a strobe.
_BOTH = re.compile(r"(\w+) \? (\w+) : 1'd0|(\w+) & (\w+)")
#: A value that is made of this many registers is worth a flag that says whether any of them has changed.
_MANY_REGISTERS = 16


def prepared(module: Module) -> Module:
    """With no wires that only pass a value on, cheaper arithmetic, and no work repeated in vain."""

    def source(name: str) -> str:
        while module.wires.get(name, "").isidentifier():
            name = module.wires[name]
        return name

    def plain(expression: str) -> str:
        return renamed(cheapened(expression, module.top_bit), source)

    def restated(statement: Statement) -> Statement:
        if isinstance(statement, Store):
            return Store(plain(statement.target), plain(statement.value))
        then, otherwise = (list(map(restated, arm)) for arm in (statement.then, statement.otherwise))
        return Choice(renamed(statement.test, source), then, otherwise)

    wires = {name: plain(value) for name, value in module.wires.items() if source(name) == name}
    module = replace(module, wires=wires, statements=_nested(list(map(restated, module.statements))))
    for store in _wide_and_steady(module):
        module = _only_after_a_change(module, store)
    return module


def _nested(statements: list[Statement]) -> list[Statement]:
    """`if (strobe & a)` becomes `if (strobe) if (a)`, which can join the other branches on that strobe."""
    tests = {each.test for each in statements if isinstance(each, Choice)}

    def nested(statement: Statement) -> Statement:
        if (
            isinstance(statement, Choice)
            and not statement.otherwise
            and (both := _BOTH.fullmatch(statement.test))
        ):
            inner, outer = sorted(filter(None, both.groups()), key=tests.__contains__)
            return Choice(outer, [Choice(inner, statement.then, [])], [])
        return statement

    return list(map(nested, statements))


def _wide_and_steady(module: Module) -> Iterator[Store]:
    """The stores, made on every clock, of a value that many registers give which are seldom written.

    The parity of the settings is one.
    """
    stores = [each for each in module.statements if isinstance(each, Store)]
    steady = written_by(each for each in module.statements if isinstance(each, Choice))
    steady -= written_by(stores).union(module.memories)
    return (each for each in stores if len(each.reads) >= _MANY_REGISTERS and each.reads <= steady)


def _only_after_a_change(module: Module, store: Store) -> Module:
    """`store` would change nothing unless, in the last clock, something wrote its target or what it reads."""
    stale = f"stale_{len(module.ranges)}_"
    watched = store.reads | store.writes

    def marking(statements: list[Statement]) -> list[Statement]:
        result: list[Statement] = []
        for each in statements:
            if each is store:
                result.append(Choice(stale, [store], []))
            elif isinstance(each, Choice):
                result.append(Choice(each.test, marking(each.then), marking(each.otherwise)))
            else:
                result += [each, Store(stale, "1'd1")] if each.writes & watched else [each]
        return result

    end = module.rest.index("endmodule")
    return replace(
        module,
        statements=[Store(stale, "1'd0"), *marking(module.statements)],
        rest=[*module.rest[:end], f"reg {stale} = 1'd1;", *module.rest[end:]],
        ranges=module.ranges | {stale: ""},
    )
