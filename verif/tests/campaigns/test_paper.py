"""The real runs take most of an hour. So each kind is tried once, and the report is made from mock runs."""

import re
from dataclasses import replace
from math import sqrt

import numpy as np
import pytest

from taus_models.link import Link
from taus_models.link.correlation import Correlation
from taus_models.link.probes import Acquisition
from taus_models.link.statistics import independent_counts
from taus_models.scenario.loading import load_scenario, override
from taus_models.theory.prediction import predict
from taus_verif.campaigns.paper.findings import (
    crossover_rate,
    find,
    frame_error_rate,
    own_crossover_rate,
    telemetry_gain,
)
from taus_verif.campaigns.paper.plan import FULL, PAPER, QUICK, figure_keys, plan
from taus_verif.campaigns.paper.tables import tables, verdicts
from taus_verif.campaigns.paper.targets import Target, targets
from taus_verif.campaigns.passes import (
    AcquisitionPass,
    Bandwidth,
    BandwidthPass,
    Frames,
    FramesPass,
    Ranges,
    RangesPass,
)
from taus_verif.campaigns.statistics import Measured

pytestmark = pytest.mark.extended

POINTS = plan(FULL)
FAST = {"transponder.chip_loop_bw_hz": 20, "transponder.carrier_loop_bw_hz": 60, "duration_s": 2}
#: What each kind of run gives on a dead link.
NOTHING = {
    "ranges": Ranges(0, 0, 0, None, None, None, None, 0, 0, None, (), "no lock"),
    "frames": Frames(0, 0),
    "acquisition": Acquisition(None, None, None, None),
    "bandwidth": Bandwidth(None, None, "no lock"),
}


def series(name):
    return [point for point in POINTS if point.series == name]


def ideal(run):
    """What a run would give if theory were exact."""
    scenario = run.scenario
    sigma_ns = predict(scenario).of(scenario.downlink.mode).expected_ns if run.measure == "ranges" else 0
    count = int(2 * scenario.transponder.chip_loop_bw_hz * scenario.duration_s)
    return {
        "ranges": lambda: replace(
            NOTHING["ranges"],
            measurements=count,
            independent_measurements=count,
            bias_ns=0.0,
            jitter_ns=sigma_ns,
            max_error_ns=3 * sigma_ns,
            first_errors_ns=(-sigma_ns, sigma_ns),
            failure=None,
        ),
        "frames": lambda: Frames(10**6, round(10**6 * frame_error_rate(scenario))),
        "acquisition": lambda: Acquisition(1.0, 2.0, 2.25, 0.01),
        "bandwidth": lambda: Bandwidth(1.0, (0.96, 1.04), None),
    }[run.measure]()


def test_every_point_can_be_flown_and_has_its_own_seeds():
    for point in POINTS + plan(QUICK):
        Link(point.scenario)
    seeds = [run.scenario.seed for point in POINTS + plan(FULL, seed=2) for run in point.runs]
    assert len(set(seeds)) == len(seeds)


def test_the_headline_is_the_paper_s_scenario_on_the_verilog():
    changed = {
        point.series: run.description["keys"].keys() - {"seed", "duration_s"}
        for point in POINTS
        for run in point.runs
        if run.engine == "rtl"
    }
    assert changed == {"t4b_sine": {"ground.dttl_window"}, "conventional": {"downlink.mode"}}


@pytest.mark.parametrize("figure", ["figure3", "figure4"])
def test_the_quicker_clock_changes_no_term_of_the_equations(figure):
    for name in ("paper_window", "conventional"):
        for point in series(f"{figure}/{name}"):
            flown, meant = predict(point.scenario), predict(override(PAPER, figure_keys(figure, point.x)))
            mode = point.scenario.downlink.mode
            assert flown.of(mode).paper_ns == pytest.approx(meant.of(mode).paper_ns, rel=1e-5)
            assert flown.of(mode).ptm_n0_dbhz == pytest.approx(meant.telemetry.ptm_n0_dbhz, abs=0.02)
            assert flown.carrier_loop_snr_db == pytest.approx(meant.carrier_loop_snr_db)


def test_the_crossover_s_interval_covers_the_truth():
    random, truth_hz, covered = np.random.default_rng(1), 38e3, 0
    template = find(series("crossover"), ideal)["crossover"]
    for _ in range(400):
        noisy = []
        for found in template:
            sigma_ns = 10.719 * (found.point.x / truth_hz) ** -0.7 * sqrt(random.chisquare(90) / 90)
            noisy.append(replace(found, figures={"jitter_ns": Measured(sigma_ns, None, 90)}))
        low, high = crossover_rate(noisy).interval or (0, 0)
        covered += low < truth_hz < high
    assert 0.91 < covered / 400 < 0.99


def test_the_interval_of_the_own_crossover_allows_for_both_jitters():
    """The true jitter is no straight line: the uplink's part is flat, and the downlink's falls as 1/rate."""
    random, truth_hz, covered = np.random.default_rng(2), 92e3, 0
    template = find([point for point in POINTS if point.series.startswith("own_crossover")], ideal)

    def measured(found, rate_hz, n):
        sigma_ns = np.hypot(4.9, 370e3 / rate_hz) * sqrt(random.chisquare(n) / n)
        return replace(found, figures={"jitter_ns": Measured(sigma_ns, None, n)})

    for _ in range(400):
        telemetry = [measured(found, found.point.x, 500) for found in template["own_crossover/telemetry"]]
        conventional = [measured(template["own_crossover/conventional"][0], truth_hz, 600)]
        noisy = {"own_crossover/telemetry": telemetry, "own_crossover/conventional": conventional}
        low, high = own_crossover_rate(noisy).interval
        covered += low < truth_hz < high
    assert 0.91 < covered / 400 < 0.99


@pytest.mark.parametrize("name", ["t4b_sine", "t2b_sine", "t4b_square", "conventional"])
def test_the_passes_are_long_enough_for_their_target(name):
    (point,), (target,) = series(name), (each for each in targets(find(POINTS, ideal)) if each.name == name)
    spacing_s, start_s = (0.5, 16) if name == "conventional" else (0.484, 10)
    times_s = np.arange(start_s, point.scenario.duration_s, spacing_s)
    assert len(point.runs) * independent_counts(times_s, Correlation.of(point.scenario))[1] > target.needed


def test_the_manual_s_tables_compare_like_with_like():
    findings = find(POINTS, ideal)
    found = {table.title: table for table in tables(findings)}
    assert all(len({row[0] for row in table.rows}) == len(table.rows) for table in found.values())
    assert all(len(row) == len(table.headings) for table in found.values() for row in table.rows)
    assert [row[1] for row in found["Jitter"].rows].count("Verilog") == 2
    assert {row[1] for row in found["Chip loop bandwidth"].rows} == {"golden model"}
    assert "99.9" not in found["Mean code acquisition time"].section()
    assert (
        "97 %" in found["Slowest code acquisition"].note and "2,995" in found["Slowest code acquisition"].note
    )
    assert len(found["Crossover rate"].rows) == 3 and "extrapolated" not in found["Crossover rate"].note
    assert "Missed" not in verdicts(targets(findings))
    dead = find(POINTS, lambda run: NOTHING[run.measure])
    assert all("not measured" in table.section() or "failed" in table.section() for table in tables(dead))
    assert "0 of the 18 targets are met. **Missed: " in verdicts(targets(dead))


def test_the_gain_is_that_of_the_power_shares_in_an_ideal_receiver():
    findings = find([point for point in POINTS if point.series.startswith("gain")], ideal)
    expected_db = predict(override(PAPER, {"downlink.ranging_index_rad": 0.5})).telemetry_gain_db
    assert telemetry_gain(findings, 0.5).value == pytest.approx(expected_db, abs=0.01)


@pytest.mark.parametrize(
    ("measured", "verdict"),
    [
        (Measured(5.1, (4.9, 5.3), 1000), "met"),
        (Measured(5.3, (5.1, 5.5), 1000), "missed"),
        (Measured(4.0, (3.9, 4.1), 999), "too few"),
        (Measured(6.0, (5.0, 7.0), 20), "too few"),
        (Measured(7.0, (6.0, 8.0), 20), "missed"),
        (Measured(None, None, 1000), "missed"),
    ],
)
def test_verdicts(measured, verdict):
    assert Target("name", "title", measured, "ns", None, high=5.2, needed=1000).verdict == verdict


def test_one_wrong_lock_is_a_miss():
    wrong = series("acquisition/T2B")[0].runs[5]
    judged = targets(
        find(POINTS, lambda run: replace(ideal(run), epoch_error_chips=2.0) if run is wrong else ideal(run))
    )
    assert [(target.name, target.fault) for target in judged if target.verdict != "met"] == [
        ("acquisition_t2b", "1 false locks, and 0 trials with no lock")
    ]


@pytest.fixture
def mock_runs(monkeypatch):
    def use(values_of):
        for kind in (RangesPass, FramesPass, AcquisitionPass, BandwidthPass):
            monkeypatch.setattr(kind, "perform", values_of)

    return use


def test_the_report_stands_alone_and_holds_every_figure(command, mock_runs, tmp_path):
    mock_runs(ideal)
    done = command("paper", "--jobs", 1, "--out", tmp_path)
    assert done.status == 0, done.err
    assert done.values["targets"]["crossover"]["reference"] == "paper's equations 168.5"
    assert done.values["own_crossover_kbit_s"]["value"] == pytest.approx(77, rel=0.05)
    assert done.values["targets"]["t4b_sine"]["engine"] == "rtl"
    assert all(
        point["engine"] and point["seeds"] for group in done.values["series"].values() for point in group
    )
    page = (tmp_path / "report.html").read_text()
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * 6
    assert len(list(tmp_path.glob("*.png"))) == 6
    assert "10.72" in page and "7.58" in page


def test_a_dead_link_still_gives_a_report_and_fails(command, mock_runs, tmp_path):
    mock_runs(lambda run: NOTHING[run.measure])
    done = command("paper", "--quick", "--jobs", 1, "--out", tmp_path)
    assert done.status == 1
    assert {target["verdict"] for target in done.values["targets"].values()} == {"missed"}
    assert "no lock" in (tmp_path / "report.html").read_text()


def test_lost_frames_are_counted_even_if_none_is_found():
    def lost(level_dbhz):
        keys = FAST | {"downlink.pt_n0_dbhz": level_dbhz, "downlink.frame_bytes": 223}
        return FramesPass(load_scenario("quick", keys), "model").perform()

    strong, weak = lost(75), lost(45)
    assert strong.due == weak.due == weak.lost > 100
    assert strong.lost == 0


def test_acquisition_and_bandwidth_are_measured():
    scenario = load_scenario("quick", FAST | {"uplink.pr_n0_dbhz": 80})
    start = AcquisitionPass(scenario, "model").perform()
    assert start.chip_s < start.code_s
    assert abs(start.epoch_error_chips) < 0.5
    assert BandwidthPass(scenario, "model", 3).perform().bandwidth_hz == pytest.approx(20, rel=0.05)
    assert "does not lock" in BandwidthPass(replace(scenario, duration_s=0.01), "model", 3).perform().failure


@pytest.mark.slow
def test_the_quick_look_misses_nothing(command, tmp_path):
    done = command("paper", "--quick", "--out", tmp_path)
    assert done.status == 0, done.err
    assert all(target["value"] for target in done.values["targets"].values())
