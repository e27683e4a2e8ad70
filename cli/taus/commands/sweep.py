"""`taus sweep`: the closed link over a grid of keys and many seeds."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from taus.campaign.options import add_workers, count_to
from taus.campaign.text import columns, page_rows
from taus.options import add_engine, add_out, add_scenario
from taus.outcome import Outcome
from taus.output import output_folder
from taus.sweep.grid import MAX_RUNS, Grid, make_grid, text_of
from taus_models.errors import InputError
from taus_models.scenario.loading import scenario_toml

if TYPE_CHECKING:
    from taus.sweep.tables import Result

_DEFAULT_SEEDS = 4
_SHOWN_ALERTS = 5


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="SECTION.KEY=VALUES",
        help="A,B,C or FIRST:LAST:STEP, where a STEP of x2 multiplies; repeat it for a grid",
    )
    parser.add_argument(
        "--seeds",
        type=count_to(MAX_RUNS),
        default=_DEFAULT_SEEDS,
        metavar="N",
        help="passes at each point, with seeds from the scenario's up (default: %(default)s)",
    )
    add_out(parser, "sweep")
    add_engine(parser)
    add_workers(parser)


def run(arguments: Namespace) -> Outcome:
    grid = make_grid(arguments.scenario, arguments.set, arguments.vary, arguments.seeds)
    _check(grid)
    from taus.campaign.runs import Run
    from taus.campaign.store import Store
    from taus.campaign.workers import complete
    from taus.sweep.tables import summarize

    groups = [
        [Run(replace(point.scenario, seed=seed), arguments.engine) for seed in grid.seeds]
        for point in grid.points
    ]
    runs = [run for group in groups for run in group]
    store = Store(arguments.out, arguments.reuse)
    made = complete(runs, store, arguments.jobs, arguments.scheduler)
    results = [
        summarize(point, grid.seeds, map(store.values, group))
        for point, group in zip(grid.points, groups, strict=True)
    ]
    silent = [f"no range at {result.point.label}: {result.failure}" for result in results if result.failure]
    rows, report = _rows(grid, results), arguments.out / "report.html"
    values = {
        "engine": arguments.engine,
        "seeds": list(grid.seeds),
        "runs": len(runs),
        "runs_made": made,
        "sources": sorted(store.sources),
        "points": [result.values() for result in results],
        "report": report,
    }
    # Where a link stops working is often the question, so only a sweep with no range at all has failed.
    failure = silent[0] if len(silent) == len(results) else None
    outcome = Outcome(values, f"{columns(rows)}\n\nreport  {report}", failure)
    alerts = [f"{text[0].upper()}{text[1:]}." for text in silent[:_SHOWN_ALERTS]]
    if not failure:
        print(*alerts, sep="\n", end="\n" * bool(alerts), file=sys.stderr)
    with output_folder(arguments.out) as folder:
        _write(folder, arguments, grid, results, rows, alerts)
        (folder / "result.json").write_text(outcome.json() + "\n", encoding="utf-8")
    return outcome


def _check(grid: Grid) -> None:
    """Refuses a point that cannot be flown now, and not after hours of the others."""
    from taus_models.link import Link

    for point in grid.points:
        try:
            Link(point.scenario)
        except InputError as error:
            raise InputError(f"at {point.label}: {error}" if point.keys else str(error)) from None


def _rows(grid: Grid, results: list["Result"]) -> list[list[str]]:
    rows = [[*grid.varied, "ranged", "independent", "jitter (ns)", "expected", "bias (ns)"]]
    for result in results:
        jitter, bias = result.figures["jitter_ns"], result.figures["bias_ns"]
        ranged = f"{sum(not values['failure'] for values in result.passes)} of {len(result.passes)}"
        figures = [f"{jitter.n:.0f}", jitter.text(), f"{result.theory['expected_ns']:.3g}", bias.text()]
        rows.append([*map(text_of, result.point.keys.values()), ranged, *figures])
    return rows


def _write(
    folder: Path,
    arguments: Namespace,
    grid: Grid,
    results: list["Result"],
    rows: list[list[str]],
    alerts: list[str],
) -> None:
    from taus.campaign.drawing import save
    from taus.campaign.runs import ENGINES
    from taus.report.page import Section, write_page
    from taus.sweep.plots import sweep_figure
    from taus.sweep.tables import write_tables

    write_tables(folder, results, arguments.engine)
    figure, listing = sweep_figure(grid, results), scenario_toml(grid.points[0].scenario)
    save(figure, folder / "sweep.png")
    (folder / "scenario.toml").write_text(listing, encoding="utf-8")
    text = (
        f"Each point pools the passes of seeds {grid.seeds[0]} to {grid.seeds[-1]}. Bars and brackets are "
        "95 % intervals. Bias and jitter are of the round trip, with nothing fitted."
    )
    sections = [
        Section("Figures", text, figure=figure),
        Section("Points", rows=page_rows(rows)),
        Section("The first point's scenario", listing=listing),
    ]
    title = f"A sweep of {Path(arguments.scenario).name} through the {ENGINES[arguments.engine]}"
    write_page(folder / "report.html", title, sections, alerts)
