"""Signals as radios give them: preambles, two samples a symbol, and the uninverted code."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from taus_models.ranging.field import Kind
from taus_models.scenario.schema import Downlink

from .generator import Pass, channel_symbols, convolve

CUBESAT = Downlink(symbol_rate_hz=9600, frame_bytes=64, randomizer="short")


def burst(seed, downlink=CUBESAT, pattern=(0, 1), preamble_symbols=None, frames=6, **changes):
    """A preamble, some frames and a postamble, at a random offset and level."""
    random = np.random.default_rng(seed)
    length = preamble_symbols or int(10 ** random.uniform(2, 4))
    duration_s = (length + frames * downlink.frame_symbols + 500) / downlink.symbol_rate_hz
    drawn = {"offset_hz": random.uniform(-4e3, 4e3), "es_n0_db": random.uniform(13, 30)}
    link = Pass(downlink, duration_s + 1, 48e3, seed=seed, **drawn | changes)
    link.duration_s, link.first_symbol, link.frames = duration_s, 2 + random.uniform(), link.frames[:frames]
    idle = np.resize(np.array(pattern, np.int8) * 2 - 1, length + 600)
    # One byte more flushes the convolutional encoder.
    sent = channel_symbols([*link.frames, link.frames[0]], downlink)[: frames * downlink.frame_symbols + 16]
    link.symbols = np.concatenate([idle[:length], sent, idle[:600]])
    return link


def data(reception):
    return [frame.data for frame in reception.frames]


@pytest.mark.parametrize("seed", range(20))
def test_a_0101_preamble_of_any_length_costs_no_frame(seed):
    link = burst(seed)
    reception = link.receive(doppler_interval_s=0.05)
    assert data(reception) == link.frames
    assert reception.doppler[-1].offset_hz == pytest.approx(link.offset_hz, abs=2)


@pytest.mark.parametrize("seed", range(8))
def test_nor_does_one_that_went_through_the_convolutional_code(seed):
    pattern = convolve(np.resize(np.array([0, 1], np.uint8), 16))[-4:]
    link = burst(seed, replace(CUBESAT, coding="convolutional"), pattern)
    assert data(link.receive()) == link.frames


@pytest.mark.parametrize("seed", range(4))
def test_nor_one_in_real_samples_at_baseband(seed):
    link = burst(seed, offset_hz=0)
    link.phase = 0
    assert data(link.receive([link.samples().real.astype(np.complex64)])) == link.frames


@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.parametrize("per_symbol", [2, 2.0005, 2.083, 2.25, 2.4, 2.49])
def test_two_samples_a_symbol_give_frames_in_their_places_and_no_range(per_symbol, filtered):
    downlink = Downlink(symbol_rate_hz=50e3, frame_bytes=100)
    seed, factor = round(per_symbol * 1e4), 4 if filtered else 1
    rate_hz = per_symbol * downlink.symbol_rate_hz
    link = Pass(downlink, 1, factor * rate_hz, 16, 3e3, kind=Kind.CODE_PHASE, seed=seed, clock_error_ppm=30)
    samples = resample_poly(link.samples(), 1, factor).astype(np.complex64)
    link.sample_rate_hz = rate_hz
    reception = link.receive([samples], doppler_interval_s=0.25)
    assert len(reception.frames) >= len(link.frames) - 4
    assert data(reception) == link.frames[1 : 1 + len(reception.frames)]
    markers = [link.symbol_at(frame.marker_time_s) for frame in reception.frames]
    assert markers == pytest.approx(downlink.frame_symbols * np.arange(1, len(markers) + 1), abs=0.1)
    assert reception.doppler[0].offset_hz == pytest.approx(3e3, abs=0.2)
    assert not reception.ranges


@pytest.mark.parametrize("nasa_order", [False, True])
def test_the_uninverted_code_is_decoded_when_it_is_named(nasa_order):
    downlink = Downlink(symbol_rate_hz=50e3, frame_bytes=100, coding="convolutional")
    link = Pass(downlink, 0.3, 310e3, es_n0_db=4, nasa_order=nasa_order)
    link.symbols[0 if nasa_order else 1 :: 2] *= -1
    order = "nasa-dsn-uninverted" if nasa_order else "ccsds-uninverted"
    assert data(link.receive(convolutional_order=order)) == link.frames[1:9]
    assert not link.receive().frames
