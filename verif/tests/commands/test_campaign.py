"""Each kind of run of `make commands`, cut short, and the verdicts."""

from dataclasses import replace
from statistics import median

import numpy as np
import pytest

from taus_models.scenario.loading import load_scenario
from taus_verif.campaigns.commands import campaign
from taus_verif.campaigns.commands.listener import command_scenario
from taus_verif.campaigns.commands.runs import (
    BitErrorRun,
    BitErrors,
    FrameRun,
    Frames,
    JitterPair,
    JitterRun,
    LockRun,
    Locks,
)

pytestmark = pytest.mark.extended


def test_the_loss_is_against_ideal_bpsk():
    assert campaign.loss_db(7.29, [BitErrors(10**6, 1000)]).value == pytest.approx(0.5, abs=0.005)


def test_errors_that_come_in_pairs_widen_the_interval():
    single, paired = (campaign.loss_db(7.5, [BitErrors(10**6, 1000)], burst) for burst in (1, 2))
    assert paired.value == single.value
    assert np.ptp(paired.interval) / np.ptp(single.interval) == pytest.approx(2**0.5, rel=0.02)


@pytest.mark.parametrize("sound", [True, False])
def test_the_report_says_which_rows_miss_their_target(sound, monkeypatch, tmp_path, capsys):
    """The unsound receiver never locks, so all of its bits count as errors."""
    values = {
        BitErrorRun: lambda run: BitErrors(run.count, run.count // 1000 if sound else run.count),
        LockRun: lambda run: Locks(run.count, (30,) * run.count * sound),
        FrameRun: lambda run: Frames(10, 9 * (not run.foreign), int(not sound), 1000, {"cltus": 10}),
        JitterRun: lambda run: JitterPair(100, 2.0, 2.0 if sound else 2.5),
    }
    for kind, perform in values.items():
        monkeypatch.setattr(kind, "perform", perform)
    status = campaign.CAMPAIGN.main(["--jobs", "1", "--out", str(tmp_path)])
    sections = capsys.readouterr().out.split("## ")[1:]
    verdict = "Every row meets it." if sound else "These rows miss it: "
    assert status == (not sound) and [verdict in each for each in sections] == [True] * 4
    assert "8 of 80 frames with LDPC were lost, which is 10.00 % (4.42 to 18.76)." in sections[2]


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
