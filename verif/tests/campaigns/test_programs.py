"""Each make target's campaign at a tiny size. A second call must print the same from the store alone."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from taus_verif.campaigns import area, bias, core_area, ground, speed
from taus_verif.campaigns.real_world import campaign as real_world
from taus_verif.faults import campaign as faults
from taus_verif.faults import recovery, upsets
from taus_verif.faults.catalogue import Reset
from taus_verif.faults.trial import Trials, Verdict
from taus_verif.faults.way_down import LostFrames
from taus_verif.fpga import flow, tools

pytestmark = pytest.mark.extended

BOARDS_PAGE = Path(__file__).resolve().parents[3] / "docs" / "boards.md"
SWIFT = {"transponder.chip_loop_bw_hz": 20, "transponder.carrier_loop_bw_hz": 35}
HARMLESS = Verdict("flip-flop", "a[0]", 0, 1.0, 5.0, 0, False, 0.1, 1.0, ())


@pytest.fixture
def twice(campaign):
    def conduct(module, *words):
        first, second = campaign(module.CAMPAIGN, *words), campaign(module.CAMPAIGN, *words)
        assert (second.status, second.out) == (first.status, first.out), first.err
        assert "already done" in second.err and "runs:" not in second.err
        return first

    return conduct


def rows(text):
    return [line[2:-2].split(" | ") for line in text.splitlines() if line.startswith("| ")]


def test_bias(twice, monkeypatch):
    keys = SWIFT | {"duration_s": 1.5, "transponder.measurement": "code-phase"}
    monkeypatch.setattr(bias, "_TABLES", {"Signal": (keys, {"uplink.signal": ("ranging", "noise")})})
    done = twice(bias, "--jobs", 1)
    _, ranged, silent, _, group = rows(done.out)
    assert abs(float(ranged[2].split()[0].replace("−", "-"))) < 1
    assert silent[:3] == ["noise", "0", "too few ranges"] and group == ["Signal", "1", "1 of 2", *ranged[2:4]]
    assert done.status == 1 and "On the golden model, 1 of 2 cases" in done.out.splitlines()[-1]


def test_real_world(twice, monkeypatch):
    keys = SWIFT | {"uplink.pr_n0_dbhz": 60, "transponder.measurement": "code-phase"}
    sound = replace(real_world.CASES["clean"], draw=lambda _: keys, linger_s=0.5)
    late = replace(sound, first_range_s=0.1, over_clean_db=0.3, jitter_ns=0.01)
    monkeypatch.setattr(real_world, "CASES", {"clean": sound, "late": late})
    done = twice(real_world, "--starts", 2, "--jobs", 1)
    _, clean_times, same_times, _, clean, same = rows(done.out)
    assert clean_times[1:] == same_times[1:] and clean[1:5] == same[1:5] and same[5].startswith("0.00")
    _, samples = done.out.split("0 were wrong. 2 starts ran on both")[1].split("differed in 0 of ")
    assert int(samples.split()[0].replace(",", "")) > 16e6
    assert done.status == 1
    assert done.out.endswith("**Missed: `late`: a late first range; `late`: the jitter.**\n")


def test_ground(twice, monkeypatch):
    monkeypatch.setattr(ground, "_LINKS", {"uncoded": {"duration_s": 0.5}})
    _, signal, noise = rows(twice(ground, "--noise-s", 0.2).out)
    assert int(signal[1]) > 10 and signal[4] == "5"
    assert noise[:4] == ["0.2 s of noise", "0", "0", "0"]


def test_speed(twice, monkeypatch):
    monkeypatch.setattr(speed, "_COCOTB_SAMPLES", 300)
    monkeypatch.setattr(speed, "_AMARANTH_SAMPLES", 30)
    summary = json.loads(twice(speed, "--rounds", 2, "--duration-s", 0.2, "--json").out)
    assert summary.keys() == {"format_version", "samples_a_second", "ratios", "processor", "cores", "load"}
    assert [figure["n"] for figure in summary["samples_a_second"].values()] == [2] * 6
    assert len(rows(twice(speed, "--rounds", 1, "--duration-s", 0.2).out)) == 2 * (1 + 6)


def test_recovery(twice, monkeypatch):
    keys = recovery.LEVELS["T2B, 40 dB-Hz, 1 Hz, code phase"].keys | SWIFT | {"uplink.pr_n0_dbhz": 65}
    level = recovery.Level(keys, warm_s=1.5, watch_s=1, patience_s=3)
    monkeypatch.setattr(recovery, "LEVELS", {"strong": level})
    monkeypatch.setattr(recovery, "_WRAPPING", level)
    monkeypatch.setattr(recovery, "signal_faults", lambda: [LostFrames(0.001)])
    monkeypatch.setattr(recovery, "core_faults", lambda: [Reset()])
    monkeypatch.setattr(recovery, "Waiting", Reset)  # the same run as the last, so it is flown once
    done = twice(recovery, "--seeds", 1, "--jobs", 1)
    assert [row[:3] for row in rows(done.out)[1:3]] == [["lost frames", "1", "0"], ["reset", "1", "0"]]
    assert (done.status, "3 of 3 runs gave no wrong range" in done.out) == (0, True)


def test_the_recovery_campaign_has_its_size_and_no_two_passes_share_a_name():
    passes = [run for passes in recovery.plan(3).values() for run in passes]
    assert sum(len(run.trials) for run in passes) == 379
    assert len({run.name for run in passes}) == 13
    assert not any(" at 0x" in trial for run in passes for trial in run.description["trials"])


def test_the_drawn_faults_are_many_and_varied_and_the_same_each_time():
    passes = [faults.drawn_pass(number) for number in range(3 * faults.LINKS_A_SEED)]
    trials = [trial for run in passes for trial in run.trials]
    assert len({(run.plan.scenario.seed, repr(trial)) for run in passes for trial in run.trials}) == 1008
    assert len({trial.kind for trial in trials}) >= 20
    assert {run.plan.scenario.downlink.mode for run in passes} == {"telemetry", "regenerative"}
    assert min(trial.start_s for trial in trials) < 0.5
    assert faults.drawn_pass(13).name == passes[13].name != passes[12].name


@pytest.mark.parametrize(
    ("module", "change", "status"),
    [
        *((module, {}, 0) for module in (faults, recovery)),
        *((module, {"wrong": 1}, 1) for module in (faults, recovery)),
        (recovery, {"recovery_s": None}, 1),
        (recovery, {"recovery_s": 2.1}, 1),
    ],
)
def test_what_fails_a_fault_campaign(campaign, monkeypatch, module, change, status):
    monkeypatch.setattr(Trials, "apart", False)
    monkeypatch.setattr(Trials, "perform", lambda run: [HARMLESS, replace(HARMLESS, **change)])
    assert campaign(module.CAMPAIGN, "--jobs", 1).status == status


@pytest.fixture
def chip(monkeypatch):
    """Stands in for the FPGA tools, which then report what this holds."""
    reported = {"used": 70, "achieved": 200.0}

    def stand_in(tool, arguments, folder):
        cells = {"used": reported["used"], "available": 100}
        report = {
            "utilization": {"ICESTORM_LC": cells, "TRELLIS_COMB": cells},
            "fmax": {"clk": {"achieved": reported["achieved"], "constraint": 24.0}},
        }
        name = arguments[arguments.index("--report") + 1] if "--report" in arguments else arguments[-1]
        if "--no-route" in arguments:
            for netlist in ("top.json", "trial.json"):
                (folder / netlist).write_text('{"modules": {"top": {"cells": {}}}}')
        elif tool != "yosys":
            (folder / name).write_text(json.dumps(report))

    monkeypatch.setattr(flow, "synthesize", lambda top, folder: None)
    monkeypatch.setattr(tools, "run", stand_in)
    for kind in (area.Build, core_area.CoreAlone):
        monkeypatch.setattr(kind, "apart", False)
    return reported


def test_core_area(twice, campaign, chip):
    done = twice(core_area)
    assert rows(done.out)[1] == ["iCE40 UP5K", "70 of 100 (70.0 %)", "0 of 0", "0 of 0", "200.0"]
    assert done.status == 0
    chip["used"] = 86
    assert campaign(core_area.CAMPAIGN, "--again").status == 1


def test_area_renews_only_the_rows_asked_for(twice, chip, tmp_path):
    page = shutil.copy(BOARDS_PAGE, tmp_path / "boards.md")
    done = twice(area, page, "--rows", "ulx3s", "--rows", "*selftest", "--jobs", 1)
    assert done.status == 0
    assert [(row[0], row[2], row[-1]) for row in rows(done.out)[1:]] == [
        ("`icebreaker --image selftest`", "70 (70.0 %)", "200.0"),
        ("`ulx3s`", "70 (70.0 %)", "200.0, 200.0, 200.0"),
    ]
    before, after = ({*path.read_text().splitlines()} for path in (BOARDS_PAGE, page))
    assert all(
        line.startswith(("| `icebreaker --image selftest` |", "| `ulx3s` |", "Tools"))
        for line in before - after
    )
    assert set(done.out.splitlines()[2:6]) <= after and done.out.startswith("## Area and Fmax\n")
    assert json.loads((tmp_path / "out/area/ulx3s-seed-3/build.json").read_text())["seed"] == 3


@pytest.mark.parametrize(
    ("opening", "ending", "kept"),
    [
        ("<!-- evidence: area / Area and Fmax -->\n", "<!-- end of evidence -->\nMore.\n", "More.\n"),
        ("<!-- What follows is generated: make area -->\n\n", "", ""),
    ],
    ids=["markers", "the released mark"],
)
def test_area_keeps_the_text_around_its_table(campaign, chip, tmp_path, opening, ending, kept):
    page = tmp_path / "page.md"
    page.write_text(f"Mine.\n{opening}| `ulx3s` | earlier |\n{ending}")
    assert campaign(area.CAMPAIGN, page, "--rows", "icebreaker").status == 0
    text = page.read_text()
    assert text.startswith("Mine.\n<!-- evidence: area / Area and Fmax -->\n| `taus build")
    assert text.endswith(f".\n<!-- end of evidence -->\n{kept}") and rows(text)[2] == ["`ulx3s`", "earlier"]


def test_area_fails_with_timing_and_leaves_no_bitstream(campaign, chip, tmp_path):
    page, bitstream = tmp_path / "page.md", tmp_path / "out/area/icebreaker-seed-1/taus.bin"
    page.write_text("Mine.\n")
    assert campaign(area.CAMPAIGN, page, "--jobs", 1).status == 0
    assert len(rows(page.read_text())) == 1 + len(area.ROWS) and bitstream.exists()
    chip["achieved"] = 20.0
    assert campaign(area.CAMPAIGN, page, "--rows", "icebreaker", "--again").status == 1
    assert page.read_text().startswith("Mine.\n") and page.read_text().count("20.0 (fails)") == 1
    assert not bitstream.exists()


@pytest.mark.parametrize("words", area.ROWS)
def test_a_row_is_what_taus_build_gives_for_its_words(command, chip, tmp_path, words):
    typed = command("build", "--board", *words.split(), "--out", tmp_path / "typed")
    area.Build(area.ROWS[words][0], {}, tmp_path / "row").perform()
    assert typed.status == 0
    assert (tmp_path / "row/build.json").read_text() == (tmp_path / "typed/build.json").read_text()


@pytest.mark.parametrize(
    ("module", "words", "message"),
    [
        (area, ["absent.md"], "cannot read the page"),
        (area, [BOARDS_PAGE, "--rows", "arty"], "choose from icebreaker, icebreaker-image-selftest"),
        (ground, ["--noise-s", "nan"], "0 or more"),
        (speed, ["--rounds", 0], "one round or more"),
        (speed, ["--jobs", 2], "unrecognized"),
        (ground, ["--jobs", 2], "unrecognized"),
        (faults, ["--seeds", 0], "whole number from 1"),
        (upsets, ["--count", 0], "whole number from 1"),
        (bias, ["--again", "--reuse"], "not allowed"),
    ],
)
def test_bad_input_is_refused_before_any_work(campaign, tmp_path, module, words, message):
    done = campaign(module.CAMPAIGN, *words)
    assert (done.status, message in done.err) == (2, True)
    assert not (tmp_path / "out").exists()
