"""The radio's faults and the station's habits, measured in the samples."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.special import j0

from taus_models.channel import DownlinkChannel, UplinkGenerator
from taus_models.errors import InputError
from taus_models.ranging.codes import PERIOD_CHIPS
from taus_models.scenario.loading import load_scenario

C_M_S = 299_792_458
CARRIER_HZ, CHIP_RATE_HZ, RATE_HZ, TURNAROUND = 7179e6, 200e3, 800e3, 880 / 749
SLOW = {"uplink.chip_rate_hz": CHIP_RATE_HZ, "transponder.sample_rate_hz": RATE_HZ}
CLEAN = {"uplink.pr_n0_dbhz": 150, "transponder.adc_rms_lsb": 1000, "downlink.pt_n0_dbhz": 150}
EVERYTHING = {
    "uplink.pr_n0_dbhz": 60,
    "uplink.command_index_rad": 0.5,
    "uplink.command_start_s": 0.02,
    "uplink.ranging_start_s": 0.05,
    "uplink.sweep_hz": 30,
    "uplink.sweep_rate_hz_s": 2000,
    "uplink.fade_db": 5,
    "uplink.fade_rate_db_s": 70,
    "transponder.dc_offset_lsb": 65,
    "transponder.iq_gain_error_db": 0.5,
    "transponder.iq_phase_error_deg": 3,
    "transponder.spur_db": 3,
    "transponder.converter_error_ppm": -1000,
    "transponder.clock_error_ppm": -1000,
    "transponder.if_hz": 20e3,
    "transponder.oscillator": "tcxo",
    "transponder.coherent": True,
    "geometry.sun_angle_deg": 6,
    "geometry.range_rate_m_s": 2e5,
}

each_seed = pytest.mark.parametrize("seed", range(3))


def generator(keys):
    return UplinkGenerator(load_scenario("paper", SLOW | keys))


def read(uplink, count):
    return uplink.read(count) @ np.array([1, 1j])


def line(samples, frequency_hz):
    window = np.hanning(len(samples))
    return np.average(
        samples * np.exp(-2j * np.pi * frequency_hz / RATE_HZ * np.arange(len(samples))), weights=window
    )


def wrapped(values, period):
    return (values + period / 2) % period - period / 2


@each_seed
def test_chunking_changes_nothing(seed):
    sizes = np.random.default_rng(seed).integers(0, 5000, 40)
    keys = EVERYTHING | {"seed": seed, "transponder.spur_db": None if seed else 3}
    # The clock's error is in the carrier's offset, so the spur needs one that the samples can hold.
    keys |= {} if seed else {"transponder.clock_error_ppm": 5, "geometry.range_rate_m_s": 1e3}
    whole, pieces = generator(keys), generator(keys)
    samples, parts = whole.read(sizes.sum()), [pieces.read(size) for size in sizes]
    assert np.array_equal(np.concatenate(parts), samples)
    downlink = DownlinkChannel(pieces)
    received = np.concatenate([downlink.process(part) for part in parts])
    assert len(received) > 0.95 * len(samples)
    assert np.array_equal(received, DownlinkChannel(whole).process(samples))


@each_seed
def test_dc_and_imbalance_act_on_signal_and_noise_alike(seed):
    dc_lsb, gain_db, skew_deg = np.random.default_rng(seed).uniform((20, -2, -10), (200, 2, 10))
    keys = {"seed": seed, "uplink.pr_n0_dbhz": 55, "transponder.adc_rms_lsb": 300, "transponder.if_hz": 9e3}
    faults = {
        "transponder.dc_offset_lsb": dc_lsb,
        "transponder.iq_gain_error_db": gain_db,
        "transponder.iq_phase_error_deg": skew_deg,
    }
    sound, faulty = generator(keys).read(100_000), generator(keys | faults).read(100_000)
    inputs = np.column_stack([sound, np.ones(len(sound))])
    fit = np.linalg.lstsq(inputs, faulty)[0]
    assert abs(inputs @ fit - faulty).max() < 1.3  # two roundings
    i_axis, q_axis = fit[0] + 1j * fit[1]
    assert np.hypot(*fit[2]) == pytest.approx(dc_lsb, abs=0.02)
    assert 20 * np.log10(abs(q_axis / i_axis)) == pytest.approx(gain_db, abs=1e-3)
    assert 90 - np.angle(q_axis / i_axis, deg=True) == pytest.approx(skew_deg, abs=1e-2)
    assert np.sqrt(faulty.var(axis=0).mean()) == pytest.approx(300, rel=0.01)


def test_the_seed_turns_the_dc_offset():
    keys = {"transponder.dc_offset_lsb": 500, "transponder.adc_rms_lsb": 1}
    offsets = [read(generator(keys | {"seed": seed}), 1000).mean() for seed in range(30)]
    assert np.abs(offsets) == pytest.approx(500, abs=0.5) and abs(np.mean(offsets)) < 250


@pytest.mark.parametrize("signal", ["ranging", "carrier", "noise"])
def test_the_spur_stands_beside_the_carrier(signal):
    spur_db, spur_hz = np.random.default_rng(len(signal)).uniform((-5, -900), (15, -100))
    keys = {"uplink.pr_n0_dbhz": 70, "geometry.range_rate_m_s": 300, "transponder.if_hz": 5e4}
    keys |= {"transponder.spur_db": spur_db, "transponder.spur_hz": spur_hz, "uplink.signal": signal}
    uplink = generator(keys)
    samples = read(uplink, 400_000)
    spur, carrier = (abs(line(samples, uplink.offset_hz() + hz)) ** 2 for hz in (spur_hz, 0))
    expected = {"ranging": 1, "carrier": j0(np.sqrt(2) * 0.7) ** -2, "noise": 0}[signal]
    assert carrier / spur * 10 ** (spur_db / 10) == pytest.approx(expected, abs=0.02)
    assert np.mean(abs(samples) ** 2) == pytest.approx(2 * 400**2, rel=0.02)


def test_no_signal_is_zeros_whatever_the_faults():
    keys = {"uplink.signal": "none", "transponder.spur_db": 10, "transponder.dc_offset_lsb": 50}
    assert not generator(keys).read(5000).any()


def moving(seed):
    """Random motion, clocks, tuning and sweep, which turns twice or more and ends within 1.5 s."""
    random = np.random.default_rng(seed)
    spans = {
        "geometry.range_rate_m_s": (-3e3, 3e3),
        "transponder.clock_error_ppm": (-10, 10),
        "transponder.converter_error_ppm": (-50, 50),
        "transponder.if_hz": (-1e5, 1e5),
        "uplink.sweep_hz": (100, 120),
        "uplink.sweep_rate_hz_s": (800, 1000),
        "uplink.sweep_start_s": (-0.2, 0.2),
    }
    return CLEAN | {key: random.uniform(*span) for key, span in spans.items()} | {"uplink.sweep_count": 2}


@each_seed
def test_carrier_and_code_follow_the_sweep_on_the_converter_s_clock(seed):
    keys = moving(seed)
    uplink, numbers = generator(keys), np.arange(1_200_000)
    beta, error = keys["geometry.range_rate_m_s"] / C_M_S, keys["transponder.clock_error_ppm"] * 1e-6
    time_s = numbers / RATE_HZ / (1 + error) / (1 + keys["transponder.converter_error_ppm"] * 1e-6)
    peak_hz, start_s = keys["uplink.sweep_hz"], keys["uplink.sweep_start_s"]
    corners_s = start_s - beta * max(start_s, 0) + peak_hz / keys["uplink.sweep_rate_hz_s"] * np.arange(9)
    grid_s = np.linspace(-0.3, 1.7, 400_001)
    sweep_hz = np.interp(grid_s, corners_s, peak_hz * np.array([0, 1, 0, -1, 0, 1, 0, -1, 0]))
    swept = np.interp(time_s * (1 - beta), grid_s, cumulative_trapezoid(sweep_hz, grid_s, initial=0))
    turns = swept - CARRIER_HZ * (beta + error) * time_s + keys["transponder.if_hz"] * numbers / RATE_HZ
    phase = uplink.code_phase_chips(numbers)
    sent_s = time_s * (1 - beta) + swept / CARRIER_HZ - float(uplink.epoch_s + uplink.light_time.up.start_s)

    assert abs(uplink.time_s(numbers) - time_s).max() < 1e-14
    assert abs(wrapped(phase - sent_s * CHIP_RATE_HZ, PERIOD_CHIPS)).max() / CHIP_RATE_HZ < 1e-13
    assert abs(uplink.offset_hz(numbers[:-1:997] + 0.5) - np.diff(turns)[::997] * RATE_HZ).max() < 0.01
    samples = read(uplink, len(numbers)) * np.exp(-2j * np.pi * turns)
    samples *= np.exp(-1j * np.angle(samples.mean()))
    for part, chips in zip(np.split(samples, 12), np.split(phase, 12), strict=True):
        assert abs(np.angle(part.mean())) < 0.01
        clock = 1j * np.sum(part.imag * np.hanning(len(part)) * np.exp(-1j * np.pi * chips))
        assert abs(np.angle(clock)) / np.pi < 1e-3


@each_seed
@pytest.mark.parametrize("coherent", [False, True])
def test_the_downlink_s_symbols_follow_the_converter_and_its_carrier_does_not(seed, coherent):
    keys = moving(seed) | {"transponder.coherent": coherent}
    uplink, numbers = generator(keys), np.arange(500_000)
    downlink = DownlinkChannel(uplink)
    wave = np.clip(2 * (4 - abs((numbers + 3.7) % 16 - 8)), -1, 1)
    spin = (uplink.offset_hz(numbers) - keys["transponder.if_hz"]) * TURNAROUND * coherent / RATE_HZ
    sent = 2047 * wave * np.exp(2j * np.pi * cumulative_trapezoid(spin, initial=0))
    samples = downlink.process(np.rint(np.stack([sent.real, sent.imag], axis=1)).astype(np.int16))

    time_s = np.arange(len(samples)) / RATE_HZ
    beta = keys["geometry.range_rate_m_s"] / C_M_S
    fast = (1 + keys["transponder.clock_error_ppm"] * 1e-6) * (
        1 + keys["transponder.converter_error_ppm"] * 1e-6
    )
    expected = np.interp((downlink.start_s + time_s) / (1 + beta) * RATE_HZ * fast, numbers, wave)
    coarse_s = np.linspace(0, time_s[-1], 2000)
    offset_hz = np.interp(time_s, coarse_s, [downlink.offset_hz(at_s) for at_s in coarse_s])
    turns = cumulative_trapezoid(offset_hz, time_s, initial=0)
    samples = samples * np.exp(-2j * np.pi * turns)
    assert abs(samples / (np.mean(samples * expected) / np.mean(expected**2)) - expected).max() < 5e-3
    assert downlink.offset_hz(time_s[-1] / 2, time_s[-1]) == pytest.approx(turns[-1] / time_s[-1], abs=1e-3)


@each_seed
def test_the_station_switches_modulation_on_at_the_same_total_power(seed):
    command_s, ranging_s = np.random.default_rng(seed).permutation([0.1, 0.2]) + 0.003 * seed
    keys = CLEAN | {"uplink.command_index_rad": 0.5, "seed": seed}
    order = {"uplink.command_start_s": command_s, "uplink.ranging_start_s": ranging_s}
    samples, usual = read(generator(keys | order), 240_000), read(generator(keys), 240_000)
    first, second = (round(at_s * RATE_HZ) for at_s in sorted((command_s, ranging_s)))
    assert abs(samples[:first]) == pytest.approx(1000 * np.sqrt(2), abs=1.5) and samples[:first].std() < 1
    kept = j0(np.sqrt(2) * (0.5 if command_s < ranging_s else 0.7))
    assert abs(samples[first + 1024 : second].mean()) == pytest.approx(1000 * np.sqrt(2) * kept, rel=2e-3)
    assert np.array_equal(samples[second + 1024 :], usual[second + 1024 :])


@each_seed
def test_the_level_falls_under_the_gain_control(seed):
    depth_db, rate_db_s, start_s = np.random.default_rng(seed).uniform((8, 30, 0.1), (15, 40, 0.3))
    keys = {"uplink.fade_db": depth_db, "uplink.fade_rate_db_s": rate_db_s, "uplink.fade_start_s": start_s}
    uplink = generator(keys | {"uplink.pr_n0_dbhz": 70, "uplink.signal": "carrier"})
    parts = read(uplink, 800_000).reshape(50, -1)
    snr_db = 10 * np.log10(abs(parts.mean(axis=1)) ** 2 / parts.var(axis=1))
    fallen_db = np.clip(((np.arange(50) + 0.5) / 50 - start_s) * rate_db_s, 0, depth_db)
    assert snr_db - snr_db[:4].mean() == pytest.approx(-fallen_db, abs=0.25)
    assert np.sqrt(np.mean(abs(parts) ** 2, axis=1) / 2) == pytest.approx(400, rel=0.02)


@pytest.mark.parametrize(
    "keys",
    [
        {"transponder.if_hz": -4e5},
        {"uplink.sweep_hz": 3e5, "transponder.if_hz": 2e5},
        {"uplink.sweep_hz": 1e-3},
        {"transponder.spur_hz": 5e5, "transponder.spur_db": 0},
    ],
    ids=str,
)
def test_what_the_samples_cannot_hold_is_refused_by_name(keys):
    with pytest.raises(InputError, match=f"^{next(iter(keys))}"):
        generator(keys)
