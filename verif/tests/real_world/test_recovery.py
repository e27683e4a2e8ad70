"""How soon the core gives up a lock that has gone bad, and finds it again. On the golden model."""

from types import SimpleNamespace

import pytest

from taus_models.core.configure import configure
from taus_models.scenario.loading import load_scenario
from taus_models.transponder.control.skew import SkewDetector

from .flying import Pass

#: In the detector's units, and large beside `chip_skew`.
SIGMA = 500


def test_a_strong_carrier_is_found_at_once_wherever_the_search_stands(random):
    """A whole round of the search takes 2.4 s."""
    flown = Pass(
        {"uplink.pr_n0_dbhz": 60, "transponder.if_hz": 3000, "transponder.converter_tolerance_ppm": 0}
    )
    assert flown.fly(1, until=1) == [0, 1]
    for length_s in random.uniform(1, 2.5, 5):
        assert flown.fly(length_s, uplink__signal="noise")[-1] == 0
        assert flown.fly(0.7, until=1) == [0, 1]


def windows_to_alarm(skews):
    detector = SkewDetector(configure(load_scenario("paper")))
    loops = (SimpleNamespace(locked=True, limit=4 * SIGMA, skew=round(SIGMA * skew)) for skew in skews)
    return next((count for count, loop in enumerate(loops, 1) if detector.judge(loop)), None)


@pytest.mark.parametrize(
    ("skews", "windows"),
    [([6.1], 1), ([5.9, 0, 0, 5.9], None), ([4.1, -4.1], 2), ([3.1] * 9, 4), ([2] * 99, None)],
)
def test_a_timing_error_ends_the_lock_the_sooner_the_larger_it_is(skews, windows):
    assert windows_to_alarm(skews) == windows


def test_noise_does_not_end_the_lock_in_a_day(random):
    assert windows_to_alarm(random.normal(size=4 * 86_400).tolist()) is None
