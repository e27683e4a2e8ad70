"""The ramp table: its arithmetic against exact fractions, its JSON, and its refusals."""

import json
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy.constants import au, c

from taus_models.errors import InputError
from taus_models.ground import Ramp, RampTable, UplinkTiming
from taus_models.ground.ranging.light_time import LightTime
from taus_models.ranging.codes import PERIOD_CHIPS

STEADY = UplinkTiming(code="T4B", chip_rate_hz=2e6, carrier_hz=7e9, epoch_s=Fraction(1, 3), prior_range_m=0)
TRIANGLE = [[0, 0, 200], [5, 1000, -200], [15, -1000, 200]]


def random_table(seed):
    """A log with steps in frequency, in each of its three forms, and the same written out row by row."""
    random = np.random.default_rng(seed)
    times_s = np.cumsum(random.uniform(1, 400, 8)) - 52_000
    rows = np.column_stack([times_s, random.uniform(-1e6, 1e6, 8), random.uniform(-1e3, 1e3, 8)]).tolist()
    period_s = times_s[-1] - times_s[0] + 77
    if seed % 3 == 0:
        rows[-1][2] = 0
        return RampTable(rows), [tuple(map(Fraction, row)) for row in rows]
    repeats = 3 if seed % 3 == 1 else None
    exact = [
        (Fraction(time_s) + number * Fraction(period_s), Fraction(offset_hz), Fraction(rate_hz_s))
        for number in range(repeats or 60)
        for time_s, offset_hz, rate_hz_s in rows
    ]
    end = (exact[0][0] + (repeats or 60) * Fraction(period_s), Fraction(0), Fraction(0))
    return RampTable(rows, period_s, repeats), [*exact, end]


def exact_cycles(rows, time_s):
    total = 0
    for (start_s, offset_hz, rate_hz_s), (end_s, *_) in pairwise([*rows, (10**9,)]):
        lasted_s = max(min(time_s, end_s) - start_s, 0)
        total += lasted_s * (offset_hz + rate_hz_s * lasted_s / 2)
    return total


@pytest.mark.parametrize("seed", range(6))
def test_the_light_time_is_exact_at_50_au(seed):
    table, rows = random_table(seed)
    random = np.random.default_rng(seed)
    epoch_s, delay_s = Fraction(random.uniform(-53_000, -45_000)), Fraction(1, 2**7)
    epoch_cycles = exact_cycles(rows, epoch_s)
    for arrival_s in map(Fraction, random.uniform(-3000, 9000, 20)):
        true_s = 2 * Fraction(50 * au + random.uniform(-3e7, 3e7)) / Fraction(c)
        sent_s = arrival_s - true_s - delay_s
        chips = (sent_s - epoch_s + (exact_cycles(rows, sent_s) - epoch_cycles) / (7 * 10**9)) * 2_000_000
        timing = replace(STEADY, epoch_s=epoch_s, prior_range_m=50 * au, station_delay_s=2**-7, ramps=table)
        light_time = LightTime(timing)
        assert abs(light_time.of(arrival_s, chips % PERIOD_CHIPS) - true_s) < 1e-13


@pytest.mark.parametrize("seed", range(6))
def test_a_stretch_lists_the_ramps_in_force(seed):
    table, rows = random_table(seed)
    for start_s, end_s in np.sort(np.random.default_rng(seed).uniform(-53_000, -44_000, (30, 2))):
        first, *later = table.between(start_s, end_s)
        inside = [row for row in rows if start_s < row[0] <= end_s]
        assert np.ravel(later) == pytest.approx(np.array(inside, float).ravel(), rel=1e-12)
        time_s, offset_hz, rate_hz_s = max((row for row in rows if row[0] <= start_s), default=(0, 0, 0))
        assert first == pytest.approx((start_s, offset_hz + rate_hz_s * (start_s - time_s), rate_hz_s))


def test_ramps_survive_json_and_a_steady_uplink_writes_none():
    assert "ramps" not in STEADY.to_json()
    for seed in range(3):
        timing = replace(STEADY, ramps=random_table(seed)[0])
        assert UplinkTiming.from_json(json.loads(json.dumps(timing.to_json()))) == timing
    bare = UplinkTiming.from_json(STEADY.to_json() | {"Ramps": [["1", " 2e3", 0]]})
    assert bare.ramps == RampTable((Ramp(1.0, 2000.0, 0.0),))


@pytest.mark.parametrize(
    ("ramps", "words"),
    [
        ("fast", "no list of `rows`"),
        ([], "no list of `rows`"),
        ({"period_s": 20}, "no list of `rows`"),
        ([1, 2, 3], "as row 1"),
        ([[0, 0, 0], [1, 2]], "as row 2"),
        ([[0, "nan", 0]], "row 1's offset_hz"),
        ([[0, 0, None]], "row 1's rate_hz_s"),
        ([[10**400, 0, 0]], "row 1's time_s"),
        ([[0, 7.179e9, 0]], "offset_hz"),
        ([[0, 0, 1e6], [1000, 0, 0]], "offsets from it"),
        ([[1, 0, 0], [1, 5, 0]], "sort them"),
        (TRIANGLE, "ends on a ramp"),
        ({"rows": TRIANGLE, "period": 20}, "the key `period`"),
        ({"rows": TRIANGLE, "period_s": 15}, "one period"),
        ({"rows": TRIANGLE, "period_s": 0}, "`period_s` = 0"),
        ({"rows": TRIANGLE, "repeats": 2}, "both or neither"),
        ({"rows": TRIANGLE, "period_s": 20, "repeats": 1.5}, "whole number"),
        ({"rows": TRIANGLE, "period_s": 20, "repeats": 0}, "`repeats` = 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_table_is_refused_with_its_mend(ramps, words):
    with pytest.raises(InputError, match=f"`ramps`.*{words}"):
        UplinkTiming.from_json(STEADY.to_json() | {"ramps": ramps})
