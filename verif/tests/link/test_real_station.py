"""A sweep and a noisy oscillator through the whole link, and through the commands' recordings."""

import csv
import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from ccsds_ndm.ndm_io import NdmIo
from scipy.constants import au

from taus.main import main
from taus_models.formats.recording import open_recording
from taus_models.link import Link
from taus_models.scenario.loading import load_scenario

STRONG = {"uplink.pr_n0_dbhz": 75, "downlink.pt_n0_dbhz": 95, "transponder.carrier_loop_bw_hz": 60}
SWEEP = {"uplink.sweep_hz": 100, "uplink.sweep_rate_hz_s": 200, "uplink.sweep_start_s": 0.5}
CONVENTIONAL = {"downlink.mode": "regenerative", "downlink.pr_n0_dbhz": 80}


def taus(line, keys):
    assert main(line.split() + [f"--set={key}={value}" for key, value in keys.items()]) == 0


def column(path, name):
    with open(path) as file:
        return np.array([float(row[name] or "nan") for row in csv.DictReader(file)])


@pytest.mark.parametrize(
    ("seed", "keys"),
    [(0, {"transponder.coherent": True}), (1, {"uplink.sweep_count": 1}), (2, CONVENTIONAL)],
    ids=["coherent", "one triangle", "conventional"],
)
def test_ranges_are_true_during_a_sweep(seed, keys):
    range_m, rate_m_s = np.random.default_rng(seed).uniform((au, -12e3), (50 * au, 12e3))
    keys = keys | {"geometry.range_m": range_m, "geometry.range_rate_m_s": rate_m_s, "duration_s": 4.5}
    flight = Link(load_scenario("quick", STRONG | SWEEP | keys)).fly(threaded=False)
    assert len(flight.good) == len(flight.ranges) >= 15
    assert abs(flight.good["error_ns"]).max() < 1
    # The transponder's own loop swings by 0.2 rad at a reversal, which is 0.08 Hz in a count.
    assert len(flight.doppler) >= 6 and abs(flight.doppler["error_hz"]).max() < 0.2


@pytest.mark.parametrize(
    "keys", [{"downlink.pt_n0_dbhz": 68}, CONVENTIONAL], ids=["suppressed carrier", "residual carrier"]
)
def test_the_station_keeps_a_tcxo_s_downlink(keys):
    keys = keys | {"transponder.oscillator": "tcxo", "geometry.sun_angle_deg": 5, "duration_s": 4}
    flight = Link(load_scenario("quick", STRONG | keys)).fly(threaded=False)
    assert flight.frame_errors == 0 and flight.frames >= 105
    assert len(flight.good) == len(flight.ranges) >= 12
    assert abs(flight.good["error_ns"]).max() < 1 + 5 * flight.summary()["theory"]["expected_ns"]


def test_a_swept_recording_gives_range_range_rate_and_a_tdm_with_the_ramps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = STRONG | SWEEP | {"transponder.coherent": True, "geometry.range_m": 3e9, "duration_s": 3.5}
    keys |= {"geometry.range_rate_m_s": 0}
    taus("uplink quick --out up", keys)
    taus("run up/uplink.sigmf-meta --scenario quick --engine model --out run", keys)
    taus("ground run/downlink.sigmf-meta --scenario quick --out ground", keys)
    ranges_m = column("ground/ranges.csv", "range_m")
    assert len(ranges_m) > 40 and abs(ranges_m - 3e9).max() < 0.15
    rates_m_s = column("ground/doppler.csv", "range_rate_m_s")[-4:]
    assert abs(rates_m_s).max() < 5e-3 and np.ptp(column("ground/doppler.csv", "offset_hz")) > 100

    _, doppler, ramps = NdmIo().from_path(Path("ground/ranges.tdm")).body.segment
    written_km_s = [each.doppler_integrated for each in doppler.data.observation if each.doppler_integrated]
    assert written_km_s[-4:] == pytest.approx(rates_m_s / 1e3, abs=1e-10)
    frequencies, rates = ramps.data.observation[::2], ramps.data.observation[1::2]
    assert [each.transmit_freq_1 - 7179e6 for each in frequencies[1:5]] == [0, 100, -100, 0]
    assert [each.transmit_freq_rate_1 for each in rates[:5]] == [0, 200, -200, 200, 200]
    began = datetime.fromisoformat(frequencies[1].epoch) - datetime(2026, 1, 1, 12)
    assert began.total_seconds() == pytest.approx(0.5 - 3e9 / 299_792_458, abs=2e-6)


def test_a_clean_uplink_keeps_what_the_station_does_and_drops_the_rest(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sent = {"uplink.sweep_hz": 5e3, "uplink.sweep_rate_hz_s": 1e5, "uplink.ranging_start_s": 0.1}
    sent |= {"transponder.if_hz": 2e5, "duration_s": 0.12}
    faults = {"dc_offset_lsb": 99, "iq_gain_error_db": 1, "iq_phase_error_deg": 5, "spur_db": 3}
    faults |= {"converter_error_ppm": 25, "oscillator": "tcxo", "clock_error_ppm": 9}
    faults = {f"transponder.{key}": value for key, value in faults.items()}
    faults |= {"uplink.fade_db": 150, "uplink.fade_rate_db_s": 1e4, "geometry.sun_angle_deg": 1}
    taus("uplink quick --clean --out plain", sent)
    taus("uplink quick --clean --out faulty", sent | faults)
    assert "Warning" not in capsys.readouterr().err
    assert Path("plain/uplink.sigmf-data").read_bytes() == Path("faulty/uplink.sigmf-data").read_bytes()
    assert open_recording(Path("plain/uplink.sigmf-meta")).frequency_hz == 7179e6 - 2e5
    bare = np.fromfile("plain/uplink.sigmf-data", "<i2").reshape(-1, 2)[:320_000] @ np.array([1, 1j])
    frequency_hz = np.angle(bare[1:] / bare[:-1])[:-3199].reshape(-1, 3200).mean(axis=1) * 3.2e6 / (2 * np.pi)
    # A straight phase over a block cuts the reversal's corner by up to 2e5 · (320 µs)² / 8 cycles.
    assert frequency_hz - 2e5 == pytest.approx(5e3 - 100 * abs(np.arange(99) + 0.5 - 50), abs=2.6)

    taus("uplink quick --json --out noisy", sent | faults)
    out, err = capsys.readouterr()
    assert "converter_error_ppm is left out" in err and "oscillator is left out" in err
    assert json.loads(out)["uplink_timing"]["ramps"]["period_s"] == 0.2
