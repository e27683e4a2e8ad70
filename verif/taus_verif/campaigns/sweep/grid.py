"""The points of a sweep: every combination of the varied keys' values, each with every seed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from taus_models.errors import InputError
from taus_models.link import Link
from taus_models.scenario.loading import load_scenario, override

from ..finding import Point
from ..passes import RangesPass
from .limits import MAX_POINTS, MAX_RUNS

__all__ = ["Grid", "GridPoint", "make_grid", "text_of"]


@dataclass(frozen=True)
class GridPoint(Point):
    """`keys` holds the varied keys' values."""

    keys: dict[str, Any]

    def values(self) -> dict[str, Any]:
        return {"keys": self.keys}

    @property
    def label(self) -> str:
        return ", ".join(f"{name}={text_of(value)}" for name, value in self.keys.items()) or "the scenario"


@dataclass(frozen=True)
class Grid:
    """Every combination of the `varied` keys' values. The last key changes fastest."""

    varied: dict[str, list[Any]]
    points: list[GridPoint]


def text_of(value: Any) -> str:
    """A key's value as `--set` takes it."""
    if value is None or isinstance(value, bool):
        return "auto" if value is None else str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def make_grid(
    scenario: str, settings: Sequence[str], varied: dict[str, list[Any]], seeds: int, engine: str
) -> Grid:
    """`settings` are the texts of `--set`. Seeds start at the scenario's `seed`.

    A point that cannot be simulated is refused now, and not after hours of the others.
    """
    count = prod(map(len, varied.values()))
    if count > MAX_POINTS or count * seeds > MAX_RUNS:
        raise InputError(
            f"{count:,} points of {seeds:,} seeds are too many: a sweep takes up to {MAX_POINTS:,} points "
            f"and {MAX_RUNS:,} runs. Vary less, or split it"
        )
    points = [
        _point(scenario, settings, dict(zip(varied, values, strict=True)), seeds, engine)
        for values in product(*varied.values())
    ]
    for point in points:
        try:
            Link(point.scenario)
        except InputError as error:
            raise InputError(f"at {point.label}: {error}" if point.keys else str(error)) from None
    return Grid(varied, points)


def _point(name: str, settings: Sequence[str], keys: dict[str, Any], seeds: int, engine: str) -> GridPoint:
    scenario = load_scenario(name, [*settings, *(f"{key}={text_of(value)}" for key, value in keys.items())])
    override(scenario, {"seed": scenario.seed + seeds - 1})  # refuses a last seed that is out of range
    # A cluster's workers start in other folders.
    oem, table = (
        path and str(Path(path).resolve()) for path in (scenario.geometry.oem, scenario.geometry.range_table)
    )
    scenario = replace(scenario, geometry=replace(scenario.geometry, oem=oem, range_table=table))
    runs = tuple(RangesPass(replace(scenario, seed=scenario.seed + n), engine) for n in range(seeds))
    return GridPoint(runs, keys)
