"""Theory's allowance for phase noise, ramps and fades, and its warnings."""

import json
from functools import partial
from math import exp, pi, radians, sin, sqrt

import numpy as np
import pytest
from scipy.special import j0, j1

from taus.main import main
from taus_models.core.configure import configure, options_for
from taus_models.scenario.loading import built_in_scenarios, load_scenario
from taus_models.theory import carrier_loops
from taus_models.theory.phase_noise import plasma_spectrum, untracked_variance
from taus_models.theory.prediction import predict

#: `paper`'s Pc/N0 is this much over its Pr/N0.
CARRIER_OVER_RANGING_DB = 10 * np.log10(j0(sqrt(2) * 0.7) ** 2 / (2 * j1(sqrt(2) * 0.7) ** 2))
UP_HZ = {"S": 2.115e9, "X": 7.17e9, "Ka": 34.3e9}
DOWN_HZ = {"S": 2.295e9, "X": 8.42e9, "Ka": 32e9}
SWEEP = {"uplink.sweep_hz": 1000}
FAST_SWEEP = SWEEP | {"uplink.sweep_rate_hz_s": 1000}


def of(keys):
    return predict(load_scenario("paper", keys))


@pytest.mark.parametrize(
    ("up", "down", "constant"),
    [
        (None, "S", 2.6e-5),
        (None, "X", 1.9e-6),
        (None, "Ka", 1.3e-7),
        ("S", "S", 6.1e-5),
        ("S", "X", 4.8e-4),
        ("X", "S", 2.6e-5),
        ("X", "X", 5.5e-6),
        ("X", "Ka", 5.2e-5),
        ("Ka", "X", 1.9e-6),
        ("Ka", "Ka", 2.3e-7),
    ],
)
def test_the_plasma_s_variance_is_module_202_s_in_every_band(up, down, constant):
    angle_deg, bandwidth_hz = np.random.default_rng(round(1 / constant)).uniform((5, 0.5), (27, 50))

    def leg(carrier_hz):
        return untracked_variance(partial(plasma_spectrum, angle_deg, carrier_hz), bandwidth_hz)

    variance = leg(DOWN_HZ[down]) + (leg(UP_HZ[up]) * (DOWN_HZ[down] / UP_HZ[up]) ** 2 if up else 0)
    expected = constant * 5.9 / (sin(radians(angle_deg)) ** 2.45 * bandwidth_hz**1.65)
    assert variance == pytest.approx(expected, rel=0.05)  # the constants have two digits


def test_an_oscillator_s_noise_costs_ranging_power():
    keys = {"transponder.carrier_loop_bw_hz": 5}
    quiet, noisy = of(keys), of(keys | {"transponder.oscillator": "tcxo"})
    # Flicker of frequency, h/f³, leaves h·π/(4·fn²) in a loop with a damping of 0.707.
    variance = 2e-6 * 717.9**2 * pi / 4 / (5 * 1.8856 / (2 * pi)) ** 2
    assert noisy.carrier_error_rad**2 - quiet.carrier_error_rad**2 == pytest.approx(variance, rel=0.01)
    assert noisy.uplink_expected_ns / quiet.uplink_expected_ns == pytest.approx(sqrt(exp(variance)), rel=0.01)


@pytest.mark.parametrize(
    ("pc_n0_dbhz", "bandwidth_hz"),
    [(5, 1.875), (13, 1.875), (19, 3.75), (27, 15), (27.5, 30), (39.7, 30), (40, 60), (43, 120), (90, 120)],
)
def test_the_carrier_loop_follows_the_level_unless_it_is_set(pc_n0_dbhz, bandwidth_hz):
    keys = {"uplink.pr_n0_dbhz": pc_n0_dbhz - CARRIER_OVER_RANGING_DB}
    prediction = of(keys)
    assert prediction.carrier_loop_bw_hz == bandwidth_hz
    assert prediction.carrier_loop_snr_db == pytest.approx(pc_n0_dbhz - 10 * np.log10(bandwidth_hz))
    assert of(keys | {"transponder.carrier_loop_bw_hz": 7}).carrier_loop_bw_hz == 7


@pytest.mark.parametrize("name", built_in_scenarios())
def test_theory_s_block_rate_is_the_core_s(name):
    scenario = load_scenario(name, {"transponder.carrier_loop_bw_hz": None})
    block = configure(scenario, 0.0, options_for(scenario)).registers["block_last"] + 1
    rates_hz = scenario.uplink.chip_rate_hz, scenario.uplink.command_subcarrier_hz
    rate_hz = carrier_loops._block_rate_hz(scenario.transponder, *rates_hz)
    assert rate_hz == scenario.transponder.sample_rate_hz / block


def test_the_figures_are_for_the_level_that_the_fade_reaches():
    fade = {"uplink.pr_n0_dbhz": 40, "uplink.fade_db": 18, "uplink.fade_start_s": 8}
    for duration_s, fade_db in ((5, 0), (20, 12), (60, 18)):
        faded, steady = of(fade | {"duration_s": duration_s}), of({"uplink.pr_n0_dbhz": 40 - fade_db})
        assert faded.fade_db == fade_db
        assert faded.telemetry.expected_ns == steady.telemetry.expected_ns
        assert faded.telemetry.acquisition_s == of({"uplink.pr_n0_dbhz": 40}).telemetry.acquisition_s
        assert faded.warnings == ()


def test_ramps_throw_the_loops():
    # With no delay, 200 Hz/s would throw a loop of 30 Hz by 0.39 rad.
    assert of({"geometry.acceleration_m_s2": -8.35}).carrier_transient_rad == pytest.approx(0.43, abs=0.01)
    assert (of(SWEEP).carrier_loop_bw_hz, of(SWEEP).carrier_transient_rad) == (
        60,
        pytest.approx(0.43, abs=0.01),
    )
    fixed = of(SWEEP | {"transponder.carrier_loop_bw_hz": 30})
    assert fixed.carrier_transient_rad == pytest.approx(2 * 0.43, abs=0.02)
    assert of(SWEEP | {"uplink.sweep_start_s": 30}).carrier_transient_rad == 0
    assert of(SWEEP).ramp_bias_ns == 0
    # An acceleration a leaves a/ωn², and ωn is 1.886 rad/s for a loop of 1 Hz.
    unaided = of(SWEEP | {"transponder.carrier_aiding": False})
    assert unaided.ramp_bias_ns == pytest.approx(200 / 7.179 / 1.886**2, rel=0.01)


@pytest.mark.parametrize(
    "keys",
    [
        SWEEP,
        FAST_SWEEP | {"uplink.pr_n0_dbhz": 50},
        FAST_SWEEP | {"uplink.pr_n0_dbhz": 39, "uplink.sweep_count": 1, "uplink.ranging_start_s": 5},
        {"uplink.pr_n0_dbhz": 21, "uplink.ranging_start_s": 5},
        {"transponder.oscillator": "tcxo", "geometry.sun_angle_deg": 5},
        {"transponder.oscillator": "ocxo", "uplink.fade_db": 18.8},
        {"transponder.converter_error_ppm": -50},
        {"transponder.dc_offset_lsb": 65, "transponder.if_hz": 2e3},
        {"transponder.dc_offset_lsb": 65, "geometry.acceleration_m_s2": 1},
        {"transponder.spur_db": 20},
        {"transponder.spur_db": -3, "transponder.spur_hz": 50},
    ],
    ids=str,
)
def test_what_the_loops_can_follow_draws_no_warning(keys):
    assert of(keys).warnings == ()


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        (FAST_SWEEP | {"uplink.pr_n0_dbhz": 37}, "uplink.sweep_rate_hz_s"),
        (SWEEP | {"uplink.fade_db": 10}, "carrier_loop_bw_hz to 37"),
        (SWEEP | {"transponder.carrier_aiding": False}, "transponder.carrier_aiding"),
        ({"geometry.acceleration_m_s2": 30}, "geometry.acceleration_m_s2"),
        ({"uplink.pr_n0_dbhz": 21}, "uplink.pr_n0_dbhz"),
        ({"uplink.fade_db": 19.8}, "uplink.fade_db"),
        ({"uplink.ranging_start_s": 20}, "uplink.ranging_start_s"),
        ({"transponder.oscillator": "tcxo", "uplink.fade_db": 15}, "transponder.oscillator"),
        ({"transponder.oscillator": "tcxo", "downlink.symbol_rate_hz": 500}, "ground.carrier_loop_bw_hz"),
        ({"geometry.sun_angle_deg": 4}, "geometry.sun_angle_deg"),
        ({"geometry.sun_angle_deg": 28}, "geometry.sun_angle_deg"),
        ({"transponder.converter_error_ppm": -51}, "transponder.converter_tolerance_ppm"),
        ({"transponder.dc_offset_lsb": 65}, "transponder.if_hz"),
        (
            {"transponder.dc_offset_lsb": 9, "transponder.clock_error_ppm": 1, "transponder.if_hz": 7179},
            "if_hz",
        ),
        ({"transponder.spur_db": 21}, "transponder.spur_db"),
        ({"transponder.spur_db": 3, "transponder.spur_hz": -90}, "transponder.spur_hz"),
    ],
    ids=str,
)
def test_what_they_cannot_draws_one_that_names_the_key(keys, named):
    (warning,) = of(keys).warnings
    assert named in warning


def test_the_command_shows_the_loop_and_the_fade(capsys):
    line = ["theory", "paper", "--set", "uplink.sweep_hz=1000", "--set", "uplink.fade_db=3"]
    assert main(line) == 0
    text = capsys.readouterr().out
    assert "30 Hz, 0.2 rad rms, 0.85 rad at a change of ramp" in text and "a fade of 3 dB" in text
    assert main([*line, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["carrier_loop_bw_hz"] == 30
