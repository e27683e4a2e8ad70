"""Each kind of run of `make commands`, cut short, and the verdicts."""

from dataclasses import replace
from statistics import median

import pytest

from taus_models.scenario.loading import load_scenario
from taus_verif.campaigns.commands import campaign
from taus_verif.campaigns.commands.listener import command_scenario
from taus_verif.campaigns.commands.runs import BitErrorRun, BitErrors, FrameRun, JitterRun, LockRun


def test_the_loss_is_against_ideal_bpsk():
    assert campaign.loss_db(7.29, [BitErrors(10**6, 1000)]).value == pytest.approx(0.5, abs=0.005)


def test_the_demodulator_is_within_its_loss_and_not_beyond_the_ideal():
    counted = BitErrorRun(command_scenario(250, 7.0, {"uplink.command_error_ppm": 200}), 24_000).perform()
    low, high = campaign.loss_db(7.0, [counted]).interval
    assert low < campaign.LOSS_DB and high > 0 and counted.errors < 60


@pytest.mark.parametrize(("eb_n0_db", "passed"), [(11, 30), (0, 0)])
def test_a_trial_passes_only_with_lock_and_the_right_bits(eb_n0_db, passed):
    scenario = command_scenario(250, eb_n0_db, {"uplink.command_plop": 1, "uplink.command_error_ppm": -200})
    symbols = LockRun(scenario, 30).perform().symbols
    # A lock that was there before the sequence would count 2. From a score of 0 it takes 16 transitions, but
    # noise can leave the score higher.
    assert len(symbols) == passed and all(2 < count <= 128 for count in symbols)
    assert not passed or median(symbols) >= 16


def test_frames_come_out_only_if_they_are_for_this_spacecraft():
    run = FrameRun(command_scenario(250, 12, {}), 6000)
    ours, theirs = run.perform(), replace(run, foreign=True).perform()
    assert ours.sent == ours.delivered == ours.counters["delivered"] > 3
    assert theirs.sent == theirs.counters["spacecraft"] > 3
    assert theirs.delivered == theirs.wrong == ours.wrong == 0


def test_the_same_ranges_are_compared_with_and_without_commands():
    pair = JitterRun(load_scenario("commands", {"duration_s": 4})).perform()
    assert pair.ranges > 20 and pair.commanded_ns != pair.quiet_ns
    assert pair.commanded_ns == pytest.approx(pair.quiet_ns, rel=0.2)
