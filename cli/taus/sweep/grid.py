"""From `--vary` options to the points of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, DecimalException
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from taus_models.errors import InputError
from taus_models.scenario.keys import Rule, rules
from taus_models.scenario.loading import load_scenario, override
from taus_models.scenario.schema import Scenario

__all__ = ["MAX_POINTS", "MAX_RUNS", "Grid", "Point", "make_grid", "text_of"]

MAX_POINTS = 1_000
MAX_RUNS = 100_000

_RULES = rules(Scenario)
_SYNTAX = "write KEY=A,B,C or KEY=FIRST:LAST:STEP, with a STEP such as 5, or x2 to multiply"


@dataclass(frozen=True)
class Point:
    """The varied keys' values, and the scenario that has them."""

    keys: dict[str, Any]
    scenario: Scenario

    @property
    def label(self) -> str:
        return ", ".join(f"{name}={text_of(value)}" for name, value in self.keys.items()) or "the scenario"


@dataclass(frozen=True)
class Grid:
    """Every combination of the `varied` keys' values. The last key changes fastest."""

    varied: dict[str, list[Any]]
    points: list[Point]
    seeds: range


def text_of(value: Any) -> str:
    """A key's value as `--set` takes it."""
    if value is None or isinstance(value, bool):
        return "auto" if value is None else str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def make_grid(scenario: str, settings: Sequence[str], variations: Sequence[str], seeds: int) -> Grid:
    """`settings` and `variations` are the texts of `--set` and `--vary`. Seeds start at `seed`."""
    varied: dict[str, list[Any]] = {}
    fixed = {_name(text) for text in settings}
    for text in variations:
        rule, values = _variation(text)
        if rule.name in varied or rule.name in fixed:
            raise InputError(f"{rule.name} is given twice among --vary and --set: keep one")
        varied[rule.name] = values
    count = prod(map(len, varied.values()))
    if count > MAX_POINTS or count * seeds > MAX_RUNS:
        raise InputError(
            f"{count:,} points of {seeds:,} seeds are too many: a sweep takes up to {MAX_POINTS:,} points "
            f"and {MAX_RUNS:,} runs. Vary less, or split it"
        )
    points = [
        _point(scenario, settings, dict(zip(varied, values, strict=True)))
        for values in product(*varied.values())
    ]
    first = points[0].scenario.seed
    override(points[0].scenario, {"seed": first + seeds - 1})
    return Grid(varied, points, range(first, first + seeds))


def _point(name: str, settings: Sequence[str], keys: dict[str, Any]) -> Point:
    scenario = load_scenario(name, [*settings, *(f"{key}={text_of(value)}" for key, value in keys.items())])
    # A cluster's workers start in other folders.
    oem, table = (
        path and str(Path(path).resolve()) for path in (scenario.geometry.oem, scenario.geometry.range_table)
    )
    return Point(keys, replace(scenario, geometry=replace(scenario.geometry, oem=oem, range_table=table)))


def _name(text: str) -> str:
    return text.partition("=")[0].strip().lower().replace("-", "_").replace(" ", "_")


def _variation(text: str) -> tuple[Rule, list[Any]]:
    name, listed = _name(text), text.partition("=")[2]
    items = [
        item.strip().strip("\"'") for item in listed.strip().removeprefix("[").removesuffix("]").split(",")
    ]
    if not all(items):
        raise InputError(f"--vary {text!r} lacks a value: {_SYNTAX}")
    if name not in _RULES:
        override(Scenario(), {name: items[0]})  # says which key may have been meant
    if name not in _RULES or name == "seed":
        raise InputError(f"{name} cannot be varied: --seeds N flies each point with N seeds, from `seed` up")
    rule = _RULES[name]
    values = [
        rule.convert(value)
        for item in items
        for value in (_steps(name, item) if ":" in item and rule.kind in (int, float) else [item])
    ]
    if len(set(values)) < len(values):
        raise InputError(f"--vary {text!r} holds a value twice: give each once, with no thousands separator")
    return rule, values


def _steps(name: str, item: str) -> list[str]:
    """Decimal arithmetic, so that 0.1:0.3:0.1 ends on 0.3 and equals the same values in a list."""
    refusal = InputError(f"{name} = {item!r} does not lead from a first value to a last: {_SYNTAX}")
    try:
        first_text, last_text, step_text = item.lower().replace("−", "-").split(":")
        multiplies = step_text.strip().startswith("x")
        first, last, step = (
            Decimal(first_text),
            Decimal(last_text),
            Decimal(step_text.strip().removeprefix("x")),
        )
        span = (last / first).ln() / step.ln() if multiplies else (last - first) / step
        if not (span.is_finite() and step.is_finite()) or span < 0 or not step:
            raise refusal
        if span >= MAX_POINTS:
            raise InputError(f"{name} = {item!r} gives over {MAX_POINTS:,} points: take a larger step")
        numbers = range(int(round(span, 9)) + 1)
        return [str(first * step**n if multiplies else first + step * n) for n in numbers]
    except (DecimalException, ValueError) as error:
        raise error if isinstance(error, InputError) else refusal from None
