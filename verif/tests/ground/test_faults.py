"""The promise: a fault may cost ranges, but leaves no wrong one marked good."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from taus_models.ground import Range
from taus_models.ground.ranging.losses import LOST_SAMPLES
from taus_models.ground.ranging.markers import Markers
from taus_models.ground.ranging.verdict import Verdicts
from taus_models.ranging.field import Kind, RangingField
from taus_models.scenario.schema import Downlink

from .generator import Pass, good

RATE_HZ = 400e3
DOWNLINK = Downlink(symbol_rate_hz=50e3, frame_bytes=121)  # 8 samples a symbol, and 50 frames a second
FRAME_S = 0.02
LIMIT_NS = 15


def faulty(downlink=DOWNLINK, duration_s=4, **changes):
    return Pass(
        downlink, duration_s, **{"sample_rate_hz": RATE_HZ, "kind": Kind.CODE_PHASE, "es_n0_db": 30} | changes
    )


def times(ranges):
    return np.array([each.receive_time_s for each in ranges])


def sample_of(link, frame):
    return round(link.time_of(frame * link.downlink.frame_symbols) * RATE_HZ)


@pytest.mark.parametrize("defer_frames", [0, 5])
@pytest.mark.parametrize("damage", ["inverted", "faded", "jammed"])
def test_a_bad_frame_costs_only_its_own_measurement(damage, defer_frames):
    link = faulty(replace(DOWNLINK, defer_frames=defer_frames))
    samples = link.samples()
    clean = link.receive([samples])
    spoiled = samples[sample_of(link, 100) + 8 : sample_of(link, 101) - 8]
    if damage == "inverted":
        spoiled[800:880] *= -1
    else:
        spoiled[:] = np.random.default_rng(0).standard_normal(2 * len(spoiled)).view(complex) * (
            3 if damage == "jammed" else 0.06
        )
    reception = link.receive([samples])
    assert (len(reception.frames), reception.frame_errors) == (len(clean.frames) - 1, 1)
    assert len(good(reception)) == len(clean.ranges) - 1
    assert abs(link.errors_ns(good(reception))).max() < LIMIT_NS


@pytest.mark.parametrize("kind", [Kind.ETA, Kind.CODE_PHASE])
@pytest.mark.parametrize("coding", ["none", "convolutional"])
@pytest.mark.parametrize("slip", [-1, 1, 8, -1000])
def test_a_slip_between_marker_and_report_gives_no_wrong_range(slip, coding, kind):
    """Symbols are added or lost while time runs true, as when a symbol loop slips."""
    link = faulty(replace(DOWNLINK, coding=coding, defer_frames=30), 6, kind=kind)
    length = link.downlink.frame_symbols
    at = int(link.symbol_at(3.0)) // length * length + length // 2
    # From the next marker on, the transponder measures the markers where they now are.
    later = Pass(link.downlink, 6, RATE_HZ, kind=kind)
    later.first_symbol -= slip
    later.build()
    first_moved = at // length + 1 + 30
    link.frames[first_moved:] = later.frames[first_moved:]
    link.encode()
    link.symbols = np.concatenate([link.symbols[:at], link.symbols[at - slip :], link.symbols[:length]])
    reception = link.receive()
    assert reception.frame_errors <= 2
    assert abs(link.errors_ns(good(reception))).max() < LIMIT_NS
    assert times(good(reception)).min() < 1.5 and times(good(reception)).max() > 3.5


@pytest.mark.parametrize("seed", range(7))
def test_no_range_is_good_after_samples_that_were_lost_unsaid(seed):
    random = np.random.default_rng(seed)
    whole_frames = round(256 * FRAME_S * RATE_HZ) + 1, round(3 * FRAME_S * RATE_HZ)
    lost = (1, *whole_frames)[seed] if seed < 3 else round(10 ** random.uniform(0, 5))
    at = round(random.uniform(1.2, 4) * RATE_HZ)
    motion = {"range_rate_m_s": random.uniform(-9e3, 9e3), "acceleration_m_s2": random.uniform(-5, 5)}
    link = faulty(duration_s=7 + lost / RATE_HZ, kind=Kind(1 + seed % 2), seed=seed, **motion)
    reception = link.receive([np.delete(link.samples(), slice(at, at + lost))])
    assert times(good(reception)).max(initial=0) < at / RATE_HZ
    assert reception.ranges[-1].withdrawn == LOST_SAMPLES and reception.ranges[-1].receive_time_s > 6


def drawn_start(seed, duration_s=3):
    """A short pass on a downlink of random rate, coding, level and motion, and a generator for its fault."""
    random = np.random.default_rng([seed, 1])
    coding = random.choice(["none", "convolutional", "concatenated"])
    downlink = replace(DOWNLINK, symbol_rate_hz=round(RATE_HZ / random.uniform(4, 30)), coding=coding)
    level_db = random.uniform(12 if coding == "none" else 5, 50)
    motion = {"range_rate_m_s": random.uniform(-9e3, 9e3), "acceleration_m_s2": random.uniform(-5, 5)}
    return faulty(downlink, duration_s, es_n0_db=level_db, seed=seed, **motion), random


def assert_drawn_loss_is_seen(link, samples, at, random, decades):
    """From two symbols up to 10 ** `decades` samples are lost at sample `at`."""
    lost = round(10 ** random.uniform(np.log10(2 * RATE_HZ / link.downlink.symbol_rate_hz), decades))
    reception = link.receive([np.delete(samples, slice(at, at + lost))])
    assert times(good(reception)).max(initial=0) < at / RATE_HZ
    assert reception.ranges[-1].withdrawn == LOST_SAMPLES


@pytest.mark.parametrize("seed", range(24))
def test_samples_lost_while_the_symbol_loop_settles_are_seen(seed):
    link, random = drawn_start(seed)
    samples = link.samples()
    clean = link.receive([samples])
    assert len(good(clean)) == len(clean.ranges) > 0
    # From the end of the second frame, and from two symbols up to several frames.
    at = round(random.uniform(clean.frames[2].marker_time_s, clean.ranges[1].receive_time_s) * RATE_HZ)
    assert_drawn_loss_is_seen(link, samples, at, random, decades=5)


@pytest.mark.parametrize("seed", range(6))
def test_one_sample_lost_before_the_first_range_is_seen_on_a_good_downlink(seed):
    link = faulty(duration_s=3, seed=seed, range_rate_m_s=2e3 * seed)
    at = round(np.random.default_rng(seed).uniform(0.2, 0.6) * RATE_HZ)
    reception = link.receive([np.delete(link.samples(), at)])
    assert {each.withdrawn for each in reception.ranges} == {LOST_SAMPLES}


@pytest.mark.parametrize("seed", range(2))
def test_a_transponder_that_restarts_moves_the_markers_and_not_the_ranges(seed):
    first = faulty(duration_s=12, range_rate_m_s=4e3, seed=seed)
    second = replace(
        first, seed=seed + 10, edit=lambda time_s, field: field if time_s > 8 else RangingField()
    )
    at = round(np.random.default_rng(seed).uniform(4, 5) * RATE_HZ)
    ranges = good(first.receive([first.samples()[:at], second.samples()[at:]]))
    assert abs(first.errors_ns(ranges)).max() < LIMIT_NS
    assert np.count_nonzero(times(ranges) > 8) > 190


def drawn_reset(seed):
    """A pass, its samples with a reset of the transponder, and the reset's time.

    The counter starts from 0 and the symbols at a new phase, and the locks are back 1.5 s later.
    """
    first, random = drawn_start(seed, 7)
    reset_s, length = random.uniform(0.5, 4), first.downlink.frame_symbols
    second = replace(first, edit=lambda time_s, field: field if time_s > reset_s + 1.5 else RangingField())
    second.first_symbol += (-second.symbol_at(reset_s) - random.uniform(0, 8)) % (256 * length)
    second.build()
    at = round(reset_s * RATE_HZ)
    return first, np.concatenate([first.samples()[:at], second.samples()[at:]]), reset_s


@pytest.mark.extended
@pytest.mark.parametrize("seed", range(16))
def test_the_symbol_loop_s_pull_in_after_a_reset_is_not_taken_for_lost_samples(seed):
    link, samples, _ = drawn_reset(seed)
    ranges = good(link.receive([samples]))
    assert times(ranges).max(initial=0) > 6.5
    assert (abs(link.errors_ns(ranges)) < [6 * each.sigma_ns + 2 for each in ranges]).all()


@pytest.mark.extended
@pytest.mark.parametrize("seed", range(16))
def test_samples_lost_soon_after_a_reset_are_seen(seed):
    link, samples, reset_s = drawn_reset(seed)
    random = np.random.default_rng(seed)
    at = round((reset_s + random.uniform(0.5, 1.5)) * RATE_HZ)
    assert_drawn_loss_is_seen(link, samples, at, random, decades=4)


def test_samples_lost_in_a_long_fade_show_in_the_ranges():
    """The markers cannot be predicted to a sample across it."""
    link = faulty(duration_s=24)
    samples = link.samples()
    samples[int(6 * RATE_HZ) : int(18 * RATE_HZ)] = 0
    assert times(good(link.receive([samples]))).max() > 23
    assert 5 < times(good(link.receive([np.delete(samples, int(10 * RATE_HZ))]))).max() < 6


def test_a_sudden_drop_of_30_db_is_followed():
    link = faulty(replace(DOWNLINK, coding="concatenated", frame_bytes=200), 4)
    strong, weak = link.samples(), replace(link, es_n0_db=0).samples()
    reception = link.receive([strong[:600_000], weak[600_000:]])
    assert len(reception.frames) >= len(link.frames) - 7
    errors_ns = link.errors_ns(good(reception))[times(good(reception)) > 1.5]
    assert len(errors_ns) > 15 and abs(errors_ns).max() < 6 * 200  # equation 7, with wrong decisions


def test_a_fade_ends_and_ranging_starts_again():
    link = faulty(duration_s=8, range_rate_m_s=9e3)
    samples = link.samples()
    fade = slice(int(3 * RATE_HZ), int(5 * RATE_HZ))
    samples[fade] -= replace(link, es_n0_db=None).samples()[fade]
    reception = link.receive([samples])
    kept = times(good(reception))
    assert abs(link.errors_ns(good(reception))).max() < LIMIT_NS
    assert kept[kept < 5].max() == pytest.approx(3 - 0.75, abs=0.1)
    assert kept[kept > 5].min() < 5.8
    assert [locks.carrier for locks in reception.locks].count(False) == 1


@pytest.mark.parametrize(
    ("held", "window_s"), [((False, False), 0.75), ((True, False), 0.75), ((True, True), 3)]
)
def test_a_reported_loss_withdraws_its_window(held, window_s):
    unlocked = RangingField(carrier_lock=held[0], chip_lock=held[1])
    link = faulty(duration_s=8, edit=lambda time_s, field: unlocked if 5 < time_s < 6 else field)
    reception = link.receive(withdraw_window_s=3 if all(held) else None)
    withdrawn = [each for each in reception.ranges if not each.good]
    assert all("transponder lost" in each.withdrawn for each in withdrawn)
    assert (times(withdrawn).min(), times(withdrawn).max()) == pytest.approx(
        (5 - window_s, 5), abs=2 * FRAME_S
    )
    assert times(good(reception)).max() > 7.9


def test_deferred_ranges_from_before_a_loss_are_withdrawn_too():
    link = faulty(
        replace(DOWNLINK, defer_frames=100),
        8,
        edit=lambda time_s, field: replace(field, chip_lock=False) if 4 < time_s < 4.5 else field,
    )
    kept = times(good(link.receive()))
    assert not np.any((kept > 3.25) & (kept < 4)) and np.any(kept < 3.2)


def test_unchecked_frames_give_no_wrong_range():
    link = faulty(replace(DOWNLINK, crc=False), 20, es_n0_db=6.5)
    reception = link.receive()
    errors_ns = link.errors_ns(reception.ranges)
    sigma_ns = 1.48 * np.median(abs(errors_ns))
    assert np.count_nonzero(abs(errors_ns) > 6 * sigma_ns) > 5
    assert abs(link.errors_ns(good(reception))).max() < 6 * sigma_ns
    assert len(good(reception)) > 100


def test_unchecked_frames_at_a_high_level_range_at_once():
    assert len(good(faulty(replace(DOWNLINK, crc=False), 1.2, kind=Kind.ETA).receive())) == 2


def steady_verdicts():
    """Those of a station whose markers are beyond doubt."""
    markers = Markers(FRAME_S, RATE_HZ, FRAME_S)
    markers.rule_out = lambda *step: True
    return Verdicts(Pass(duration_s=0).timing, 10.0, None, markers)


def judged(errors_ns, lost=None):
    """The verdicts on ranges of a low orbit's pass, two a second, as they are released in time."""
    verdicts = steady_verdicts()
    released = []
    for number, error_ns in enumerate(errors_ns):
        time_s = 0.484 * number
        if number == lost:
            verdicts.lock_lost(time_s, time_s + 0.01, "lost", slowly=True)
        if np.isfinite(error_ns):
            light_time_s = Fraction(2 / 3e8 * np.hypot(2e6, 6e3 * (time_s - 300)) + 1e-9 * error_ns)
            verdicts.add(Range(time_s, light_time_s, "eta", time_s, sigma_ns=0))
        released += verdicts.release(time_s)
    return released + verdicts.release()


def test_ranges_are_not_held_for_longer_than_needed():
    verdicts = steady_verdicts()
    for number, error_ns in enumerate(noise_ns(100)):
        verdicts.add(Range(number / 2, Fraction(1e-9 * error_ns), "eta", number / 2, sigma_ns=0))
    assert 20 < verdicts.release(50.0)[-1].receive_time_s < 40


def noise_ns(count, sigma_ns=5.0):
    return np.random.default_rng(count).normal(0, sigma_ns, count)


@pytest.mark.parametrize("sigma_ns", [0.01, 5, 300])
def test_healthy_ranges_are_kept(sigma_ns):
    assert all(each.good for each in judged(noise_ns(1200, sigma_ns)))


@pytest.mark.parametrize("size_ns", [60, 500, 1e8])
def test_outliers_are_withdrawn_alone(size_ns):
    errors_ns = noise_ns(300)
    errors_ns[[100, 104, 200]] += size_ns
    assert [number for number, each in enumerate(judged(errors_ns)) if not each.good] == [100, 104, 200]


@pytest.mark.parametrize("size_ns", [70, -120, 240])
def test_a_jump_that_the_transponder_follows_is_withdrawn_until_it_has(size_ns):
    since_s = 0.484 * (np.arange(300) - 149.9)
    lag_ns = np.where(
        since_s > 0,
        size_ns * np.exp(-1.33 * abs(since_s)) * (np.cos(1.33 * since_s) - np.sin(1.33 * since_s)),
        0,
    )
    errors_ns = noise_ns(300) - lag_ns
    kept = np.array([each.good for each in judged(errors_ns + size_ns * (since_s > 0))])
    assert abs(errors_ns[kept]).max() < 6 * 5 + 2
    assert kept.sum() > 280


@pytest.mark.parametrize(("sigma_ns", "least_s", "most_s"), [(5, 10, 30), (0.5, 0.75, 1.5)])
def test_the_window_of_a_lost_code_follows_the_signals_strength(sigma_ns, least_s, most_s):
    errors_ns = noise_ns(400, sigma_ns)
    errors_ns[200:210] = np.nan
    withdrawn = [each for each in judged(errors_ns, lost=200) if not each.good]
    assert least_s < 0.484 * (len(withdrawn) + 1) < most_s
