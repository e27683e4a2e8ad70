"""The downlink channel, against waveforms whose arrival can be written down."""

import numpy as np
import pytest

from taus_models.channel import DownlinkChannel, UplinkGenerator
from taus_models.scenario.loading import load_scenario

C_M_S = 299_792_458
RATE_HZ = 8e6
COUNT = 400_000
MOTIONS = [(0, 0), (12e3, 20), (-12e3, 20), (5e3, -20)]


def channel(rate_m_s=0, ppm=0, **keys):
    keys = {name.replace("__", "."): value for name, value in keys.items()}
    motion = {"geometry.range_rate_m_s": rate_m_s, "transponder.clock_error_ppm": ppm}
    quiet = {"downlink.pt_n0_dbhz": 150}
    return DownlinkChannel(UplinkGenerator(load_scenario("paper", quiet | motion | keys)))


def rows(signal):
    return np.rint(2047 * np.stack([signal.real, signal.imag], axis=1)).astype(np.int16)


def received(link, signal, rate_m_s, ppm):
    """The station's samples with the carrier off, and the spacecraft's sample that each one saw."""
    samples = link.process(rows(signal))
    time_s = np.arange(len(samples)) / RATE_HZ
    position = (link.start_s + time_s) / (1 + rate_m_s / C_M_S) * RATE_HZ * (1 + ppm * 1e-6)
    return samples * np.exp(-2j * np.pi * link.offset_hz() * time_s), position


@pytest.mark.parametrize(("rate_m_s", "ppm"), MOTIONS)
@pytest.mark.parametrize("coherent", [False, True])
def test_edges_and_carrier_arrive_on_time(rate_m_s, ppm, coherent):
    link = channel(rate_m_s, ppm, transponder__coherent=coherent)
    beta, error = rate_m_s / C_M_S, ppm * 1e-6
    shift = (1 - beta) / (1 + beta) if coherent else (1 + error) / (1 + beta)
    assert link.offset_hz() == pytest.approx(7179e6 * 880 / 749 * (shift - 1), abs=1e-3)

    # A square wave of 16 samples, with an edge 0.3 into a sample, as the transponder weights it.
    n = np.arange(COUNT)
    wave = np.clip(2 * (4 - abs((n - 0.3 + 4) % 16 - 8)), -1, 1)
    spin = 7179e6 * 880 / 749 * ((1 - beta) / (1 + error) - 1) / RATE_HZ if coherent else 0
    samples, position = received(link, wave * np.exp(2j * np.pi * spin * n), rate_m_s, ppm)
    expected = np.interp(position, n, wave)
    carrier = np.mean(samples * expected) / np.mean(expected**2)
    assert abs(carrier) == pytest.approx(1, abs=1e-3)
    assert abs(samples / carrier - expected).max() < 2e-3
    assert len(samples) > COUNT - 1100


@pytest.mark.parametrize("seed", range(4))
def test_the_range_clock_is_not_skewed(seed):
    link = channel(downlink__mode="regenerative", seed=seed)
    turns = 1.043e6 / RATE_HZ
    samples, position = received(link, 0.5 + 0.5j * np.sin(2 * np.pi * turns * np.arange(COUNT)), 0, 0)
    clock = 4j * np.mean((samples / samples.mean() / 2).imag * np.exp(-2j * np.pi * turns * position))
    assert abs(np.angle(clock)) / (2 * np.pi * 1.043e6) < 0.2e-9
    assert abs(clock) == pytest.approx(1, abs=0.015)


def test_noise_density():
    samples = channel(downlink__pt_n0_dbhz=72.6).process(rows(np.ones(COUNT, complex)))
    assert 10 * np.log10(abs(samples.mean()) ** 2 / samples.var() * RATE_HZ) == pytest.approx(72.6, abs=0.05)


@pytest.mark.parametrize(("rate_m_s", "ppm"), [(2e5, -1000), (-2e5, 1000), (0, 0)])
def test_chunking_changes_nothing(rate_m_s, ppm):
    sent = np.random.default_rng(1).integers(-2047, 2047, (60_000, 2), np.int16)
    whole, pieces = (channel(rate_m_s, ppm, downlink__pt_n0_dbhz=70) for _ in range(2))
    parts = [pieces.process(part) for part in np.split(sent, [0, 1, 3, 1029, 1030, 5000, 40_000])]
    assert np.array_equal(np.concatenate(parts), whole.process(sent))


def test_the_true_doppler_is_the_mean_over_its_count(tmp_path):
    """A jerk of 6 m/s³ puts that 0.25 m/s above the rate in the middle of a second."""
    table = tmp_path / "range.csv"
    table.write_text("time_s,range_m\n" + "".join(f"{t},{1e6 + t**3}\n" for t in range(12)))
    link = channel(geometry__range_table=str(table), duration_s=5, transponder__coherent=True)
    extra_hz = link.offset_hz(2.0, 1.0) - link.offset_hz(2.0)
    assert extra_hz == pytest.approx(-2 * 0.25 / C_M_S * link.carrier_hz, rel=1e-4)
