"""Markers timed from decoded frames, on signals that neither the transponder nor the channel made."""

from dataclasses import replace
from math import pi, sin, sqrt

import numpy as np
import pytest

from taus_models.ground.decoding.encoding import sent_symbols
from taus_models.ground.demodulation.equaliser import Equaliser
from taus_models.ground.demodulation.residual import Sidebands
from taus_models.ground.frame_timing import edges
from taus_models.ground.frame_timing.fit import SYMBOL, TIME, WEIGHT, fit
from taus_models.ground.frame_timing.half_cycle import HalfCyclePick
from taus_models.ground.ranging.losses import LOST_SAMPLES
from taus_models.ranging.field import Kind
from taus_models.scenario.schema import Downlink
from taus_models.theory.frame_timing import SLICES, SPAN

from .generator import channel_symbols, good
from .shaped import ShapedPass, butterworth

RATE_HZ = 400e3
SUBCARRIER = {"symbol_rate_hz": 5e3, "subcarrier_hz": 20e3}
WAVEFORMS = {
    "bpsk": {"symbol_rate_hz": 40e3, "bandwidth_hz": 40e3},
    "bpsk, wide filters": {"symbol_rate_hz": 9.7e3, "bandwidth_hz": 90e3},
    "nrz": {"symbol_rate_hz": 31e3, "bandwidth_hz": 50e3, "modulation": "nrz"},
    "bi-phase": {"symbol_rate_hz": 20e3, "bandwidth_hz": 45e3, "modulation": "bi-phase"},
    "bi-phase, unfiltered": {"symbol_rate_hz": 13e3, "modulation": "bi-phase"},
    "square": SUBCARRIER | {"bandwidth_hz": 90e3},
    "square, its fundamental": SUBCARRIER | {"bandwidth_hz": 30e3},
    "square, unfiltered": SUBCARRIER,
    "sine": SUBCARRIER | {"bandwidth_hz": 60e3, "subcarrier_shape": "sine"},
}


def drawn(keys, name, duration_s=3.0, es_n0_db=45.0, **own):
    random = np.random.default_rng([*name.encode()])
    return ShapedPass(
        Downlink(**({"frame_bytes": 40} | keys)),
        duration_s,
        RATE_HZ,
        es_n0_db,
        offset_hz=random.uniform(300, 3e3),
        range_rate_m_s=random.uniform(-12e3, 12e3),
        acceleration_m_s2=random.uniform(-0.3, 0.3),
        clock_error_ppm=random.uniform(20, 60),
        kind=Kind.CODE_PHASE,
        seed=int(random.integers(1 << 32)),
        **own,
    )


def judged(link, chunks=None, **ground):
    """The good ranges' errors and their σ. None may be wrong."""
    ranges = good(link.receive(chunks, **ground))
    errors_ns, sigmas_ns = link.errors_ns(ranges), np.array([each.sigma_ns for each in ranges])
    assert (abs(errors_ns) < 6 * sigmas_ns + 2).all()
    return errors_ns, sigmas_ns


@pytest.mark.extended
@pytest.mark.parametrize("name", WAVEFORMS)
def test_the_filters_delay_comes_off_by_their_design(name):
    """It is 14 to 50 µs here, so 2 ns is a part in 7,000 or less."""
    errors_ns, _ = judged(drawn(WAVEFORMS[name], name), symbol_loop_bw_hz=5)
    assert len(errors_ns) > 10 and abs(errors_ns.mean()) < 2


@pytest.mark.parametrize("name", ["square", "sine", "bi-phase"])
def test_a_subcarrier_of_the_other_sign_gives_the_same_ranges(name):
    link = drawn(WAVEFORMS[name], name)
    link.hand = -1
    errors_ns, _ = judged(link, symbol_loop_bw_hz=5)
    assert len(errors_ns) > 10 and abs(errors_ns.mean()) < 2


def test_the_size_of_the_chunks_changes_no_range():
    link = drawn(WAVEFORMS["square"], "chunks", es_n0_db=20)
    samples = link.samples()
    whole = link.receive([samples], symbol_loop_bw_hz=5).ranges
    chunks = np.split(samples, np.sort(link.random.integers(0, len(samples), 50)))
    assert whole and link.receive(chunks, symbol_loop_bw_hz=5).ranges == whole


@pytest.mark.extended
@pytest.mark.parametrize("name", ["bpsk", "square"])
def test_near_a_turbo_code_s_threshold_the_jitter_is_near_the_bound(name):
    keys = WAVEFORMS[name] | {"coding": "turbo-1/2", "frame_bytes": 223}
    if name == "square":
        keys |= {"symbol_rate_hz": 10e3, "subcarrier_hz": 20e3, "bandwidth_hz": 80e3}
    link = drawn(keys, name, 20.0, es_n0_db=2.0)
    down, bandwidth_hz = link.downlink, 2.0
    errors_ns, sigmas_ns = judged(link, symbol_loop_bw_hz=bandwidth_hz)
    density_hz = (
        10**0.2 * down.symbol_rate_hz * (sin(down.telemetry_index_rad) ** 2 if name == "square" else 1)
    )
    beta2 = (
        32 * 2 * down.subcarrier_hz**2 if name == "square" else 4 * down.symbol_rate_hz * down.bandwidth_hz
    )
    bound_ns = 1e9 * sqrt(bandwidth_hz / density_hz / beta2)
    # Some 50 independent ranges give the jitter to ±30 % at 3 σ. `make downlink` holds it closer.
    assert len(errors_ns) > 40
    assert 0.7 < errors_ns.std() / bound_ns < 1.3 * 10 ** (1.5 / 20)
    assert 0.7 < errors_ns.std() / sigmas_ns.mean() < 1.3


@pytest.mark.parametrize("seed", range(4))
def test_no_range_is_good_on_the_wrong_half_cycle_after_lost_samples(seed):
    """Whole half cycles leave the subcarrier's phase as it was, or its opposite."""
    link = drawn(WAVEFORMS["square"] | {"subcarrier_hz": 40e3}, f"lost {seed}", 8.0, es_n0_db=14)
    cut, lost = int(link.random.uniform(4, 5) * RATE_HZ), 5 * int(link.random.integers(1, 4))
    samples = np.delete(link.samples(), slice(cut, cut + lost))
    assert len(judged(link, [samples], symbol_loop_bw_hz=5, withdraw_window_s=0.5)[0]) > 10


@pytest.mark.extended
@pytest.mark.parametrize("seed", range(6))
def test_nor_if_they_are_lost_before_the_first_range(seed):
    """The fit then spans 2.25 s, so no marker before the loss has a time from it."""
    link = drawn(WAVEFORMS["square"] | {"subcarrier_hz": 40e3}, f"early {seed}", 8.0, es_n0_db=14)
    cut, lost = int(link.random.uniform(0.7, 1.1) * RATE_HZ), 5 * int(link.random.integers(1, 4))
    samples = np.delete(link.samples(), slice(cut, cut + lost))
    ranges = link.receive([samples], symbol_loop_bw_hz=0.5, withdraw_window_s=0.5).ranges
    assert len(ranges) > 10 and {each.withdrawn for each in ranges} == {LOST_SAMPLES}


@pytest.mark.parametrize("seed", range(6))
def test_the_pick_waits_until_it_is_sure_and_is_then_right(seed):
    random = np.random.default_rng(seed)
    cycles, late, count = int(random.integers(20, 40)), int(random.integers(-2, 3)), 300
    pick, verdicts = HalfCyclePick(2 * cycles, edges.window(4.0, None)), []
    for _ in range(200):
        levels = random.choice(np.array([-1, 1], np.int8), count + 2)
        wave = np.repeat(np.outer(levels, [1, -1] * cycles).ravel(), 4) * (-1) ** late
        samples = (wave + random.normal(0, sqrt(8 * cycles), len(wave))).astype(np.float32)
        guide = edges.Guide(8 * cycles - 0.5 - 4 * late, 8.0 * cycles, 0.0)
        verdicts.append(pick.add(samples, levels[:-1], guide))
    assert verdicts[0] is None and set(verdicts) == {None, late}


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"coding": "convolutional", "precoding": "nrz-m"},
        {"coding": "rs", "rs_basis": "conventional", "frame_bytes": 100, "randomizer": "short"},
        {"coding": "concatenated", "frame_bytes": 440, "randomizer": "none"},
        {"coding": "turbo-1/4", "frame_bytes": 446},
        {"coding": "ldpc-4/5", "frame_bytes": 128},
    ],
)
@pytest.mark.parametrize("polarity", [1, -1])
def test_a_frame_encoded_again_gives_the_symbols_that_were_sent(keys, polarity):
    downlink, random = Downlink(**keys), np.random.default_rng(len(keys))
    frames = [random.bytes(downlink.frame_bytes) for _ in range(2)]
    sent = polarity * channel_symbols(frames, downlink, nasa_order=True)[downlink.frame_symbols :]
    soft = sent.astype(np.float32)
    soft[20::7] *= -1
    assert np.array_equal(sent_symbols(downlink, frames[1], soft, ("ccsds", "nasa-dsn")), sent)


def slices_of(times):
    rows = np.ones((len(times), 5))
    rows[:, SYMBOL], rows[:, TIME], rows[:, WEIGHT] = np.linspace(-1, 1, len(times)), times, 1
    return rows


def test_the_fit_has_the_noise_bandwidth_that_it_claims_and_no_lag_under_jerk():
    """Slices of unit variance, SLICES in SPAN / B, leave 2·B times a slice's length."""
    places = np.linspace(-1, 1, SLICES)
    found = fit(slices_of(5 + 300 * places - 70 * places**2 + 9 * places**3), 0.0, 1.0)
    assert found.at(0.0) == pytest.approx(5, abs=1e-9)
    assert found.variance_at(0.0) == pytest.approx(2 * SPAN / SLICES, rel=0.01)


def test_the_fit_sees_a_step():
    random = np.random.default_rng(1)
    noise = random.standard_normal(SLICES)
    found = fit(slices_of(noise + 20 * (np.arange(SLICES) > random.integers(5, 40))), 0.0, 1.0)
    assert found.step == pytest.approx(20, abs=3) and found.step_sigmas > 10
    assert fit(slices_of(noise), 0.0, 1.0).step_sigmas < 5


@pytest.mark.parametrize("bandwidth", [0.004, 0.06, 0.125, 0.3, 0.5])
def test_behind_the_equaliser_every_frequency_has_the_same_delay(bandwidth):
    equaliser, impulse = Equaliser(bandwidth), np.zeros(1 << 14, np.complex64)
    impulse[0] = 1j
    step = Sidebands(impulse, 0, None, 0.0)
    parts = [equaliser.process(replace(step, samples=part)).samples.imag for part in np.split(impulse, 64)]
    frequencies = np.fft.rfftfreq(len(impulse))
    gain = np.fft.rfft(np.concatenate(parts)) * np.exp(2j * pi * frequencies * equaliser.delay)
    passed = frequencies < min(1.2 * bandwidth, 0.3)
    whole = (gain * butterworth(frequencies, bandwidth) ** 2)[passed]
    assert abs(gain[passed]) == pytest.approx(1, abs=2e-3) and abs(np.angle(whole)).max() < 1e-3
