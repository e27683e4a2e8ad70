"""A sweep's numbers: one row for each run, and one for each point."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from taus.campaign.statistics import Measured, mean, pool, share
from taus.sweep.grid import Point, text_of
from taus_models.scenario.loading import FORMAT_VERSION
from taus_models.theory.prediction import predict

__all__ = ["Result", "summarize", "write_tables"]

#: A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Result:
    """A point's `passes`, one for each seed, and what they give together."""

    point: Point
    passes: list[dict[str, Any]]
    figures: dict[str, Measured]
    theory: dict[str, float]

    @property
    def failure(self) -> str | None:
        """Why the first pass gave no range, if none of them gave any."""
        return self.passes[0]["failure"] if all(values["failure"] for values in self.passes) else None

    @property
    def counts(self) -> dict[str, int]:
        totals = {key: sum(values[key] for values in self.passes) for key in ("measurements", "withdrawn")}
        return {"runs": len(self.passes), **totals}

    def values(self) -> dict[str, Any]:
        """As `--json` prints it."""
        figures = {name: asdict(figure) for name, figure in self.figures.items()}
        return {
            "keys": self.point.keys,
            **self.counts,
            **figures,
            "theory": self.theory,
            "failure": self.failure,
        }


def summarize(point: Point, seeds: Sequence[int], found: Iterable[dict[str, Any]]) -> Result:
    """`found` holds the values of the point's runs, in the order of `seeds`."""
    passes = [
        {"seed": seed} | {key: value for key, value in values.items() if not isinstance(value, list)}
        for seed, values in zip(seeds, found, strict=True)
    ]
    bias, jitter = pool(passes)
    good, bad = (sum(values[key] for values in passes) for key in ("frames", "frame_errors"))
    figures = {
        "jitter_ns": jitter,
        "bias_ns": bias,
        "time_to_first_range_s": mean(values["time_to_first_range_s"] for values in passes),
        "code_lock_s": mean(values["code_lock_s"] for values in passes),
        "frame_error_rate": share(bad, good + bad),
        "share_ranged": share(sum(not values["failure"] for values in passes), len(passes)),
    }
    prediction = predict(point.scenario)
    mode = prediction.of(point.scenario.downlink.mode)
    theory = {"expected_ns": mode.expected_ns, "paper_ns": mode.paper_ns, "bound_ns": prediction.bound_ns}
    return Result(point, passes, figures, theory)


def write_tables(folder: Path, results: Sequence[Result], engine: str) -> None:
    """Write points.csv and runs.csv."""
    points, runs = [], []
    for result in results:
        keys = {
            name: text_of(value) if value is None or isinstance(value, bool) else value
            for name, value in result.point.keys.items()
        }
        row: dict[str, Any] = keys | result.counts
        for name, figure in result.figures.items():
            low, high = figure.interval or (None, None)
            row |= {name: figure.value, f"{name}_low": low, f"{name}_high": high, f"{name}_n": figure.n}
        points.append(row | result.theory)
        runs += [keys | values for values in result.passes]
    for name, rows in (("points.csv", points), ("runs.csv", runs)):
        with (folder / name).open("w", newline="", encoding="utf-8", errors="replace") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow([*rows[0], "engine", "format_version"])
            writer.writerows([*map(_cell, row.values()), engine, FORMAT_VERSION] for row in rows)


def _cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value
