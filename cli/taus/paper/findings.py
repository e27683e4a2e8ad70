"""What the runs of the plan measured, point by point, beside what theory says."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from math import exp, log, sqrt
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from taus.campaign.runs import ENGINES, Run
from taus.campaign.statistics import Measured, mean, pool, share
from taus.paper.plan import PAPER, Point
from taus_models.link.statistics import CONFIDENCE
from taus_models.scenario.schema import Scenario
from taus_models.theory.power import decibels, ratio
from taus_models.theory.prediction import predict

__all__ = [
    "Finding",
    "Findings",
    "crossover_rate",
    "find",
    "frame_error_rate",
    "paper_crossover_hz",
    "telemetry_gain",
]

#: An epoch further off than this is on another chip.
_WRONG_CHIPS = 0.5


@dataclass(frozen=True)
class Finding:
    """A point's `figures`, the first of which is the one that it was flown for, and its plain `facts`."""

    point: Point
    runs: list[dict[str, Any]]
    figures: dict[str, Measured]
    facts: dict[str, Any]

    @property
    def main(self) -> Measured:
        return next(iter(self.figures.values()))

    @property
    def maker(self) -> str:
        """The engine, in words."""
        return ENGINES[self.point.runs[0].engine]

    def values(self) -> dict[str, Any]:
        """As `--json` prints it. `keys` and `seeds` are enough to fly it again."""
        first = self.point.runs[0]
        return {
            "x": self.point.x,
            "engine": first.engine,
            **{name: asdict(figure) for name, figure in self.figures.items()},
            **self.facts,
            "keys": {name: value for name, value in first.description["keys"].items() if name != "seed"},
            "seeds": [run.scenario.seed for run in self.point.runs],
        }


#: Each series' findings, by its name.
Findings = dict[str, list[Finding]]
_Reading = tuple[dict[str, Measured], dict[str, Any]]


def find(points: Sequence[Point], values_of: Callable[[Run], dict[str, Any]]) -> Findings:
    """Read the finished runs of `points`."""
    readers = {"ranges": _ranges, "frames": _frames, "acquisition": _acquisition, "bandwidth": _bandwidth}
    findings: Findings = {}
    for point in points:
        runs = [values_of(run) for run in point.runs]
        figures, facts = readers[point.runs[0].measure](point, runs)
        findings.setdefault(point.series, []).append(Finding(point, runs, figures, facts))
    return findings


def _ranges(point: Point, runs: list[dict[str, Any]]) -> _Reading:
    bias, jitter = pool(runs)
    theory = predict(point.scenario).of(point.scenario.downlink.mode)
    return {"jitter_ns": jitter, "bias_ns": bias}, {
        "measurements": sum(run["measurements"] for run in runs),
        "withdrawn": sum(run["withdrawn"] for run in runs),
        "max_error_ns": max((run["max_error_ns"] for run in runs if run["measurements"]), default=None),
        "paper_ns": theory.paper_ns,
        "expected_ns": theory.expected_ns,
        "downlink_term_ns": theory.downlink_term_ns,
        "failure": next((run["failure"] for run in runs if run["failure"]), None),
    }


def _frames(point: Point, runs: list[dict[str, Any]]) -> _Reading:
    lost, due = (sum(run[key] for run in runs) for key in ("lost", "due"))
    return {"frame_error_rate": share(lost, due)}, {"expected_rate": frame_error_rate(point.scenario)}


def _acquisition(point: Point, runs: list[dict[str, Any]]) -> _Reading:
    locked = [run for run in runs if run["epoch_error_chips"] is not None]
    right = [run for run in locked if abs(run["epoch_error_chips"]) < _WRONG_CHIPS]
    times_s = sorted(run["code_s"] - run["chip_s"] for run in right)
    figures = {"code_time_s": mean(times_s), "cold_start_s": mean(run["code_s"] for run in right)}
    counts = {"trials": len(runs), "wrong": len(locked) - len(right), "unlocked": len(runs) - len(locked)}
    return figures, counts | {"code_times_s": times_s}


def _bandwidth(point: Point, runs: list[dict[str, Any]]) -> _Reading:
    (run,) = runs
    interval = run["interval_hz"] and tuple(run["interval_hz"])
    figure = Measured(run["bandwidth_hz"], interval, point.runs[0].steps)
    return {"bandwidth_hz": figure}, {"failure": run["failure"]}


def paper_crossover_hz() -> float:
    """Where equations 9 and 10 cross in figure 3. There the DTTL's variance falls as the rate cubed."""
    theory = predict(PAPER)
    excess = theory.telemetry.downlink_term_ns / theory.regenerative.downlink_term_ns
    return PAPER.downlink.symbol_rate_hz * excess ** (2 / 3)


def crossover_rate(series: Sequence[Finding]) -> Measured:
    """The bit rate at which the jitter falls below the paper's conventional figure.

    It is where a straight line, fitted to log σ against log rate, crosses it. Log σ has the variance 1/(2·n).
    """
    usable = [(found.point.x, found.main.value, found.main.n) for found in series if found.main.value]
    count = sum(n for _, _, n in usable)
    if len(usable) < 2:
        return Measured(None, None, count)
    rates_hz, jitters_ns, counts = np.array(usable).T
    line, covariance = np.polyfit(
        np.log(rates_hz), np.log(jitters_ns), 1, w=np.sqrt(2 * counts), cov="unscaled"
    )
    slope, level = line
    sigmas = float(ndtri((1 + CONFIDENCE) / 2))
    if slope + sigmas * sqrt(covariance[0, 0]) / 2 >= 0:  # too flat, for its noise, to cross anywhere
        return Measured(None, None, count)
    at = (log(predict(PAPER).regenerative.paper_ns) - level) / slope
    reach = sigmas * sqrt(np.array([at, 1]) @ covariance @ np.array([at, 1])) / -slope
    return Measured(exp(at), (exp(at - reach), exp(at + reach)), count)


def frame_error_rate(scenario: Scenario, loss_db: float = 0.0) -> float:
    """Of uncoded frames in an ideal receiver, `loss_db` below the scenario's level."""
    downlink = scenario.downlink
    es_n0 = ratio(predict(scenario).of(downlink.mode).ptm_n0_dbhz - loss_db) / downlink.symbol_rate_hz
    return float(1 - ndtr(sqrt(2 * es_n0)) ** (8 * downlink.frame_bytes))


def _wasted_db(found: Finding) -> float | None:
    """How far the total power stands above the least that would give this frame error rate."""
    downlink, rate = found.point.scenario.downlink, found.main.value
    if not rate or rate == 1:
        return None
    es_n0 = float(ndtri((1 - rate) ** (1 / (8 * downlink.frame_bytes)))) ** 2 / 2
    return downlink.pt_n0_dbhz - decibels(es_n0 * downlink.symbol_rate_hz)


def telemetry_gain(findings: Findings, index_rad: float) -> Measured:
    """The power, in dB, that the conventional mode at this index needs more for the same frame error rate."""
    telemetry, conventional = findings["gain/telemetry"], findings[f"gain/{index_rad:g}"]
    pairs = zip(map(_wasted_db, telemetry), map(_wasted_db, conventional), strict=True)
    return mean(more - less for less, more in pairs if less is not None and more is not None)
