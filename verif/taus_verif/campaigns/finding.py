"""A point of the paper or of a sweep, and what its passes give together."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Generic, TypedDict, TypeVar

from taus_models.scenario.schema import Scenario

from .passes import ENGINES, Pass, Ranges
from .statistics import Measured

__all__ = ["Facts", "Finding", "Point", "range_counts"]


@dataclass(frozen=True)
class Point(ABC):
    """Passes that differ in their seeds alone."""

    runs: tuple[Pass[Any], ...]

    @property
    def scenario(self) -> Scenario:
        return self.runs[0].scenario

    @property
    def engine(self) -> str:
        return self.runs[0].engine

    @property
    def seeds(self) -> list[int]:
        return [run.scenario.seed for run in self.runs]

    @abstractmethod
    def values(self) -> dict[str, Any]:
        """Where the point is, as `--json` prints it."""


class Facts(TypedDict, total=False):
    """The counts and theory beside a point's figures, by their keys in `--json`. A point has some of them."""

    runs: int
    measurements: int
    withdrawn: int
    max_error_ns: float | None
    paper_ns: float
    expected_ns: float
    downlink_term_ns: float
    theory: dict[str, float]
    expected_rate: float
    trials: int
    wrong: int
    unlocked: int
    code_times_s: list[float]
    failure: str | None


_Point = TypeVar("_Point", bound=Point)


@dataclass(frozen=True)
class Finding(Generic[_Point]):
    """The first of a point's `figures` is the one that it was simulated for. `ranges` is what each pass
    gave, if the passes were simulated for their ranges."""

    point: _Point
    figures: dict[str, Measured]
    facts: Facts
    ranges: Sequence[Ranges] = ()

    @property
    def main(self) -> Measured:
        return next(iter(self.figures.values()))

    @property
    def maker(self) -> str:
        """The engine, in words."""
        return ENGINES[self.point.engine]

    def values(self) -> dict[str, Any]:
        """As `--json` prints it."""
        figures = {name: asdict(figure) for name, figure in self.figures.items()}
        return {**self.point.values(), **figures, **self.facts}


def range_counts(ranges: Sequence[Ranges]) -> Facts:
    """The good and the withdrawn ranges of all the passes."""
    return {
        "measurements": sum(each.measurements for each in ranges),
        "withdrawn": sum(each.withdrawn for each in ranges),
    }
