"""Recordings with gaps and tuning, through `Playback`."""

import json
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.constants import c

from taus_models.formats.recording import open_recording
from taus_models.formats.utc import add_seconds
from taus_models.ground import GroundReceiver, Playback, Reception
from taus_models.ranging.codes import PERIOD_CHIPS
from taus_models.ranging.field import Kind
from taus_models.scenario.schema import Downlink, Ground

from .generator import Pass, good, receive_all

RATE_HZ = 400e3
START = "2026-03-01T10:00:00.123456789"
TURNAROUND = Fraction(880, 749)
NOMINAL_HZ = float(7179e6 * TURNAROUND)
GROUND = Ground(chip_loop_bw_hz=4)
MODES = pytest.mark.parametrize("mode", ["telemetry", pytest.param("regenerative", marks=pytest.mark.slow)])
BOTH_MODES = pytest.mark.parametrize("mode", ["telemetry", "regenerative"])


def make(mode="telemetry", duration_s=8, **changes):
    """A coherent pass that recedes at 10 m/s."""
    values = {
        "kind": Kind.CODE_PHASE,
        "es_n0_db": 30,
        "range_rate_m_s": 10,
        "offset_hz": -20 * NOMINAL_HZ / c,
    }
    if mode == "regenerative":
        values |= {"chip_rate_hz": 103.7e3, "es_n0_db": 40}
    downlink = Downlink(mode=mode, symbol_rate_hz=50e3, frame_bytes=100)
    link = Pass(downlink, duration_s, RATE_HZ, **values | changes)
    link.timing = replace(link.timing, turnaround=TURNAROUND, transponder_loop_bw_hz=4)
    return link, link.samples()


whole = cache(make)


@pytest.fixture
def record(tmp_path):
    def run(pieces, told=("global_index",), error_s=0.0, digits=9, **options):
        """Each piece is its first sample's number on the time axis, its samples, and perhaps its tuning."""
        captures, start = [], 0
        stamps = add_seconds(START, [piece[0] / RATE_HZ + error_s * bool(piece[0]) for piece in pieces])
        for (index, samples, *tuning), stamp in zip(pieces, stamps, strict=True):
            times = {"global_index": index, "datetime": stamp[: 20 + digits] + "Z"}
            values = {"sample_start": start, "frequency": NOMINAL_HZ + sum(tuning)}
            captures.append({f"core:{key}": value for key, value in values.items()})
            captures[-1] |= {f"core:{key}": times[key] for key in told}
            start += len(samples)
        top = {"core:datatype": "cf32_le", "core:sample_rate": RATE_HZ}
        (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": top, "captures": captures}))
        np.concatenate([piece[1] for piece in pieces]).astype("<c8").tofile(tmp_path / "a.sigmf-data")
        return open_recording(tmp_path / "a.sigmf-meta", **options)

    return run


def without(samples, gaps):
    """The pieces that are left, given each gap's start in seconds and length in samples."""
    edges = [0, *(round(at_s * RATE_HZ) + more for at_s, count in gaps for more in (0, count)), len(samples)]
    return [(start, samples[start:end]) for start, end in zip(edges[::2], edges[1::2], strict=True)]


def tuned(piece, tuning_hz, turns=0.0):
    index, samples = piece
    return (
        index,
        samples * np.exp(2j * np.pi * (turns - tuning_hz / RATE_HZ * np.arange(len(samples)))),
        tuning_hz,
    )


def play(link, recording, ground=GROUND):
    playback, reception = Playback(recording, link.downlink, ground, link.timing), Reception()
    for each in playback:
        reception.extend(each)
    return reception, " ".join(playback.warnings)


def are_right(link, ranges):
    return bool(np.all(np.abs(link.errors_ns(ranges)) <= [6 * each.sigma_ns + 2 for each in ranges]))


def check(link, reception, after_s=None):
    """All that was given is right, and there are good ranges after `after_s`."""
    ranges = good(reception)
    assert are_right(link, ranges)
    assert after_s is None or sum(each.receive_time_s > after_s for each in ranges) >= 4
    assert reception.doppler
    # Half a cycle slipped in one count would be 18 mm/s.
    for count in reception.doppler:
        assert count.range_rate_m_s == pytest.approx(link.range_rate_m_s, abs=3e-3)


@MODES
@pytest.mark.parametrize("decade", range(6))
def test_everything_is_on_the_true_time_axis_after_a_counted_gap(record, mode, decade):
    link, samples = whole(mode)
    random = np.random.default_rng(decade)
    at_s, count = random.uniform(2.5, 3), int(10 ** (decade + random.uniform()))
    reception, warnings = play(link, record(without(samples, [(at_s, count)])))
    check(link, reception, at_s + count / RATE_HZ)
    assert "declares a gap" in warnings
    for frame in reception.frames[::10]:
        symbol = link.frames.index(frame.data) * link.downlink.frame_symbols
        assert frame.marker_time_s == pytest.approx(link.time_of(symbol), abs=0.2 / RATE_HZ)


@BOTH_MODES
def test_many_short_gaps_cost_no_acquisition(record, mode):
    link, samples = whole(mode)
    random = np.random.default_rng(1)
    gaps = [(at_s, int(10 ** random.uniform(0, 2.6))) for at_s in np.arange(2.5, 8, 0.25)]
    recording = record(without(samples, gaps), told=("global_index", "datetime"))
    reception, _ = play(link, recording)
    check(link, reception, 7)
    assert all(locks.carrier and locks.symbol for locks in reception.locks if locks.time_s > 1)
    by_hand = GroundReceiver(link.downlink, GROUND, RATE_HZ, link.timing)
    check(link, receive_all(by_hand, recording.chunks()), 7)
    assert len(good(reception)) > 0.85 * len(good(play(link, record([(0, samples)]))[0]))


@MODES
@pytest.mark.parametrize("digits", [6, 9])
def test_a_stamped_gap_stands_only_if_the_ranges_bear_it_out(record, mode, digits):
    link, samples = whole(mode)
    pieces = without(samples, [(4.5, 400)])
    check(link, play(link, record(pieces, ("datetime",), digits=digits))[0], 5)
    # The last is a whole symbol, which no loop notices.
    for error_s in (2.1e-6, -370.3e-6, 20e-6)[: 3 if digits == 6 else 2]:
        reception, warnings = play(link, record(pieces, ("datetime",), error_s, digits))
        check(link, reception)
        assert not [each for each in good(reception) if each.receive_time_s > 4.5]
        assert "in doubt" in warnings


def test_a_host_s_stamps_do_not_spoil_a_counted_gap_or_none(record):
    link, samples = whole()
    for gap, told, error_s in [(9000, ("global_index", "datetime"), 3.21e-3), (0, ("datetime",), -3.21e-3)]:
        check(link, play(link, record(without(samples, [(4, gap)]), told, error_s, 6))[0], 5)


def test_an_undeclared_loss_outlasts_a_declared_gap(record):
    link, samples = whole()
    (_, first), (_, second), last = without(samples, [(2, 56), (4, 900_000)])
    # The counter never saw the first loss.
    reception, _ = play(link, record([(0, np.concatenate([first, second])), (last[0] - 56, last[1])]))
    assert reception.ranges[-1].receive_time_s > 7
    assert not [each for each in good(reception) if each.receive_time_s > 2]


def test_no_doppler_is_tagged_once_time_has_gone_backwards(record):
    link, samples = whole()
    reception, warnings = play(link, record(without(samples, [(4, 7777)]), ("datetime",), -60))
    assert max(each.receive_time_s for each in [*good(reception), *reception.doppler]) < 4
    assert "goes backwards" in warnings and reception.frames[-1].marker_time_s > 7.9


@pytest.mark.parametrize("stamps", ["auto", "exact"])
def test_a_gap_of_a_fraction_of_a_sample(record, stamps):
    link, samples = whole()
    first, pause = 1_600_000, 0.37
    later = link._modulation(np.arange(first, len(samples) - 9) + pause)
    later = later * np.exp(2j * np.pi * link.carrier_cycles(np.arange(len(later)) / RATE_HZ))
    later += np.random.default_rng(3).normal(0, np.sqrt(4e-3), (len(later), 2)) @ [1, 1j]
    recording = record([(0, samples[:first]), (first + pause, later)], ("datetime",), stamps=stamps)
    ranges = good(play(link, recording)[0])
    assert ranges[-1].receive_time_s > 7 and are_right(link, ranges)


@pytest.mark.parametrize(
    ("gap_s", "rate_m_s", "told_m_s", "is_resolved"),
    [(10_000, 10, 0, True), (1500, 4e4, 0, True), (10_000, 2e4, 2e4, True), (10_000, 2e4, 0, False)],
)
def test_the_ambiguity_is_carried_over_a_long_gap(record, gap_s, rate_m_s, told_m_s, is_resolved):
    link, samples = make(duration_s=2, range_rate_m_s=rate_m_s)
    link.timing = replace(link.timing, prior_range_rate_m_s=told_m_s, turnaround=None)
    # The second pass continues the first's code if the gap is the change of light time plus whole periods.
    periods_s = round(gap_s * link.chip_rate_hz / PERIOD_CHIPS) * PERIOD_CHIPS / Fraction(link.chip_rate_hz)
    index = round((periods_s + 2 * rate_m_s * gap_s / c) * RATE_HZ)
    range_m = link.range_m + float(Fraction(index) / Fraction(RATE_HZ) - periods_s) * c / 2
    second, later = make(duration_s=2, range_m=range_m, range_rate_m_s=rate_m_s, seed=1)
    reception, warnings = play(link, record([(0, samples), (index, later)]))
    after = [replace(each, receive_time_s=each.receive_time_s - index / RATE_HZ) for each in good(reception)]
    after = [each for each in after if each.receive_time_s > 0]
    assert bool(after) == is_resolved != ("period of the code" in warnings)
    assert are_right(second, after)
    assert reception.doppler[-1].receive_time_s == pytest.approx(index / RATE_HZ + 1.25, abs=0.51)


@MODES
@pytest.mark.parametrize("tunings_hz", [(-100e3,), (31e3, 30.9e3, 5e3), (60e3, -70e3)], ids=str)
def test_tuning_is_not_doppler(record, mode, tunings_hz):
    link, samples = whole(mode)
    random = np.random.default_rng(2)
    pieces = without(samples, [(2.7 + 1.3 * number, 0) for number in range(len(tunings_hz) - 1)])
    pieces = [tuned(piece, hz, random.uniform()) for piece, hz in zip(pieces, tunings_hz, strict=True)]
    reception, _ = play(link, record(pieces))
    check(link, reception, 6)
    assert reception.doppler[-1].receive_time_s > 7
    for count in reception.doppler:
        assert count.offset_hz == pytest.approx(link.offset_hz - tunings_hz[0], abs=0.2)


def test_a_frequency_that_is_not_the_radio_s_gives_no_range_rate(record):
    link, samples = make(duration_s=1.6)
    pieces = [(0, samples, 70e6 - NOMINAL_HZ)]
    reception, warnings = play(link, record(pieces))
    assert {count.range_rate_m_s for count in reception.doppler} == {None} and "--frequency" in warnings
    check(link, play(link, record(pieces, frequency_hz=NOMINAL_HZ))[0])
