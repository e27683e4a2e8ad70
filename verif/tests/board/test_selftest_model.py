"""The self-test's uplink and settings, and the converters' models, against ideal mathematics."""

import math

import numpy as np
import pytest

from taus_models.board import design
from taus_models.board.converters import down_convert, from_codes, to_codes, up_convert
from taus_models.board.selftest import SelfTest
from taus_models.board.uplink import SelfTestUplink
from taus_models.core.options import BuildOptions
from taus_models.errors import InputError
from taus_models.ranging import codes
from taus_models.transponder import Transponder
from taus_models.transponder.measure import queue

RATE_HZ = 12e6


def complex_of(samples):
    return samples[:, 0] + 1j * samples[:, 1]


def test_uplink_is_equation_1():
    n = np.arange(200, 50_000)
    chips = (n - design.EPOCH_SAMPLE - 1234 / 64) / 4
    ranging = codes.chips("T4B")[np.floor(chips).astype(int) % codes.PERIOD_CHIPS] * np.sin(
        np.pi * (chips % 1)
    )
    # The table of phasors is addressed by truncation, which turns the carrier back by half its step.
    phase = math.tau * (n * -5000 / 2**24 - 1 / 512) + 0.7 * math.sqrt(2) * ranging
    got = complex_of(SelfTestUplink(1234, -5000, 255, False).read(50_000))[n]
    assert np.abs(got / (255 * 127 / 32) - np.exp(1j * phase)).max() < math.pi / 256 + 1 / 127


def test_noise_is_white_and_chunks_do_not_matter():
    count = 1 << 18
    whole = SelfTestUplink(5, 7, 0, True).read(count)
    pieces = SelfTestUplink(5, 7, 0, True)
    assert np.array_equal(np.concatenate([pieces.read(n) for n in (1, 999, count - 1000)]), whole)
    power = np.abs(np.fft.fft(complex_of(whole))) ** 2 / count / (2 * 1024**2 / 3)
    assert power.reshape(64, -1).mean(axis=1) == pytest.approx(1, abs=5 / math.sqrt(count / 64))
    assert power.max() < math.log(count) + 7


@pytest.mark.parametrize(
    ("delay_s", "offset_hz", "pr_n0_dbhz"), [(0, 0, math.inf), (0.2345678901, -1500, 68), (7.77e-6, 1200, 45)]
)
def test_model_measures_the_delay(delay_s, offset_hz, pr_n0_dbhz, monkeypatch):
    etas, field = [], queue.MeasurementQueue.field
    monkeypatch.setattr(queue.MeasurementQueue, "field", lambda *call: etas.extend(call[2]) or field(*call))
    test = SelfTest.nearest(RATE_HZ, delay_s, offset_hz, pr_n0_dbhz)
    uplink = SelfTestUplink(test.delay, test.offset, test.signal, test.noise)
    model = Transponder(test.configuration(BuildOptions.only(), RATE_HZ))
    for _ in range(round(test.lock_samples + 2 * design.PERIOD_SAMPLES) >> 19):
        if not etas:
            model.process(uplink.read(1 << 19))
    assert test.delay_samples == pytest.approx(delay_s * RATE_HZ, abs=1 / 128)
    assert abs(test.error_samples(etas[0])) < test.tolerance_samples


@pytest.mark.parametrize(
    "wrong",
    [{"delay_s": -1e-9}, {"delay_s": 0.4}, {"offset_hz": math.nan}, {"offset_hz": 2e3}, {"pr_n0_dbhz": 5}],
)
def test_settings_beyond_the_uplink_are_refused(wrong):
    with pytest.raises(InputError, match=r"choose|within"):
        SelfTest.nearest(RATE_HZ, **wrong)


@pytest.mark.parametrize("bits", [4, 8, 10, 11])
def test_codes_are_symmetric_and_survive_the_round_trip(bits):
    every = np.arange(1 << bits)
    values = from_codes(every, bits)
    assert (values[-1], values.tolist()) == (2047, (-values[::-1]).tolist())
    assert np.array_equal(to_codes(values, bits), every)


def test_real_if_has_the_stated_gain_and_delays():
    n, cycles = np.arange(4000), 0.02
    tone = 1500 * np.exp(1j * math.tau * cycles * n)
    real = up_convert(np.round(np.stack([tone.real, tone.imag], axis=1)).astype(np.int16))
    half_late = tone * np.exp(-1j * math.pi * cycles) * math.cos(math.pi * cycles)
    assert np.abs(real - (half_late * 1j**n).real)[1:].max() < 2
    gain = np.mean(complex_of(down_convert(real))[100:] / half_late[100:])
    assert gain == pytest.approx(np.exp(-1j * math.tau * cycles) * math.cos(math.pi * cycles) ** 2, abs=1e-3)
