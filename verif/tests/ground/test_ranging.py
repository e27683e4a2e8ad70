"""Ranges on a healthy link: their bias and their jitter."""

from dataclasses import replace
from fractions import Fraction
from math import sqrt

import numpy as np
import pytest
from scipy.constants import c

from taus_models.errors import InputError
from taus_models.ground import UplinkTiming
from taus_models.ground.ranging.light_time import LightTime
from taus_models.ranging.codes import PERIOD_CHIPS
from taus_models.ranging.field import Kind
from taus_models.scenario.schema import Downlink, Ground
from taus_models.theory.dttl_window import settled_window

from .generator import Pass, dttl_errors_ns, equation_7_ns, good

AU_M = 149_597_870_700.0
MOVING = {"range_rate_m_s": 12e3, "clock_error_ppm": -20, "acceleration_m_s2": 8, "range_m": 50 * AU_M}


def assert_exact(link, at_least, limit_ns=0.1, **ground):
    reception = link.receive(**ground)
    assert len(good(reception)) == len(reception.ranges) >= at_least
    assert abs(link.errors_ns(reception.ranges)).max() < limit_ns
    assert all(each.receive_time_s <= each.reported_s for each in reception.ranges)
    return reception


@pytest.mark.parametrize("window", [None, 1, 0.1])
@pytest.mark.parametrize("motion", [{}, MOVING])
@pytest.mark.parametrize("symbol_rate_hz", [2e6, 10e3])
def test_no_bias_at_8_megasamples(symbol_rate_hz, motion, window):
    downlink = Downlink(symbol_rate_hz=symbol_rate_hz, frame_bytes=int(symbol_rate_hz // 1000) + 20)
    assert_exact(Pass(downlink, duration_s=1.2, kind=Kind.CODE_PHASE, **motion), 5, dttl_window=window)


@pytest.mark.extended
@pytest.mark.parametrize("kind", [Kind.ETA, Kind.CODE_PHASE])
@pytest.mark.parametrize("defer_frames", [0, 1, 100])
@pytest.mark.parametrize("coding", ["none", "convolutional", "rs", "concatenated"])
def test_no_bias_under_any_coding_or_deferral(coding, defer_frames, kind):
    downlink = Downlink(
        symbol_rate_hz=100e3, frame_bytes=64, coding=coding, precoding="nrz-m", defer_frames=defer_frames
    )
    duration_s = 1.3 + defer_frames * downlink.frame_symbols / downlink.symbol_rate_hz
    reception = assert_exact(Pass(downlink, duration_s, sample_rate_hz=537e3, kind=kind, **MOVING), 2)
    assert reception.ranges[0].kind == ("eta" if kind == Kind.ETA else "code-phase")


def test_an_eta_of_seconds_under_acceleration():
    # Code periods of 20 s make η long. A period taken at the marker would be off by tens of nanoseconds.
    link = Pass(
        Downlink(symbol_rate_hz=1e3),
        60,
        sample_rate_hz=20e3,
        chip_rate_hz=50e3,
        range_rate_m_s=-12e3,
        acceleration_m_s2=1,
    )
    assert_exact(link, 2)


def test_a_deferral_that_the_station_was_not_told_of():
    link = Pass(Downlink(symbol_rate_hz=100e3, frame_bytes=20, defer_frames=900), 5, sample_rate_hz=400e3)
    link.downlink = replace(link.downlink, defer_frames=0)
    assert_exact(link, 4)


@pytest.mark.parametrize("seed", range(4))
def test_no_range_before_a_slow_link_has_settled(seed):
    downlink = Downlink(symbol_rate_hz=1e3, frame_bytes=24)
    assert_exact(Pass(downlink, 3, sample_rate_hz=500e3, kind=Kind.CODE_PHASE, seed=seed), 3, limit_ns=0.3)


@pytest.mark.parametrize(("symbol_rate_hz", "duration_s"), [(30e3, 60), (200e3, 30)])
def test_the_full_window_follows_equation_7(symbol_rate_hz, duration_s):
    errors_ns = dttl_errors_ns(symbol_rate_hz, 6 * symbol_rate_hz, duration_s, window=1)
    assert errors_ns.std() == pytest.approx(equation_7_ns(symbol_rate_hz, 1), rel=0.1)


def test_the_narrowed_window_beats_conventional_ranging_at_60_kilobits():
    errors_ns = dttl_errors_ns(60e3, 8e6, 6, window=None)
    assert sqrt(np.mean(errors_ns**2) + 5.0**2) < 10.72
    window = settled_window(Ground(), 60e3, 8e6, 10**1.26)
    assert errors_ns.std() == pytest.approx(equation_7_ns(60e3, window), rel=0.25)  # n = 110


def test_the_window_stays_open_for_soft_edges():
    link = Pass(
        Downlink(symbol_rate_hz=10e3, frame_bytes=30),
        12,
        sample_rate_hz=400e3,
        kind=Kind.CODE_PHASE,
        es_n0_db=30,
    )
    taps = np.hanning(41)
    noise = link.samples()
    link.es_n0_db = None
    clean = link.samples()
    ranges = good(link.receive([np.convolve(clean, taps / taps.sum(), "same") + noise - clean]))
    assert len(ranges) > 350
    assert np.sqrt(np.mean(link.errors_ns(ranges) ** 2)) < 1e9 * sqrt(10 / 10e3**3 / 2e3)  # equation 7, ξ = 1


def test_the_ambiguity_is_carried_along_a_long_pass_and_no_wild_value_moves_it():
    timing = UplinkTiming(
        code="T4B",
        chip_rate_hz=2e6,
        carrier_hz=7e9,
        epoch_s=Fraction(0),
        prior_range_m=AU_M,
        station_delay_s=2**-20,
    )
    light_time = LightTime(timing)
    for time_s in range(0, 40_000, 10):
        true_s = 2 * (Fraction(AU_M) + 10**7 + 30_000 * time_s) / Fraction(c)
        phase = (time_s - true_s - Fraction(1, 2**20)) * 2_000_000 % PERIOD_CHIPS
        assert light_time.of(Fraction(time_s), phase) == true_s
        light_time.of(Fraction(time_s + 1), (phase + 2_500_000) % PERIOD_CHIPS)


def test_timing_survives_json_and_refuses_by_name():
    timing = replace(Pass(duration_s=0).timing, turnaround=Fraction(880, 749))
    values = timing.to_json()
    assert UplinkTiming.from_json(values) == timing
    assert (
        UplinkTiming.from_json({key.upper(): f" {value}".lower() for key, value in values.items()}) == timing
    )
    for key, value in [
        ("code", "T9"),
        ("chip_rate_hz", 0),
        ("epoch_s", "1/0"),
        ("epoch_s", "1e999999999"),
        ("delay_s", "nan"),
        ("prior_range_m", None),
        ("prior_range_m", 1e308),
        ("chip_rate_hz", 1e-300),
    ]:
        with pytest.raises(InputError, match=key):
            UplinkTiming.from_json(values | {key: value})
