"""The uplink generator, against equation 1 written out independently."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from scipy.special import j0, j1

from taus_models.channel import UplinkGenerator
from taus_models.channel.kernels import add_noise
from taus_models.ranging.codes import PERIOD_CHIPS, chips, correlations
from taus_models.scenario.loading import load_scenario

C_M_S = 299_792_458
AU_M = 149_597_870_700
CLEAN = {"uplink.pr_n0_dbhz": 150, "transponder.adc_rms_lsb": 1000}
MOVING = {
    "geometry.range_rate_m_s": -12e3,
    "geometry.acceleration_m_s2": 3,
    "transponder.clock_error_ppm": 20,
}


def generator(keys, **options):
    return UplinkGenerator(load_scenario("paper", keys), **options)


def baseband(uplink, count):
    """Samples with the carrier, worked out from the scenario alone, taken off."""
    scenario = uplink.scenario
    samples = uplink.read(count) @ np.array([1, 1j])
    error = scenario.transponder.clock_error_ppm * 1e-6
    time_s = np.arange(count) / (scenario.transponder.sample_rate_hz * (1 + error))
    moved_m = scenario.geometry.range_rate_m_s * time_s + scenario.geometry.acceleration_m_s2 * time_s**2 / 2
    samples *= np.exp(2j * np.pi * scenario.uplink.carrier_hz * (moved_m / C_M_S + error * time_s))
    return samples * np.exp(-1j * np.angle(samples.mean()))


def test_chunking_changes_nothing():
    keys = MOVING | {"uplink.command_index_rad": 0.5, "uplink.pr_n0_dbhz": 70}
    pieces = generator(keys)
    sizes = (1, 0, 1023, 1024, 7, 30_000, 2048, 5)
    joined = np.concatenate([pieces.read(size) for size in sizes])
    assert joined.dtype == np.int16
    assert np.array_equal(joined, generator(keys).read(sum(sizes)))
    assert not np.array_equal(joined, generator(keys | {"seed": 2}).read(sum(sizes)))


def test_noise_is_white_and_gaussian():
    count = 1 << 22
    re, im = np.zeros((2, count), np.float32)
    add_noise(re, im, np.uint64(12345), 0, 1.0)
    limit = 4.5 / np.sqrt(count)
    for part in (re.astype(float), im.astype(float)):
        assert abs(part.mean()) < limit
        assert abs(part.var() - 1) < limit * np.sqrt(2)
        assert abs(stats.kurtosis(part)) < limit * np.sqrt(24)
        assert stats.kstest(part[:500_000], "norm").pvalue > 1e-3
        expected = 2 * stats.norm.sf(4) * count
        assert abs(np.sum(abs(part) > 4) - expected) < 4 * np.sqrt(expected)
    assert abs(np.mean(re * im)) < limit
    # A line in the spectrum would stand out of the exponential law of the bins.
    assert np.max(abs(np.fft.fft(re + 1j * im.astype(float))) ** 2) / (2 * count) < np.log(count) + 8


@pytest.mark.parametrize("shape", ["sine", "square"])
@pytest.mark.parametrize("samples_a_chip", [3, 4, 5, 8 / 2.086, 40])
def test_the_code_stands_where_the_truth_says(shape, samples_a_chip):
    """Also at integer ratios, where aliased harmonics would not average out."""
    keys = CLEAN | {"uplink.chip_shape": shape, "uplink.chip_rate_hz": 2e6}
    uplink = generator(keys | {"transponder.sample_rate_hz": 2e6 * samples_a_chip})
    count = 600_000
    ranging = baseband(uplink, count).imag * np.hanning(count)
    phase = uplink.code_phase_chips(np.arange(count))
    clock = np.sum(ranging * np.exp(-1j * np.pi * phase)) * 1j
    assert abs(np.angle(clock) / np.pi / 2e6) < 0.05e-9
    middle = abs(phase % 1 - 0.5) < 0.25
    inner = middle & (np.hanning(count) > 0)
    assert np.array_equal(np.sign(ranging[inner]), chips("T4B")[phase[inner].astype(int)])


@pytest.mark.parametrize("shape", ["sine", "square"])
@pytest.mark.parametrize("command_rad", [0, 0.6])
def test_powers_are_those_of_the_specification(shape, command_rad):
    keys = {"uplink.chip_shape": shape, "uplink.pr_n0_dbhz": 66, "uplink.command_index_rad": command_rad}
    count = 2_000_000
    noisy = generator(keys | MOVING)
    samples = baseband(noisy, count)
    clock = np.mean(samples.imag * np.sin(np.pi * noisy.code_phase_chips(np.arange(count))))
    if shape == "sine":
        carrier, ranging = j0(np.sqrt(2) * 0.7) ** 2, 2 * j1(np.sqrt(2) * 0.7) ** 2
        in_clock = 1.0
    else:
        carrier, ranging = np.cos(0.7) ** 2, np.sin(0.7) ** 2
        in_clock = 8 / np.pi**2
    ranging_power = 2 * clock**2 / correlations("T4B")[0] ** 2 / in_clock
    total_power = ranging_power / ranging / j0(np.sqrt(2) * command_rad) ** 2
    assert abs(samples.mean()) ** 2 / ranging_power == pytest.approx(carrier / ranging, rel=0.02)
    density = (2 * 400**2 - total_power) / 8e6
    assert 10 * np.log10(ranging_power / density) == pytest.approx(66, abs=0.1)
    assert samples.real.std() ** 2 + samples.imag.std() ** 2 + abs(samples.mean()) ** 2 == pytest.approx(
        2 * 400**2, rel=0.06
    )


def test_commands_ride_on_their_subcarrier():
    uplink = generator(CLEAN | {"uplink.command_index_rad": 0.5, "uplink.signal": "carrier"})
    phase = np.angle(baseband(uplink, 800_000))
    bits = (phase * np.sqrt(2) * np.sin(2 * np.pi * 16e3 * np.arange(800_000) / 8e6)).reshape(200, -1).mean(1)
    assert abs(bits) == pytest.approx(0.5, rel=0.01)
    assert 70 < np.sum(bits > 0) < 130


def test_code_phase_keeps_picoseconds_at_50_au_after_a_day():
    uplink = generator(MOVING | {"geometry.range_m": 50 * AU_M, "geometry.acceleration_m_s2": 0.01})
    sample = 86_400 * 8_000_000 + 12_345
    time_s = sample / (8_000_000 * (1 + Fraction(20e-6)))
    range_m = 50 * AU_M - 12_000 * time_s + Fraction(0.01) / 2 * time_s**2
    exact = (time_s - range_m / C_M_S - uplink.epoch_s) * 2_086_000 % PERIOD_CHIPS
    assert abs(uplink.code_phase_chips(sample) - exact) / 2.086e6 < 1e-13
    assert abs(uplink.round_trip_s(float(time_s)) - 2 * range_m / C_M_S) < 1e-13


def test_the_prediction_is_a_little_off_unless_the_scenario_sets_it():
    uplink = generator(MOVING)
    assert uplink.offset_hz() == pytest.approx(7179e6 * (12e3 / C_M_S - 20e-6) / (1 + 20e-6))
    assert abs(uplink.centre_hz - uplink.offset_hz()) == pytest.approx(300)
    assert generator(MOVING | {"transponder.expected_offset_hz": 5}).centre_hz == 5


def test_absent_signals():
    assert not generator({"uplink.signal": "none"}).read(5000).any()
    noise = generator({"uplink.signal": "noise", "uplink.pr_n0_dbhz": 90}).read(1 << 18)
    assert noise.std() == pytest.approx(400, rel=0.01)
    assert abs(noise.mean(axis=0)).max() < 4
    assert baseband(generator(CLEAN | {"uplink.signal": "carrier"}), 5000).std() < 1


def test_the_converter_clips_at_12_bits():
    samples = generator({"transponder.adc_rms_lsb": 3000}).read(5000)
    assert (samples.min(), samples.max()) == (-2048, 2047)


def test_a_code_shift_moves_samples_and_truth_together():
    plain = generator(CLEAN)
    shifted = generator(CLEAN, code_shift=lambda time_s: np.where(time_s < 1e-3, 0, 7.0))
    before, after = baseband(plain, 40_000), baseband(shifted, 40_000)
    assert abs(before[:8000] - after[:8000]).max() < 20
    assert np.mean(before.imag[9000:] * after.imag[9000:]) < -0.8 * before.imag.var()
    assert shifted.code_phase_chips(20_000) - plain.code_phase_chips(20_000) == pytest.approx(7)
    assert float(plain.round_trip_s(1) - shifted.round_trip_s(1)) == pytest.approx(7 / 2.086e6)
