"""`taus sweep`: the closed link over a grid of keys and many seeds."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from taus.messages import sentence
from taus.options import add_engine, add_out, add_scenario
from taus.outcome import Outcome, columns
from taus.output import output_folder
from taus.vary import varied_keys
from taus_verif.campaigns.sweep.limits import MAX_RUNS
from taus_verif.campaigns.system.options import add_work, count_to

_DEFAULT_SEEDS = 4
_SHOWN_ALERTS = 5


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="SECTION.KEY=VALUES",
        help="a scenario key and its values, as A,B,C or FIRST:LAST:STEP; a STEP of x2 doubles the value "
        "each time; repeat the option for a grid",
    )
    parser.add_argument(
        "--seeds",
        type=count_to(MAX_RUNS),
        default=_DEFAULT_SEEDS,
        metavar="N",
        help="passes per point; their seeds count up from the scenario's seed (default: %(default)s)",
    )
    add_out(parser, "sweep")
    add_engine(parser)
    add_work(parser)


def run(arguments: Namespace) -> Outcome:
    varied = varied_keys(arguments.vary, arguments.set)
    from taus.report.sweep.page import point_rows, write_report
    from taus_verif.campaigns.sweep.findings import find
    from taus_verif.campaigns.sweep.grid import make_grid
    from taus_verif.campaigns.system.work import Work

    grid = make_grid(arguments.scenario, arguments.set, varied, arguments.seeds, arguments.engine)
    runs = [run for point in grid.points for run in point.runs]
    store = Work.of(arguments).complete(runs)
    results = [find(point, store) for point in grid.points]
    silent = [
        f"no range at {result.point.label}: {cause}"
        for result in results
        if (cause := result.facts["failure"])
    ]
    rows, report = point_rows(grid, results), arguments.out / "report.html"
    values = {
        "engine": arguments.engine,
        "seeds": grid.points[0].seeds,
        "runs": len(runs),
        "runs_made": store.made,
        "sources": sorted(store.sources),
        "points": [result.values() for result in results],
        "report": report,
    }
    # Where a link stops working is often the question, so only a sweep with no range at all has failed.
    failure = silent[0] if len(silent) == len(results) else None
    outcome = Outcome(values, f"{columns(rows)}\n\nreport  {report}", failure)
    alerts = [sentence(text) for text in silent[:_SHOWN_ALERTS]]
    if not failure:
        print(*alerts, sep="\n", end="\n" * bool(alerts), file=sys.stderr)
    with output_folder(arguments.out) as folder:
        write_report(folder, Path(arguments.scenario).name, grid, results, alerts)
        (folder / "result.json").write_text(outcome.json() + "\n", encoding="utf-8")
    return outcome
