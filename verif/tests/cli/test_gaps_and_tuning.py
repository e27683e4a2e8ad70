"""Gaps and tuning through `taus run` and `taus ground`, with the golden model as the transponder."""

import csv
import json

import numpy as np
import pytest

from taus_models.formats.utc import seconds_since
from taus_models.link import Hooks, Link
from taus_models.settings.loading import load_scenario

RATE_HZ = 3.2e6
COHERENT = "--set transponder.coherent=true"
SWEPT = (
    f"{COHERENT} --set uplink.sweep_hz=300 --set uplink.sweep_rate_hz_s=200 --set uplink.sweep_start_s=0.5"
)


def spoil(folder, name, at_s, lost, tuning_hz=0.0, told="core:global_index"):
    """Drop `lost` samples, and tune the whole recording off. The metadata says both."""
    meta_path, data_path = (folder / f"{name}.sigmf-{part}" for part in ("meta", "data"))
    meta, start = json.loads(meta_path.read_text()), round(at_s * RATE_HZ)
    rows = np.fromfile(data_path, "<i2").reshape(-1, 2)
    if tuning_hz:
        turned = rows.astype("f4").view("c8")[:, 0] * np.exp(
            -2j * np.pi * tuning_hz / RATE_HZ * np.arange(len(rows))
        )
        rows = np.rint(turned.view("f8")).astype("<i2").reshape(-1, 2)
        del meta["global"]["taus:expected_offset_hz"]
    np.delete(rows, np.s_[start : start + lost], axis=0).tofile(data_path)
    del meta["global"]["taus:sample_count"]
    meta["captures"][0]["core:frequency"] += tuning_hz
    meta["captures"].append({"core:sample_start": start, told: start + lost})
    meta_path.write_text(json.dumps(meta))


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def column(rows, name):
    return np.array([float(row[name]) for row in rows if row[name]])


def through_the_files(taus, folder, keys, duration_s, uplink_gap=None):
    assert taus(f"uplink quick --out . --set duration_s={duration_s} {keys}").status == 0
    if uplink_gap:
        spoil(folder, "uplink", *uplink_gap)
    values = taus(f"run uplink.sigmf-meta --scenario quick --engine model --out . --json {keys}").values
    assert values["samples"] == pytest.approx(duration_s * RATE_HZ, abs=1024)
    return values


def assert_on_one_line(rows, after_s):
    """`quick` recedes at 500 m/s."""
    times_s, ranges_m = column(rows, "receive_time_s"), column(rows, "range_m")
    assert min(times_s) < after_s - 0.5 and max(times_s) > after_s + 0.3
    assert np.ptp(ranges_m - 500 * times_s) < 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "lost"),
    [
        (COHERENT, 3200),
        (f"{COHERENT} --set downlink.mode=regenerative", 3200),
        (SWEPT, 3200),
        (SWEPT, 6_500_000),
    ],
    ids=["telemetry", "conventional", "ramped", "ramped, with a long gap"],
)
def test_a_coherent_downlink_with_a_gap_and_tuned_low(taus, tmp_path, keys, lost):
    resumed_s = 3 + lost / RATE_HZ
    through_the_files(taus, tmp_path, keys, round(resumed_s + 2))
    spoil(tmp_path, "downlink", 3, lost, -100e3)
    done = taus(f"ground downlink.sigmf-meta --scenario quick --out out --json {keys}")
    assert done.status == 0 and len(done.values["warnings"]) == done.err.count("Warning: ") == 1
    ranges, counts = table(tmp_path / "out" / "ranges.csv"), table(tmp_path / "out" / "doppler.csv")
    assert_on_one_line(ranges, resumed_s)
    rated = [row for row in counts if row["range_rate_m_s"]]
    assert column(rated, "range_rate_m_s") == pytest.approx(500, abs=0.02)
    assert column(rated, "receive_time_s")[-1] > resumed_s
    tags_s = seconds_since(done.values["start_utc"].rstrip("Z"), [row["receive_utc"] for row in ranges])
    assert tags_s == pytest.approx(column(ranges, "receive_time_s"), abs=1e-8)


@pytest.mark.slow
def test_the_transponder_hears_nothing_in_an_uplink_s_gap(taus, tmp_path):
    assert "declares a gap" in through_the_files(taus, tmp_path, "", 4, uplink_gap=(2.5, 3333))["warnings"][0]
    assert taus("ground downlink.sigmf-meta --scenario quick --out out").status == 0
    assert_on_one_line(table(tmp_path / "out" / "ranges.csv"), 2.5)


def test_an_uplink_that_is_no_stream_is_refused(taus, tmp_path):
    taus("uplink quick --out . --set duration_s=0.01")
    spoil(tmp_path, "uplink", 0.005, 0, told="core:frequency")
    done = taus("run uplink.sigmf-meta --scenario quick --engine model --out down")
    assert done.status == 2 and "retuned at sample 16,000" in done.err and not (tmp_path / "down").exists()


def test_options_give_a_raw_file_its_time_and_frequency(taus, tmp_path):
    np.ones(2000, "<c8").tofile(tmp_path / "gqrx_20260301_100000_437000000_3200000_fc.raw")
    line = "ground gqrx_20260301_100000_437000000_3200000_fc.raw --scenario quick --json"
    done = taus(line)
    values, err = done.values, done.err
    assert (values["start_utc"], values["frequency_hz"]) == ("2026-03-01T10:00:00Z", 437e6)
    assert [f"Warning: {warning}." for warning in values["warnings"]] == err.splitlines()[:1]
    values = taus(f"{line} --start-utc 2026-03-01T10:00:00.25 --frequency 8.4e9").values
    assert (values["start_utc"], values["frequency_hz"]) == ("2026-03-01T10:00:00.25Z", 8.4e9)
    assert not values["warnings"]


@pytest.mark.slow
def test_a_simulated_station_that_is_tuned_off():
    keys = {"duration_s": 2, "transponder.coherent": True, "ground.centre_hz": 100e3}
    counts = []
    Link(load_scenario("quick", keys)).fly(hooks=Hooks(reception=lambda got: counts.extend(got.doppler)))
    assert counts[-1].range_rate_m_s == pytest.approx(500, abs=0.02)


def test_one_sample_lost_unsaid_ends_the_good_ranges_with_a_warning(taus, tmp_path):
    through_the_files(taus, tmp_path, "", 4)
    spoil(tmp_path, "downlink", 2.5, 1)
    meta = json.loads((tmp_path / "downlink.sigmf-meta").read_text())
    del meta["captures"][1:]
    (tmp_path / "downlink.sigmf-meta").write_text(json.dumps(meta))
    values = taus("ground downlink.sigmf-meta --scenario quick --out . --json --no-report").values
    assert 1.5 < column(table(tmp_path / "ranges.csv"), "receive_time_s").max() < 2.5
    assert values["withdrawn"] and "seems to have lost samples" in values["warnings"][0]
