"""The level that the core reports, and the σ that the station makes of it."""

from dataclasses import replace

import numpy as np
import pytest

from taus_models.ground.ranging.levels import Levels
from taus_models.link import Hooks, Link
from taus_models.link.correlation import Correlation
from taus_models.ranging.field import RangingField, level_chips, level_code, level_part
from taus_models.settings.loading import load_scenario
from taus_models.theory.prediction import predict
from taus_models.transponder import Transponder
from taus_verif.campaigns.sigma import CASES, LIMITS
from taus_verif.faults.catalogue import Tone

SWIFT = CASES["the uplink, T4B at 40 dB-Hz"] | {"transponder.chip_loop_bw_hz": 4, "duration_s": 10}


def fly(keys, hooks=None, **registers):
    link = Link(load_scenario("paper", SWIFT | keys))
    configuration = replace(link.configuration, registers=link.configuration.registers | registers)
    return link.fly(Transponder(configuration), hooks and hooks(link), threaded=False)


def test_a_level_is_within_7_percent_of_its_jitter():
    jitters = np.arange(16, 1 << 15)
    levels = np.array([level_chips(level_code(int(each))) for each in jitters])
    assert abs(levels * 2**17 / jitters - 1).max() < 0.07
    assert (level_code(1), level_code(1363), level_code(32767)) == (0x08, 0x5A, 0x7F)
    assert (level_part(0x5A, 6), level_part(0x5A, 7)) == (0xB, 0xA)


def test_a_level_that_moves_between_its_two_parts_is_not_misread():
    random, timing = np.random.default_rng(1), Link(load_scenario("paper")).timing
    levels, codes = Levels(timing), np.repeat(random.integers(72, 88, 400), random.integers(2, 5, 400))
    for frame, code in enumerate(codes.tolist()):
        levels.take(100.0 * frame, frame % 256, level_part(code, frame))
        if frame > 2:
            assert level_chips(72) <= levels.latest_s * timing.chip_rate_hz * 1.0001 <= level_chips(88)


@pytest.mark.parametrize("bit", range(4))
def test_unchecked_frames_give_the_level_and_a_wrong_bit_in_its_top_is_not_heeded(bit):
    timing = Link(load_scenario("paper")).timing
    levels, wrong = Levels(timing), 2 * np.random.default_rng(bit).integers(2, 40)
    for frame in range(100):
        part = level_part(0x4A, frame) ^ (frame == wrong) << bit
        levels.take(0.1 * frame, frame, part, sure=frame > wrong)
        if frame >= 2:
            assert levels.jitter_s(0.1 * frame) * timing.chip_rate_hz == pytest.approx(level_chips(0x4A))


@pytest.mark.parametrize("seed", range(3))
def test_the_reported_jitter_is_the_theory_s(seed):
    random = np.random.default_rng(seed)
    keys = {
        "seed": seed,
        "uplink.code": ("T4B", "T2B", "DSN")[seed],
        "uplink.chip_shape": str(random.choice(["sine", "square"])),
        "uplink.pr_n0_dbhz": random.uniform(40, 58),
        "uplink.ranging_index_rad": random.uniform(0.4, 1.0),
    }
    flight = fly(keys)
    expected_ns = predict(flight.scenario).telemetry.expected_ns
    assert np.median(flight.good["sigma_ns"]) == pytest.approx(expected_ns, rel=0.12)


@pytest.mark.parametrize("case", ["the downlink, uncoded", "conventional mode, the uplink"])
def test_the_sigma_is_honest_whichever_link_rules(case):
    keys = CASES[case] | {"transponder.chip_loop_bw_hz": 7, "ground.chip_loop_bw_hz": 7, "duration_s": 25}
    flight = fly(keys | {"uplink.pr_n0_dbhz": keys["uplink.pr_n0_dbhz"] + 5})
    values = flight.summary()
    assert values["independent_measurements"] > 200 and not values["withdrawn"]
    assert LIMITS[0] < values["error_over_sigma"] < LIMITS[1]
    # The intervals rest on this correlation. Each of its estimates scatters by 0.08 or less.
    errors_ns, lags = flight.good["error_ns"], np.array([1, 2, 4])
    measured = [np.corrcoef(errors_ns[lag:], errors_ns[:-lag])[0, 1] for lag in lags]
    lags_s = lags * np.median(np.diff(flight.good["time_s"]))
    assert measured == pytest.approx(Correlation.of(flight.scenario).at(lags_s), abs=0.2)


@pytest.mark.extended
def test_a_core_set_as_the_first_release_sends_no_level_and_its_ranges_wait_longer():
    parts = set()

    def watch(link):
        return Hooks(
            reception=lambda got: parts.update(RangingField.from_frame(f.data).level_part for f in got.frames)
        )

    keys = {"uplink.pr_n0_dbhz": 50, "downlink.pt_n0_dbhz": 63, "duration_s": 15}
    told, blind = fly(keys).summary(), fly(keys, watch, level_scale=0).summary()
    assert parts == {0}
    assert blind["sigma_ns"] == pytest.approx(told["sigma_ns"], rel=0.25)
    keys["downlink.symbol_rate_hz"], keys["downlink.pt_n0_dbhz"] = 20e3, 55
    told, blind = fly(keys).summary(), fly(keys, level_scale=0).summary()
    assert (
        told["time_to_first_range_s"] < told["time_to_first_release_s"] < 7 < blind["time_to_first_release_s"]
    )


@pytest.mark.extended
@pytest.mark.parametrize("seed", range(4))
def test_a_weak_tone_beside_the_range_clock_raises_the_sigma_or_withdraws(seed):
    """Two beat within the trend's window, and two so slowly that only the clock's amplitude shows them."""
    random = np.random.default_rng(seed)
    beat_hz = random.uniform(0.3, 0.7) if seed % 2 else random.uniform(0.03, 0.08)
    tone = Tone("range clock", beat_hz, random.uniform(-32, -20), 100, random.random())

    def jam(link):
        tone.prepare(link, round(random.uniform(0, 9) * 1e6))
        return Hooks(uplink=tone.uplink)

    keys = {"seed": seed, "uplink.pr_n0_dbhz": 65, "transponder.chip_loop_bw_hz": 1, "duration_s": 20}
    flight = fly(keys, jam)
    clean_limit_ns = 6 * predict(flight.scenario).telemetry.expected_ns + 2
    assert abs(flight.ranges["error_ns"]).max() > 2 * clean_limit_ns
    assert np.all(abs(flight.good["error_ns"]) < 6 * flight.good["sigma_ns"] + 2)


@pytest.mark.parametrize("seed", range(2))
def test_the_sigma_follows_the_level_where_few_frames_are_sure(seed):
    """With no CRC and a marginal downlink, nearly every header has a doubtful symbol."""
    keys = CASES["conventional mode, the uplink"] | {"seed": seed, "transponder.chip_loop_bw_hz": 4}
    keys |= {"downlink.coding": "none", "downlink.crc": False, "duration_s": 14}
    scenario = load_scenario("paper", SWIFT | keys)
    margin_db = predict(scenario).of("regenerative").frame_margin_db
    keys["downlink.pt_n0_dbhz"] = scenario.downlink.pt_n0_dbhz - margin_db - 0.5
    tone = Tone("range clock", 0.12, -6, 100, np.random.default_rng(seed).random())

    def jam(link):
        tone.prepare(link, 0)
        return Hooks(uplink=tone.uplink)

    good = fly(keys, jam).good
    assert len(good) > 20 and np.all(abs(good["error_ns"]) < 4 * good["sigma_ns"])
