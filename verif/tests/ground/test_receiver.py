"""Frames and Doppler from samples."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.constants import c

from taus_models.errors import InputError
from taus_models.ground import GroundReceiver
from taus_models.ranging.field import Kind
from taus_models.scenario.schema import Downlink, Ground

from .generator import Pass, bit_error_rate, good, receive_all

SLOW = Downlink(symbol_rate_hz=50e3, frame_bytes=100)


def slow_pass(downlink=SLOW, **changes):
    return Pass(downlink, **{"sample_rate_hz": 310e3, "duration_s": 0.6, "es_n0_db": 14} | changes)


def whole_frames(link):
    length = link.downlink.frame_symbols
    return link.frames[1 : int(link.symbol_at(link.duration_s) // length)]


def data(reception):
    return [frame.data for frame in reception.frames]


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize(
    ("changes", "es_n0_db", "nasa_order"),
    [
        ({}, 13, False),
        ({"crc": False, "randomizer": "short"}, 13, False),
        ({"precoding": "nrz-m", "randomizer": "none"}, 13, False),
        ({"coding": "convolutional"}, 3, False),
        ({"coding": "convolutional", "precoding": "nrz-m"}, 3, True),
        ({"coding": "rs", "rs_interleave": 2, "crc": False}, 7, False),
        ({"coding": "concatenated", "rs_basis": "conventional"}, 1, True),
    ],
)
def test_every_whole_frame_comes_out_with_the_time_of_its_marker(changes, es_n0_db, nasa_order, polarity):
    link = slow_pass(replace(SLOW, **changes), es_n0_db=es_n0_db, nasa_order=nasa_order, seed=polarity + 1)
    reception = link.receive(polarity * chunk for chunk in link.chunks())
    # Reed-Solomon may also restore the frame that the recording's end cuts short.
    assert data(reception) == link.frames[1 : 1 + max(len(whole_frames(link)), len(reception.frames))]
    assert reception.frame_errors == 0
    marker = link.symbol_at(reception.frames[-1].marker_time_s) / link.downlink.frame_symbols
    assert marker == pytest.approx(len(reception.frames), abs=0.1 / link.downlink.frame_symbols)


@pytest.mark.parametrize("skipped", range(0, 14, 2))
def test_either_pairing_of_coded_symbols(skipped):
    link = slow_pass(replace(SLOW, coding="convolutional"), duration_s=0.2)
    assert data(link.receive([link.samples()[skipped:]]))[:3] == whole_frames(link)[:3]


@pytest.mark.parametrize("level", [1e-25, 1e25])
def test_any_level(level):
    link = slow_pass()
    assert data(link.receive(chunk * np.float32(level) for chunk in link.chunks())) == whole_frames(link)


def test_the_carrier_is_found_far_off_and_followed():
    link = slow_pass(offset_hz=-71e3, acceleration_m_s2=30, duration_s=2.6, clock_error_ppm=900)
    reception = link.receive(centre_hz=-30e3)
    assert data(reception) == whole_frames(link)
    assert len(reception.doppler) == 4
    for doppler in reception.doppler:
        assert doppler.offset_hz == pytest.approx(-71e3 - 8435e6 / c * 30 * doppler.receive_time_s, abs=0.05)
        assert doppler.range_rate_m_s is None


def test_coherent_doppler_gives_the_range_rate():
    beta = 3e3 / c
    link = slow_pass(offset_hz=7179e6 / 8 * ((1 - beta) / (1 + beta) - 1), duration_s=1.2)
    link.timing = replace(link.timing, turnaround=Fraction(1, 8))
    assert [doppler.range_rate_m_s for doppler in link.receive().doppler] == [pytest.approx(3e3, abs=0.01)]


def test_a_weak_slow_signal_under_acceleration():
    downlink = Downlink(symbol_rate_hz=1e3, frame_bytes=60, coding="concatenated")
    link = Pass(downlink, sample_rate_hz=40e3, duration_s=12, es_n0_db=3, acceleration_m_s2=3)
    assert data(link.receive()) == whole_frames(link)


def test_the_convolutional_code_loses_under_half_a_decibel():
    # An ideal receiver needs Eb/N0 = 3.4 dB for this rate of errors.
    rate, _ = bit_error_rate(eb_n0_db=3.9, duration_s=8)
    assert 0 < rate < 1e-4


@pytest.mark.parametrize("mode", ["telemetry", "regenerative"])
@pytest.mark.parametrize("kind", ["noise", "zeros", "tone"])
def test_nothing_comes_of_nothing(kind, mode):
    link = slow_pass(replace(SLOW, crc=False, mode=mode), chip_rate_hz=100e3)
    count = 4 * round(link.sample_rate_hz)
    samples = np.random.default_rng(0).standard_normal(2 * count, np.float32).view(np.complex64) * (
        kind != "zeros"
    )
    if kind == "tone":
        samples += 3 * np.exp(0.01j * np.arange(count))
    reception = link.receive([samples])
    assert not (reception.frames or reception.ranges or reception.doppler or reception.frame_errors)


def test_frames_that_fail_their_check_are_counted():
    link = slow_pass()
    receiver = GroundReceiver(replace(SLOW, randomizer="short"), Ground(), link.sample_rate_hz)
    reception = receive_all(receiver, link.chunks())
    assert not reception.frames
    assert reception.frame_errors == len(whole_frames(link))
    assert reception.locks[-1].frame


@pytest.fixture(scope="module", params=["telemetry", "regenerative"])
def reference(request):
    downlink = replace(SLOW, mode=request.param)
    link = slow_pass(downlink, duration_s=2, kind=Kind.CODE_PHASE, chip_rate_hz=100e3, es_n0_db=20)
    samples = link.samples()
    samples[560_000:] *= np.arange(len(samples) - 560_000) > 30_000
    return link, samples, link.receive([samples], chip_loop_bw_hz=10)


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(cuts=st.lists(st.integers(0, 620_000), max_size=30))
def test_chunks_change_nothing(reference, cuts):
    link, samples, whole = reference
    assert whole.frames and whole.ranges and whole.doppler
    assert link.receive(np.split(samples, sorted(cuts)), chip_loop_bw_hz=10) == whole


def test_a_recording_may_end_anywhere():
    link = slow_pass(replace(SLOW, mode="regenerative"), chip_rate_hz=100e3, duration_s=1.5, es_n0_db=20)
    samples = link.samples()
    for length in (0, 1, 2049, 20_481, 61_443, 409_601, 409_600 + 1027):
        assert np.all(abs(link.errors_ns(good(link.receive([samples[:length]], chip_loop_bw_hz=10)))) < 100)


@pytest.mark.parametrize(
    ("downlink", "ground", "named"),
    [
        (Downlink(symbol_rate_hz=4.2e6), Ground(), "downlink.symbol_rate_hz"),
        (Downlink(), Ground(centre_hz=437e6), "ground.centre_hz"),
        (Downlink(coding="rs", frame_bytes=227), Ground(), "downlink.frame_bytes"),
        (Downlink(symbol_rate_hz=100), Ground(symbol_loop_bw_hz=10), "ground.symbol_loop_bw_hz"),
    ],
)
def test_what_cannot_work_is_refused_by_name(downlink, ground, named):
    with pytest.raises(InputError, match=named):
        GroundReceiver(downlink, ground, 8e6)


def test_nan_is_named():
    link = slow_pass()
    samples = link.samples()
    samples[70_001] = np.nan
    with pytest.raises(InputError, match="70001"):
        link.receive([samples])
