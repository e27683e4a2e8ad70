"""Stores that the release 611ea23 wrote. `released/` holds their runs, and its results from them.

The sweep is `small_sweep` with two seeds, and the paper is `taus paper --quick --engine model`.
"""

import hashlib
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from taus_verif.campaigns import bias
from taus_verif.campaigns.paper.plan import FULL, QUICK, plan
from taus_verif.campaigns.system.source import source_digest
from taus_verif.campaigns.system.store import Store

pytestmark = pytest.mark.extended

RELEASED = Path(__file__).parent / "released"
SOURCE = "080cdf06ddaf"
#: Predictions are made afresh, and count the DTTL's wrong decisions, which the release's did not.
TOLERANCES = {"expected_ns": 1e-7}
#: A target's wording is for people. The release set a mean acquisition time beside a time of another kind.
WORDING = ("title", "reference")
PAPER = ("paper", "--quick", "--engine", "model")


@pytest.fixture
def released(tmp_path):
    return lambda name: shutil.copytree(RELEASED / name, tmp_path / name)


def holds(ours, theirs, name=None):
    """Whether `ours` has every key and figure of `theirs`, to within the rounding of another machine."""
    if isinstance(theirs, dict):
        return all(key in ours and (key in WORDING or holds(ours[key], theirs[key], key)) for key in theirs)
    if isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(holds, ours, theirs))
    tolerance = TOLERANCES.get(name, 1e-9)
    return ours == (pytest.approx(theirs, rel=tolerance) if isinstance(theirs, float) else theirs)


def result_of(name):
    values = json.loads((RELEASED / name / "result.json").read_text())
    return {key: value for key, value in values.items() if key not in ("report", "runs_made")}


def test_a_sweep_opens_whole(command, small_sweep, released):
    out = released("sweep")
    done = command(*small_sweep, "--seeds", 2, "--reuse", "--out", out)
    assert (done.status, done.values["runs_made"]) == (0, 0)
    assert holds(done.values, result_of("sweep"))
    ours, theirs = ((folder / "points.csv").read_text().splitlines() for folder in (out, RELEASED / "sweep"))
    assert (ours[0], len(ours)) == (theirs[0], len(theirs))
    assert (out / "runs.csv").read_text() == (RELEASED / "sweep/runs.csv").read_text()


def test_a_sweep_resumes_with_its_own_runs_and_today_s(command, small_sweep, reference, released):
    out = released("sweep")
    done = command(*small_sweep, "--jobs", 1, "--reuse", "--out", out)
    assert (done.values["runs_made"], done.values["sources"]) == (2, sorted([SOURCE, source_digest()]))
    folders = out, RELEASED / "sweep", Path(reference.values["report"]).parent
    ours, theirs, today = ((folder / "runs.csv").read_text().splitlines() for folder in folders)
    assert len(ours) == len(today) and set(theirs) < set(ours) <= {*theirs, *today}


def test_without_reuse_its_runs_are_made_again_and_kept(command, small_sweep, released):
    out = released("sweep")
    done = command(*small_sweep, "--seeds", 1, "--jobs", 1, "--out", out)
    assert (done.values["runs_made"], done.values["sources"]) == (2, [source_digest()])
    assert len(list(out.glob(f"runs/*-{SOURCE}.json"))) == 4


def test_the_paper_opens_whole(command, released):
    done = command(*PAPER, "--reuse", "--out", released("paper"))
    assert (done.status, done.values["runs_made"]) == (0, 0)
    assert holds(done.values, result_of("paper"))


def test_the_paper_resumes(command, released):
    out = released("paper")
    run = next(point.runs[0] for point in plan(QUICK, engine="model") if point.series == "acquisition/T2B")
    (out / "runs" / f"{run.name}-{SOURCE}.json").unlink()
    done = command(*PAPER, "--reuse", "--out", out)
    assert done.values["runs_made"] == 1
    ours, theirs = done.values["targets"], result_of("paper")["targets"]
    # That run is made by today's core, which locks at another time.
    changed = [name for name in theirs if not holds(ours[name], theirs[name])]
    assert len(changed) <= 1 and all("t2b" in name for name in changed)


@pytest.mark.parametrize(
    ("series", "damage"),
    [
        ("dttl", {"bias_ns": None}),
        ("dttl", {"measurements": 0}),
        ("dttl", {"measurements": "many"}),
        ("dttl", {"frame_errors": -1}),
        ("gain/telemetry", {"lost": 10**6}),
        ("acquisition/T4B", {"chip_s": None}),
        ("bandwidth/t4b_sine", {"interval_hz": [1.0]}),
        ("bandwidth/t4b_sine", {"bandwidth_hz": None}),
    ],
)
def test_values_that_cannot_be_are_passed_over_though_they_have_no_checksum(released, series, damage):
    out = released("paper")
    run = next(point.runs[0] for point in plan(QUICK, engine="model") if point.series == series)
    path, store = out / "runs" / f"{run.name}-{SOURCE}.json", Store(out, any_source=True)
    assert store.load(run)
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | {"values": record["values"] | damage}))
    assert store.load(run) is None


def test_the_plans_are_the_release_s():
    """A run's name covers its engine and every key of its scenario, the seed among them."""

    def digest(runs):
        return hashlib.sha256(" ".join(run.name for run in runs).encode()).hexdigest()[:16]

    # Passes have since been added to the full plan, and none has changed.
    effort = replace(FULL, headline=(4, 135), conventional=(2, 92), other_codes=(2, 262))
    released = [run for point in plan(effort) if "own_crossover" not in point.series for run in point.runs]
    assert {run.name for run in released} < {run.name for point in plan(FULL) for run in point.runs}
    assert digest(released) == "ffa8a0dcd88f4aa1"
    assert digest(run for point in plan(QUICK) for run in point.runs) == "9cbae8ee9f7ad13f"
    released_tables = list(bias.plan("model").values())[:3]
    assert digest(run for cases in released_tables for run in cases.values()) == "0529485ff2ae1946"
