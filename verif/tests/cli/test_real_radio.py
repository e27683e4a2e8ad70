"""`taus run` on recordings that are tuned aside, and what the commands say when the core does not lock."""

import csv
from pathlib import Path

import numpy as np
import pytest

from taus_models.formats.recording import SigmfWriter
from taus_models.ground import UplinkTiming
from taus_models.ranging.codes import PERIOD_CHIPS, chips

C_M_S, CARRIER_HZ, RATE_HZ, CHIP_RATE_HZ, RANGE_M = 299_792_458, 7179e6, 3.2e6, 500e3, 2e8
KEYS = {
    "uplink__chip_rate_l": "auto",
    "uplink__chip_rate_hz": CHIP_RATE_HZ,
    "geometry__range_rate_m_s": 0,
}
RUN = "run up.sigmf-meta --scenario quick --engine model --out down --json"


def record(
    if_hz=0.0, frequency_hz=None, *, real=False, code="T4B", index_rad=1.0, level=1.0, dc=0, seconds=2.5
):
    """Equation 1 from a radio whose carrier is 200 Hz off, written without the project's channel."""
    time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    chip = (time_s - 2 * RANGE_M / C_M_S) * CHIP_RATE_HZ
    ranging = chips(code)[np.floor(chip).astype(int) % PERIOD_CHIPS] * np.sin(np.pi * (chip % 1))
    signal = level * np.exp(1j * (2 * np.pi * (if_hz + 200) * time_s + index_rad * ranging)) + dc
    signal += np.random.default_rng(1).normal(0, 0.5, (len(time_s), 2)) @ [1, 1j]
    timing = UplinkTiming(
        code="T4B", chip_rate_hz=CHIP_RATE_HZ, carrier_hz=CARRIER_HZ, epoch_s=0, prior_range_m=RANGE_M
    )
    if real:
        signal.real.astype("<f4").tofile("up.bin")
        return
    extra = {"uplink_timing": timing.to_json()}
    with SigmfWriter(
        Path("up"), RATE_HZ, datatype="cf32_le", frequency_hz=frequency_hz, extra=extra
    ) as writer:
        writer.write(signal.astype(np.complex64))


@pytest.mark.extended
@pytest.mark.parametrize("coherent", [False, True])
def test_a_recording_that_is_tuned_aside_gives_the_range(taus, coherent):
    aside_hz = float(np.random.default_rng(coherent).uniform(3e5, 5e5) * (1 - 2 * coherent))
    record(aside_hz, CARRIER_HZ - aside_hz)
    ran = taus(RUN, **KEYS, transponder__coherent=coherent, transponder__converter_tolerance_ppm=1)
    assert (ran.values["if_hz"], ran.values["no_lock"]) == (pytest.approx(aside_hz), None)
    assert taus("ground down/downlink.sigmf-meta --scenario quick --out ground").status == 0
    ranges = [float(row["range_m"]) for row in csv.DictReader(Path("ground/ranges.csv").open())]
    assert len(ranges) > 20 and ranges == pytest.approx([RANGE_M] * len(ranges), abs=0.6, rel=0)  # 5 σ
    doppler = list(csv.DictReader(Path("ground/doppler.csv").open()))
    assert float(doppler[-1]["offset_hz"]) == pytest.approx(200 * 880 / 749 * coherent, abs=0.1)


@pytest.mark.parametrize("key", ["transponder__if_hz", "transponder__expected_offset_hz"])
@pytest.mark.parametrize("real", [False, True])
def test_a_low_if_that_the_recording_does_not_state_can_be_given(taus, real, key):
    record(800e3, real=real, seconds=2)
    line = RUN.replace("up.sigmf-meta", "up.bin --format rf32_le --sample-rate 3.2e6") if real else RUN
    assert taus(line, **KEYS, **{key: 800e3}).values["no_lock"] is None
    if real:
        refused = taus(line, **KEYS)
        assert refused.status == 2 and "transponder.if_hz" in refused.err


@pytest.mark.extended
@pytest.mark.parametrize(
    ("recorded", "stage", "cause"),
    [
        ({"level": 0}, "carrier", "transponder.expected_offset_hz"),
        ({"level": 0, "dc": 0.2}, "chip", "DC offset"),
        ({"index_rad": 0}, "chip", "transponder.converter_tolerance_ppm"),
        ({"code": "DSN"}, "code", "uplink.code"),
    ],
)
def test_run_and_ground_name_the_stage_that_did_not_lock(taus, recorded, stage, cause):
    record(frequency_hz=CARRIER_HZ, seconds=1.2, **recorded)
    ran = taus(RUN, **KEYS)
    assert ran.status == 0
    assert f"no {stage} lock" in ran.err and cause in ran.err and ran.values["no_lock"] in ran.err
    ground = taus("ground down/downlink.sigmf-meta --scenario quick --out ground")
    assert ground.status == 1 and f"the transponder had no {stage} lock" in ground.err


def test_sim_names_it_too(taus):
    keys = {"transponder__converter_error_ppm": 300, "uplink__pr_n0_dbhz": 40}
    flown = taus("sim quick --engine model --out sim", duration_s=1.5, **keys)
    assert flown.status == 1
    assert "no chip lock" in flown.err and "transponder.converter_tolerance_ppm" in flown.err


def test_a_tuning_at_odds_with_the_recording_is_named(taus):
    record(0, CARRIER_HZ - 5e4, seconds=0.01)
    assert "tuned for an IF of 50000 Hz" in taus(RUN, **KEYS, transponder__if_hz=9e4).err


@pytest.mark.extended
@pytest.mark.parametrize("name", ["bench", "sweep"])
def test_the_scenarios_range_without_a_warning(taus, name):
    flown = taus(f"sim {name} --engine model --out sim --json", duration_s=9)
    assert (flown.status, flown.values["warnings"], flown.values["withdrawn"]) == (0, [], 0)
    assert flown.values["measurements"] > 3
    assert flown.values["max_error_ns"] < 4 * flown.values["theory"]["expected_ns"]


def test_a_sweep_that_the_timing_lacks_is_warned_of(taus):
    record(0, CARRIER_HZ, seconds=0.01)
    taus(RUN, **KEYS)
    line = "ground down/downlink.sigmf-meta --scenario quick --out ground"
    assert "no `ramps`" in taus(line, uplink__sweep_hz=500).err and "ramps" not in taus(line).err
