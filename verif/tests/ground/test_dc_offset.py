"""A receiver's DC offset, with the carrier far from it, near it and on it."""

from dataclasses import replace

import numpy as np
import pytest

from taus_models.ground import GroundReceiver
from taus_models.ground.demodulation.code_search import CodeSearch
from taus_models.ground.demodulation.offset import BpskOffset
from taus_models.ranging.codes import PERIOD_CHIPS, chips
from taus_models.ranging.field import Kind
from taus_models.scenario.schema import Downlink, Ground
from taus_models.scenario.told import StationKnowledge

from .generator import Pass, good, receive_all
from .test_sweep import Swept

BPSK = Downlink(symbol_rate_hz=50e3, frame_bytes=100)
CONVENTIONAL = Downlink(mode="regenerative", symbol_rate_hz=20e3, frame_bytes=60)
#: The conventional mode's carrier, at those indices.
CARRIER = 0.516


def offset(link, level_db):
    return np.complex64(10 ** (level_db / 20) * np.exp(2j * np.pi * link.random.uniform()))


def data(reception):
    return [frame.data for frame in reception.frames]


def bpsk(offset_hz, downlink=BPSK, seed=0):
    return Pass(downlink, 1.1, 310e3, 15, offset_hz, kind=Kind.CODE_PHASE, clock_error_ppm=20, seed=seed)


def conventional(offset_hz, seed, duration_s=2.5):
    return Pass(CONVENTIONAL, duration_s, 400e3, 20, offset_hz, chip_rate_hz=104.3e3, seed=seed)


@pytest.mark.parametrize(("seed", "offset_hz"), list(enumerate([0, 0.3, 4, -960, 11e3, 25e3])))
def test_bpsk_gives_the_same_frames_and_ranges_under_an_offset(offset_hz, seed):
    link = bpsk(offset_hz, seed=seed)
    samples = link.samples()
    clean = link.receive([samples])
    assert len(good(clean)) > 20
    for level_db in (link.random.uniform(-15, 0), link.random.uniform(0, 40)):
        spoilt = link.receive([samples + offset(link, level_db)])
        assert data(spoilt) == data(clean)
        # The jitter is 25 ns.
        assert link.errors_ns(good(spoilt)) == pytest.approx(link.errors_ns(good(clean)), abs=3)


def test_an_offset_that_steps_costs_bpsk_a_frame_or_two():
    link = bpsk(700)
    samples = link.samples()
    clean = len(link.receive([samples]).frames)
    samples[150_000:] += offset(link, 0)
    assert len(link.receive([samples]).frames) >= clean - 2


@pytest.mark.parametrize("offset_hz", [0, 0.4, 3, 40])
@pytest.mark.parametrize("zeros", [20, 80])
def test_unbalanced_data_near_0_hz_is_not_taken_for_an_offset(offset_hz, zeros):
    link = bpsk(offset_hz, replace(BPSK, randomizer="none", crc=False))
    link.frames = [frame[:-zeros] + bytes(zeros) for frame in link.frames]
    link.encode()
    assert data(link.receive())[:60] == link.frames[1:61]


def test_an_offset_comes_off_unrandomized_data_whose_carrier_is_elsewhere():
    link = bpsk(2e3, replace(BPSK, randomizer="none"))
    assert data(link.receive([link.samples() + offset(link, 10)]))[:60] == link.frames[1:61]


@pytest.mark.parametrize("offset_hz", [0, 310])
def test_clean_bpsk_is_not_touched(offset_hz):
    link = bpsk(offset_hz)
    remover = BpskOffset(StationKnowledge(BPSK, Ground(), link.sample_rate_hz), 2048)
    samples = link.samples()
    for start in range(0, len(samples), 2048):
        remover.remove(samples[start : start + 2048])
    assert np.array_equal(samples, link.samples())


@pytest.mark.parametrize(("seed", "offset_hz"), list(enumerate([0, 0, 0, 0, 1.5, -6, 40, 900, -4e3])))
def test_the_conventional_mode_finds_its_carrier_beside_or_under_an_offset(offset_hz, seed):
    link = conventional(offset_hz, seed)
    spoilt = link.samples() + CARRIER * offset(link, link.random.uniform(3, 30))
    reception = link.receive([spoilt], chip_loop_bw_hz=5)
    assert b"".join(link.frames[30:-3]) in b"".join(data(reception))
    assert good(reception)
    assert abs(link.errors_ns(good(reception))).max() < 6 * 50
    assert reception.doppler[-1].offset_hz == pytest.approx(offset_hz, abs=0.2)


def test_an_offset_that_turns_the_carrier_over():
    link = conventional(0, 1)
    samples, carrier = link.samples(), CARRIER * np.exp(2j * np.pi * link.phase)
    ranges = good(link.receive([samples - np.complex64(3 * carrier)], chip_loop_bw_hz=5))
    assert ranges and abs(link.errors_ns(ranges)).max() < 6 * 50


def test_a_stray_tone_does_not_draw_the_loop_off_a_carrier_at_0_hz():
    link = conventional(0, 2)
    samples = link.samples()
    tone = 0.2 * np.exp(2j * np.pi * 3.3e3 * np.arange(len(samples)) / link.sample_rate_hz)
    reception = link.receive([samples + tone.astype(np.complex64)], chip_loop_bw_hz=5)
    assert [doppler.offset_hz for doppler in reception.doppler] == [pytest.approx(0, abs=0.1)] * 3


@pytest.mark.parametrize("telemetry_index_rad", [0.02, 1.0])
def test_nor_do_its_own_sidebands(telemetry_index_rad):
    downlink = replace(CONVENTIONAL, telemetry_index_rad=telemetry_index_rad)
    link, offsets = Pass(downlink, 1.5, 220e3, 17, 0, chip_rate_hz=104.3e3), []
    receiver = GroundReceiver(downlink, Ground(), 220e3, watch=lambda step: offsets.append(step.dc_offset))
    assert receive_all(receiver, link.chunks()).locks[-1].carrier
    assert offsets and not any(offsets)


@pytest.mark.parametrize("seed", range(12))
def test_a_tone_on_a_component_s_line_never_chooses_its_shift(seed):
    random = np.random.default_rng(seed)
    start, count = 2 * int(random.integers(PERIOD_CHIPS // 4)), 200_000
    code = chips("T4B")[start : start + count] + random.standard_normal(count)
    cycles = np.arange(count) / random.choice([3, 5, 7, 11, 19, 23]) + random.uniform()
    for level, allowed in ((0, [start]), *((size, [start, None]) for size in (0.1, 0.2, 0.3, 0.5, 1))):
        search = CodeSearch("T4B")
        search.add((code + level * np.cos(2 * np.pi * cycles)).astype(np.float32), 0)
        assert search.decide() in allowed


@pytest.mark.parametrize("downlink", [BPSK, CONVENTIONAL], ids=["telemetry", "regenerative"])
def test_a_swept_carrier_passes_through_an_offset(downlink):
    link = Swept(downlink, 3, 400e3, 20, chip_rate_hz=104.3e3, kind=Kind.CODE_PHASE, sweep_rate_hz_s=200.0)
    samples = link.samples()
    clean = link.receive([samples], chip_loop_bw_hz=5)
    spoilt = link.receive([samples + offset(link, 10)], chip_loop_bw_hz=5)
    assert len(good(spoilt)) >= 0.7 * len(good(clean)) > 10
    assert abs(link.errors_ns(good(spoilt))).max() < 6 * 50
