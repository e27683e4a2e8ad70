"""Normal points of synthetic ranges and Doppler: their errors, their σ, and what must not spoil them."""

from dataclasses import replace
from fractions import Fraction
from math import nan

import numpy as np
import pytest
from scipy.stats import chi2

from taus_models.errors import InputError
from taus_models.ground import NormalPoints, Range, Reception
from taus_models.ground.ranging.noise import Loops
from taus_models.scenario.told import GroundSettings
from taus_verif.campaigns import markdown
from taus_verif.campaigns.statistics import root_mean_square

from .noisy import NS_A_M, Noisy, accelerating, altered, orbiting

#: The loop's bound for 100 s at the paper's point is 0.349 ns. Two ranges a second lose 7 % on that.
PAPER_NS = 0.372
FAST = {"kind": "code-phase", "spacing_s": 0.036}
LINKS = {
    "the scenario `paper`, at 1 m/s²": Noisy(),
    "in lunar orbit": Noisy(orbiting),
    "in lunar orbit, with strong signals": Noisy(orbiting, uplink_ns=0.05, downlink_ns=0.01),
    "in lunar orbit, with Doppler counts of 10 s": Noisy(orbiting, interval_s=10),
    "a range in every frame, spans of 10 s": Noisy(span_s=10, **FAST),
    "downlink noise dominant, spans of 20 s": Noisy(span_s=20, uplink_ns=1, downlink_ns=5, **FAST),
    "conventional mode, spans of 40 s": Noisy(
        span_s=40, kind="pn", spacing_s=0.5, station_bw_hz=1, downlink_ns=5
    ),
    "the same, uplink noise dominant": Noisy(span_s=40, kind="pn", spacing_s=0.5, station_bw_hz=1),
    "spans of 4 s": Noisy(span_s=4),
    "a range in every frame, spans of 0.2 s": Noisy(span_s=0.2, **FAST),
    "each range's σ understated by 15 %": Noisy(claim=0.85),
}
FULL_SIZE = 200
#: Each case runs this often in `make test`, and more often among the slow tests.
each_size = pytest.mark.parametrize("size", [12, pytest.param(FULL_SIZE, marks=pytest.mark.slow)])
each_coherence = pytest.mark.parametrize("coherent", [True, False], ids=["coherent", "not coherent"])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def interval(values):
    """That of their rms, at 99.9 %."""
    return rms(values) * np.sqrt(len(values) / np.array(chi2.interval(0.999, len(values)))[::-1])


@pytest.fixture(scope="module")
def note(publish):
    """Takes a case's errors over σ, and in the end publishes those of the full size as one table."""
    cells, worst = {}, []

    def note(label, coherent, ratios):
        if len(ratios) >= FULL_SIZE:
            figure = root_mean_square(np.dot(ratios, ratios), len(ratios))
            cells.setdefault(label, ["", ""])[not coherent] = figure.cell(2)
            worst.append((max(map(abs, ratios)), len(ratios)))

    yield note
    if cells:
        rows = ([label, *both] for label, both in cells.items())
        summary = (
            f"Each figure is from {min(count for _, count in worst)} or more points of synthetic ranges and "
            f"Doppler. The largest error of any point was {max(worst)[0]:.1f} times its σ."
        )
        table = markdown.table(("case", "coherent", "not coherent"), rows)
        publish(markdown.section("Error against σ", table, summary))


def assert_none_is_wrong(link, points):
    assert points and all(abs(link.error_ns(each)) <= 6 * each.sigma_ns + 2 for each in points)


@pytest.mark.parametrize("conventional", [False, True])
def test_a_long_mean_has_the_variance_that_the_loops_bandwidths_give(conventional):
    loops = Loops.of(0.7, 13, conventional=conventional)
    times_s = np.arange(0, 300, 0.01)
    weights, cells = np.full(len(times_s), 1 / len(times_s)), np.zeros(len(times_s), int)
    # A station's loop that is this much wider takes little off the transponder's.
    for memory, bandwidth_hz, share in (
        (loops.uplink, 0.7, 0.05 if conventional else 0.01),
        (loops.downlink, 13, 0.02),
    ):
        variance = memory.covariance(times_s, weights, cells)[0, 0]
        assert variance == pytest.approx(1 / (2 * bandwidth_hz * 300), rel=share)


@pytest.mark.extended
@each_size
@each_coherence
@pytest.mark.parametrize("name", LINKS)
def test_sigma_is_honest(name, coherent, size, note):
    link, draw = replace(LINKS[name], coherent=coherent), np.random.default_rng(1)
    points = [point for _ in range(size) for point in link.points(link.receive(draw))]
    ratios = [link.error_ns(each) / each.sigma_ns for each in points]
    note(name, coherent, ratios)
    low, high = interval(ratios)
    assert len(points) == size and low <= 1.15 and high >= 0.9


@each_size
@pytest.mark.parametrize("motion", [accelerating, orbiting])
def test_the_paper_s_point(motion, size):
    link, draw = Noisy(motion), np.random.default_rng(2)
    points = [point for _ in range(size) for point in link.points(link.receive(draw))]
    assert {each.method for each in points} == {"doppler"}
    assert rms([each.sigma_ns for each in points]) == pytest.approx(PAPER_NS, rel=0.05)
    low_ns, high_ns = interval([link.error_ns(each) for each in points])
    assert low_ns <= PAPER_NS <= high_ns
    assert all(abs(each.receive_time_s - 50) < 0.5 and each.count >= 206 for each in points)


def burn(draw):
    start_s, size_m_s2 = draw.uniform(0, 100), 10 ** draw.uniform(-4, 0)
    return lambda time_s: orbiting(time_s) + size_m_s2 * np.maximum(time_s - start_s, 0) ** 2 / 2


def kick(draw):
    start_s, size_m_s = draw.uniform(0, 100), 10 ** draw.uniform(-3, 0)
    return lambda time_s: orbiting(time_s) + size_m_s * np.maximum(time_s - start_s, 0)


def spin(draw):
    period_s, size_m, phase = 10 ** draw.uniform(0.5, 2), 10 ** draw.uniform(-1.5, 1), draw.uniform(0, 7)
    return lambda time_s: orbiting(time_s) + size_m * np.sin(2 * np.pi * time_s / period_s + phase)


MOTIONS = {
    burn: "a burn of up to 1 m/s², at any time",
    kick: "an impulse of up to 1 m/s, at any time",
    spin: "a wobble of 3 cm to 10 m, with a period of 3 to 100 s",
}


@pytest.mark.extended
@each_size
@each_coherence
@pytest.mark.parametrize("motion", MOTIONS)
def test_motion_that_no_polynomial_fits(motion, coherent, size, note):
    draw, ratios, sigmas_ns = np.random.default_rng(3), [], []
    for _ in range(size):
        link = Noisy(motion(draw), coherent=coherent)
        (point,) = link.points(link.receive(draw))
        assert_none_is_wrong(link, [point])
        sigmas_ns.append(point.sigma_ns)
        ratios.append(link.error_ns(point) / point.sigma_ns)
    note(MOTIONS[motion], coherent, ratios)
    assert not coherent or np.median(sigmas_ns) < 0.42
    # A fit follows a wobble only once that stands out from the noise.
    assert interval(ratios)[0] <= (1.15 if coherent else 1.4)


@each_size
@pytest.mark.parametrize("length_s", [0.5, None], ids=["a slip", "not in lock"])
def test_doppler_that_disagrees_with_the_ranges_makes_no_wrong_point(length_s, size, note):
    link, draw, ratios = Noisy(orbiting), np.random.default_rng(4), []
    for _ in range(size):
        reception, start_s = link.receive(draw), draw.uniform(0, 100)
        end_s = start_s + (length_s or 10 ** draw.uniform(0, 2))
        off_m_s = draw.choice([-1, 1]) * 10 ** draw.uniform(-2.5, 3)
        reception.doppler = altered(
            reception.doppler,
            start_s,
            end_s,
            lambda each, off=off_m_s: {"range_rate_m_s": each.range_rate_m_s + off},
        )
        (point,) = link.points(reception)
        ratios.append(link.error_ns(point) / point.sigma_ns)
    wrong = "one wrong Doppler count" if length_s else "up to 100 s of wrong Doppler counts"
    note(f"{wrong}, off by 3 mm/s to 1 km/s", True, ratios)
    assert max(map(abs, ratios)) < 6 and interval(ratios)[0] <= 1.15


def test_a_slip_too_small_for_the_ranges_to_show_widens_sigma():
    link = Noisy(uplink_ns=1, downlink_ns=0.1)
    reception = link.receive(np.random.default_rng(5))
    (clean,) = link.points(reception)
    slip_m = 0.3 / NS_A_M
    reception.doppler = altered(
        reception.doppler, 20, 20.5, lambda each: {"range_rate_m_s": each.range_rate_m_s + 2 * slip_m}
    )
    (slipped,) = link.points(reception)
    assert slipped.method == "doppler" and slipped.sigma_ns > np.hypot(clean.sigma_ns, 0.3 / 4)


@pytest.mark.parametrize("missing", ["counts", "range rates"])
def test_a_gap_in_the_doppler_parts_the_span(missing):
    link = Noisy(orbiting)
    reception = link.receive(np.random.default_rng(6))
    reception.doppler = altered(reception.doppler, 40, 43, lambda _: {"range_rate_m_s": None})
    if missing == "counts":
        reception.doppler = [each for each in reception.doppler if each.range_rate_m_s is not None]
    points = link.points(reception)
    assert [each.receive_time_s for each in points] == pytest.approx([20, 71.5], abs=0.5)
    assert [each.sigma_ns for each in points] == pytest.approx(PAPER_NS / np.sqrt([0.4, 0.57]), rel=0.2)
    assert all(abs(link.error_ns(each)) < 4 * each.sigma_ns for each in points)


@pytest.mark.parametrize("keep", [lambda index: False, lambda index: index % 9, lambda index: index < 30])
def test_scraps_of_doppler_give_way_to_a_fit(keep):
    link = Noisy(orbiting)
    reception = link.receive(np.random.default_rng(7))
    reception.doppler = [each for index, each in enumerate(reception.doppler) if keep(index)]
    (point,) = link.points(reception)
    assert (point.method, point.count) == ("fit", len(reception.ranges))
    assert abs(link.error_ns(point)) < 4 * point.sigma_ns < 4 * 0.8


def test_counts_too_long_to_follow_an_orbit_give_way_to_a_fit():
    link = Noisy(orbiting, interval_s=60)
    points = link.points(link.receive(np.random.default_rng(8), 400))
    assert [each.method for each in points] == ["fit"] * 4
    assert_none_is_wrong(link, points)


def stepped(draw, coherent, step_s, size_m):
    """A link whose ranges step, and whose Doppler knows nothing of it."""
    link = Noisy(lambda time_s: accelerating(time_s) + size_m * (time_s >= step_s), coherent=coherent)
    return link, replace(link.receive(draw), doppler=Noisy(coherent=coherent).receive(draw).doppler)


@each_size
@each_coherence
def test_a_step_that_was_not_withdrawn_makes_no_wrong_point(coherent, size, note):
    draw, ratios = np.random.default_rng(9), []
    for _ in range(size):
        link, reception = stepped(draw, coherent, draw.uniform(0, 100), 10 ** draw.uniform(-1, 3))
        assert_none_is_wrong(link, points := link.points(reception))
        ratios += [link.error_ns(each) / each.sigma_ns for each in points]
    note("a step of 0.1 m to 1 km that was not withdrawn", coherent, ratios)


@each_coherence
def test_no_point_reaches_across_a_withdrawn_stretch_but_outliers_part_nothing(coherent):
    link, reception = stepped(np.random.default_rng(10), coherent, 31, 0.2)

    def spoil(each):
        return {"withdrawn": "any reason", "light_time_s": each.light_time_s + Fraction(1, 1000)}

    reception.ranges = altered(altered(reception.ranges, 30, 33, spoil), 60, 60.484, spoil)
    points = link.points(reception)
    assert [each.receive_time_s for each in points] == pytest.approx([15, 66.5], abs=0.5)
    assert sum(each.count for each in points) == sum(each.good for each in reception.ranges)
    assert all(abs(link.error_ns(each)) < 4 * each.sigma_ns for each in points)


def test_a_span_that_is_less_than_half_full_gives_no_point():
    link = Noisy()
    reception = link.receive(np.random.default_rng(11), 340)
    reception.ranges = [each for each in reception.ranges if each.receive_time_s > 40]
    reception.ranges = altered(reception.ranges, 100, 160, lambda _: {"withdrawn": "any reason"})
    points = link.points(reception)
    assert [each.receive_time_s for each in points] == pytest.approx([70, 250], abs=0.5)
    assert points[0].sigma_ns / points[1].sigma_ns == pytest.approx(0.6**-0.5, rel=0.2)
    assert link.points(Reception(ranges=reception.ranges[:1])) == link.points() == []


def test_a_span_shorter_than_the_time_between_ranges_gives_them_as_they_are():
    link = Noisy(span_s=0.1, coherent=False)
    ranges = link.receive(np.random.default_rng(12), 5).ranges
    given = [
        (each.receive_time_s, each.light_time_s, each.sigma_ns)
        for each in link.points(Reception(ranges=ranges))
    ]
    assert given == [(each.receive_time_s, each.light_time_s, each.sigma_ns) for each in ranges]


def test_each_range_weighs_by_its_sigma_and_one_without_is_left_out():
    link, draw = Noisy(), np.random.default_rng(13)
    reception, faded = link.receive(draw), replace(link, uplink_ns=50).receive(draw)
    early = [each for each in reception.ranges if each.receive_time_s < 50]
    reception.ranges = early + [each for each in faded.ranges if each.receive_time_s > 52]
    reception.ranges[3] = replace(early[3], light_time_s=Fraction(1), sigma_ns=nan)
    (point,) = link.points(reception)
    assert point.sigma_ns == pytest.approx(PAPER_NS * 2**0.5, rel=0.2)
    assert abs(link.error_ns(point)) < 4 * point.sigma_ns


@each_coherence
def test_a_sigma_far_beyond_the_scatter_is_taken_for_a_bias_and_not_averaged_away(coherent):
    link = Noisy(claim=4, coherent=coherent)
    reception = link.receive(np.random.default_rng(14))
    (point,) = link.points(reception)
    assert 0.8 < point.sigma_ns / reception.ranges[0].sigma_ns < 1.1


def test_the_order_in_which_ranges_and_doppler_come_changes_nothing():
    link, draw = Noisy(span_s=7), np.random.default_rng(15)
    whole = link.receive(draw, 60)
    cuts = [np.sort([0, *draw.integers(0, 125, 40), 999]) for _ in range(2)]
    pieces = [
        Reception(
            ranges=whole.ranges[slice(*cuts[0][at : at + 2])],
            doppler=whole.doppler[slice(*cuts[1][at : at + 2])],
        )
        for at in range(41)
    ]
    assert link.points(*pieces) == link.points(whole) and len(link.points(whole)) == 9
    assert len(NormalPoints(link.ground, link.timing).process(whole)) == 8


def test_any_loops_spans_and_weights_give_points_in_order_with_a_sigma():
    draw, count = np.random.default_rng(16), 0
    for _ in range(100):
        span_s, transponder_hz, station_hz = 10 ** draw.uniform([-2, -3, -2], [3.5, 3, 3])
        link = Noisy(span_s=span_s, station_bw_hz=station_hz, kind=draw.choice(["eta", "pn"]))
        times_s = np.sort(draw.uniform(0, 2 * span_s, draw.integers(1, 100)))
        sigmas_ns = 10 ** draw.uniform(-2, draw.uniform(-2, 2), len(times_s))
        errors_s = 1e-9 * draw.choice([0, 1, 100]) * draw.normal(0, sigmas_ns)
        ranges = [
            Range(time_s, 1 + Fraction(error_s), link.kind, time_s, sigma_ns=sigma_ns)
            for time_s, error_s, sigma_ns in zip(times_s, errors_s, sigmas_ns, strict=True)
        ]
        reducer = NormalPoints(link.ground, replace(link.timing, transponder_loop_bw_hz=transponder_hz))
        points = reducer.process(Reception(ranges=ranges)) + reducer.finish()
        assert all(0 < each.sigma_ns < np.inf for each in points)
        assert (np.diff([each.receive_time_s for each in points]) > 0).all()
        count += len(points)
    assert count > 100


def test_the_span_must_be_set():
    with pytest.raises(InputError, match=r"ground\.normal_point_s"):
        NormalPoints(GroundSettings(), Noisy().timing)
