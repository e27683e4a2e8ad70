"""The downlink's filters, against scipy's analogue Butterworth."""

import numpy as np
import pytest
from scipy import signal

from .test_downlink import COUNT, RATE_HZ, channel, received, rows


def butterworth(frequency_hz, bandwidth_hz):
    return signal.freqs(*signal.butter(6, 1, analog=True), np.atleast_1d(frequency_hz / bandwidth_hz))[1]


def filtered(bandwidth_hz, *motion, **keys):
    return channel(*motion, downlink__bandwidth_hz=bandwidth_hz, downlink__symbol_rate_hz=1e4, **keys)


@pytest.mark.parametrize("seed", range(8))
def test_a_sideband_has_the_gain_and_the_phase_of_both_filters_and_the_hold(seed):
    random = np.random.default_rng(seed)
    bandwidth_hz = 10 ** random.uniform(4.5, 6.4)
    tone_hz = round(random.uniform(0.2, 1.1) * bandwidth_hz, -2) * random.choice([-1, 1])
    motion = random.uniform(-12e3, 12e3), random.uniform(-20, 20)
    wave = 0.5 + 0.5 * np.exp(2j * np.pi * tone_hz / RATE_HZ * np.arange(COUNT))
    samples, position = received(filtered(bandwidth_hz, *motion, seed=seed), wave, *motion)
    samples, position = samples[-320_000:], position[-320_000:]
    gain = np.mean(samples * np.exp(-2j * np.pi * tone_hz / RATE_HZ * position)) / samples.mean()
    expected = butterworth(tone_hz, bandwidth_hz)[0] ** 2 * np.sinc(tone_hz / RATE_HZ)
    assert gain == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("bandwidth_hz", [100e3, 1e6, 3e6])
def test_the_noise_has_its_density_and_passes_the_receive_filter_alone(bandwidth_hz):
    samples, _ = received(
        filtered(bandwidth_hz, downlink__pt_n0_dbhz=72.6), np.ones(4 * COUNT, complex), 0, 0
    )
    carrier = samples[5000:].mean()
    frequencies_hz, density = signal.welch(
        samples[5000:] / carrier - 1, RATE_HZ, nperseg=1024, detrend=False, return_onesided=False
    )
    # The noise is drawn at the sample rate, so its aliases near half of that are not the analogue ones.
    inside = abs(frequencies_hz) < min(1.2 * bandwidth_hz, 0.3 * RATE_HZ)
    shape = sum(abs(butterworth(frequencies_hz + alias * RATE_HZ, bandwidth_hz)) ** 2 for alias in (-1, 0, 1))
    assert -10 * np.log10(np.mean((density / shape)[inside])) == pytest.approx(72.6, abs=0.1)


@pytest.mark.parametrize("coherent", [False, True])
def test_chunking_changes_nothing(coherent):
    random = np.random.default_rng(2)
    sent = rows(np.exp(2j * np.pi * random.random(COUNT)))
    one, other = (
        filtered(7e5, 9e3, 15, transponder__coherent=coherent, downlink__pt_n0_dbhz=80) for _ in "ab"
    )
    parts = [other.process(part) for part in np.split(sent, np.sort(random.integers(0, COUNT, 30)))]
    np.testing.assert_allclose(np.concatenate(parts), one.process(sent), atol=1e-5)
