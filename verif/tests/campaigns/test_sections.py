"""The sections that the ranging campaigns print for the manual, from made-up or tiny runs."""

from dataclasses import replace

import pytest

from taus.report.paper import deep
from taus_models.theory.prediction import predict
from taus_verif.campaigns import sigma, whole_passes
from taus_verif.campaigns.downlink import campaign as downlink
from taus_verif.campaigns.downlink import figure
from taus_verif.campaigns.passes import Ranges, RangesPass
from taus_verif.campaigns.statistics import Measured

NO_RANGE = Ranges(0, 0, 0, None, None, None, None, 0, 0, None, (), "no lock", 0)


def as_theory(run):
    sigma_ns = predict(run.scenario).of(run.scenario.downlink.mode).expected_ns
    return Ranges(900, 700, 0, -sigma_ns / 50, sigma_ns, 3 * sigma_ns, 9, 999, 1, 5, (), None, 600)


def tables(text):
    """Each section's rows by their first cells, which must differ."""
    found = {}
    for part in f"\n{text}".split("\n## ")[1:]:
        title, *lines = part.splitlines()
        headings, *rows = [line[2:-2].split(" | ") for line in lines if line.startswith("| ")] or [[]]
        assert title not in found and len(set(headings)) == len(headings)
        found[title] = {row[0]: dict(zip(headings, row, strict=True)) for row in rows}
        assert len(found[title]) == len(rows)
    return found


@pytest.mark.parametrize(("ratio", "status"), [(1.0, 0), (1.3, 1)])
def test_sigma(campaign, monkeypatch, ratio, status):
    monkeypatch.setattr(sigma.SigmaPass, "perform", lambda run: sigma.Honesty(50, ratio, 4.9, 6, 15))
    done = campaign(sigma.CAMPAIGN, "--jobs", 1)
    found = tables(done.out)
    assert done.status == status and found["Error against σ"]["`paper`"]["n"] == "200"
    assert found["Error against σ"]["both links"]["rms of error / σ"].startswith(f"{ratio:.2f} (")


@pytest.mark.parametrize(("perform", "status"), [(as_theory, 0), (lambda run: NO_RANGE, 1)])
def test_downlink(campaign, monkeypatch, perform, status):
    monkeypatch.setattr(RangesPass, "perform", perform)
    done = campaign(downlink.CAMPAIGN, "--jobs", 1)
    found = tables(done.out)
    assert [len(rows) for rows in found.values()] == [2, 33, 18, 0]
    assert (done.status, "miss a limit: deep, timing, bias" in done.out) == (status, bool(status))
    assert found["The scenario deep"]["60"]["bias (ns)"].startswith(
        "not measured" if status else "−0.2 (−0.4"
    )


def test_a_range_on_the_wrong_half_cycle_is_reported(campaign, monkeypatch):
    monkeypatch.setattr(RangesPass, "perform", lambda run: replace(as_theory(run), max_error_ns=8333))
    done = campaign(downlink.CAMPAIGN, "--case", "deep", "--jobs", 1)
    assert done.status == 1 and "**A range was on the wrong half cycle.**" in done.out


def test_figure_3(monkeypatch):
    monkeypatch.setattr(figure, "LEVELS_DB", (3.0,))
    monkeypatch.setattr(figure, "RATES_HZ", (1e3,))
    jitters = {(3.0, 1e3, mode): Measured(11.0, (9.0, 14.0), 50) for mode in figure.MODES}
    text = deep._section(jitters)
    assert tables(text)["Jitter of both methods"]["3 dB, 1 kbit/s"]["telemetry (ns)"] == "11.0 (9.0 to 14.0)"
    assert "outside 1 of the 2 intervals" in text


@pytest.mark.slow
def test_whole_passes(campaign, monkeypatch):
    short = "sim quick --engine model --set duration_s=3"
    monkeypatch.setattr(whole_passes, "_COMPARISONS", ("compare paper --set duration_s=0.01",))
    monkeypatch.setattr(whole_passes, "_PASSES", (short,))
    monkeypatch.setattr(whole_passes, "_MEMORY", {short: "theory quick"})
    done = campaign(whole_passes.CAMPAIGN, "--jobs", 1)
    assert done.status == 0, done.err
    (compared,), (single,), (memory,) = (rows.values() for rows in tables(done.out).values())
    assert (compared["samples"], compared["mismatches"]) == ("80,000", "0")
    assert int(single["ranges"]) > 0 and 50 < int(memory["peak memory (MB)"]) < 2000


def test_whole_passes_fails_on_a_mismatch(campaign, monkeypatch):
    values = {"samples": 9000, "mismatches": 1, "frames": 2, "epochs": 0}
    monkeypatch.setattr(whole_passes.Typed, "apart", False)
    monkeypatch.setattr(whole_passes, "_taus", lambda words: whole_passes.Printed(values, 1.0))
    monkeypatch.setattr(whole_passes, "_PASSES", ())
    monkeypatch.setattr(whole_passes, "_MEMORY", {})
    done = campaign(whole_passes.CAMPAIGN, "--jobs", 1)
    assert done.status == 1 and "| `taus compare paper` | 9,000 | 1 | 2 | 0 |" in done.out
