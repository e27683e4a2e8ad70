"""A short, seeded part of `make faults`, `make recovery` and `make upsets`."""

from dataclasses import replace

import pytest

from taus_models.transponder import Transponder
from taus_verif.campaigns.system.work import Work
from taus_verif.compiled.transponder import core_verilog
from taus_verif.faults import campaign, flipping, recovery, upsets
from taus_verif.faults.catalogue import Replaced
from taus_verif.faults.trial import Trials
from taus_verif.faults.upset_pass import Upset, Upsets


def fly(run, folder):
    return Work(folder).complete([run]).values(run)


@pytest.mark.extended
@pytest.mark.parametrize(
    ("chosen", "count", "seed"),
    [
        (("0.5 s", "0.3 chips", "14 chips", "8 samples missed", "+1 for 1.5 frames"), 6, 1),
        *((("0.7 Hz, -10 dB",), 1, seed) for seed in (1, 2, 3)),
    ],
)
def test_faults_give_no_wrong_range_and_it_ranges_again(tmp_path, chosen, count, seed):
    faults = [fault for fault in recovery.signal_faults() if fault.detail in chosen]
    plan = recovery.LEVELS["T2B, 40 dB-Hz, 1 Hz, code phase"].plan(seed)
    verdicts = fly(Trials(plan, Transponder, faults), tmp_path)
    assert len(verdicts) == count and all(verdict.disturbed for verdict in verdicts)
    assert [each for each in verdicts if each.wrong or recovery.too_slow(each, each.cold_start_s)] == []


@pytest.mark.parametrize("commands", [False, pytest.param(True, marks=pytest.mark.extended)])
def test_drawn_faults_give_no_wrong_range(commands, tmp_path):
    run = campaign.drawn_pass(1, faults=4, commands=commands)
    assert run.plan.scenario.transponder.commands == commands
    verdicts = fly(run, tmp_path)
    assert len(verdicts) == 4 and all(0 < verdict.worst_share <= 1 for verdict in verdicts)


@pytest.mark.extended
def test_what_another_code_left_in_the_search_is_dropped(tmp_path):
    """A fresh search takes 3.7 s. To outweigh what is gathered here would take 13 s."""
    plan = replace(recovery.LEVELS["T4B, 30 dB-Hz, 1 Hz, η"].plan(4), warm_s=10, watch_s=1)
    (verdict,) = fly(Trials(plan, Transponder, [Replaced("wrong code", 5, code="DSN")]), tmp_path)
    assert verdict.disturbed and not verdict.wrong and verdict.recovery_s < 10


#: A bit in each kind of store that could stop a stream for good, and the alarm that it must raise.
UPSETS = {
    ("controller_sequencer_code_words", 60, 12): "upset",
    ("controller_sequencer_variables_words", 98, 15): "upset",
    ("controller_sequencer_variables_words", 41, 20): "corrupt",
    ("controller_sequencer_variables_words", 39, 32): "upset",
    ("controller_sequencer_variables_words", 74, 12): "corrupt",
    ("controller_sequencer_variables_words", 118, 9): "corrupt",
    ("controller_sequencer_variables_words", 119, 2): "corrupt",
    ("registers_settings_symbol_period", 0, 20): "corrupt",
    ("ranging_generator_c4", 0, 1): None,
    ("transmitter_measure_queue_waiting_consume", 0, 4): None,
    ("transmitter_framer_builder_index", 0, 9): None,
    ("transmitter_block_coder_reed_solomon_checking", 0, 0): None,
    ("transmitter_block_coder_serializer_sent", 0, 1): None,
    ("transmitter_symbol_coder_second", 0, 0): None,
    ("transmitter_framer_buffer_wrote", 0, 0): "lost_boundary",
    ("command_acceptor_buffer_taken", 0, 0): None,
    ("command_acceptor_farm_state_expected", 0, 2): None,
}


@pytest.mark.extended
def test_the_core_recovers_from_upsets_and_flags_those_that_need_it(tmp_path):
    """This link measures at every frame, so its runs need not last for a period of the code."""
    plan = replace(upsets.link_plan("code-phase"), warm_s=1, calm_s=0.1, watch_s=0.2)
    verdicts = fly(Upsets(plan, [Upset(*where) for where in UPSETS]), tmp_path)
    for verdict, alarm in zip(verdicts, UPSETS.values(), strict=True):
        assert not (verdict.wrong or verdict.stopped or verdict.commands.wrong), verdict
        assert verdict.packets.intact and verdict.commands.intact, verdict
        assert alarm in verdict.notes if alarm else not verdict.notes, verdict


@pytest.mark.slow
def test_a_host_that_ignores_a_flag_has_a_hang(monkeypatch, tmp_path):
    """The first flip makes the core withhold its locks, and the second lose its place in the packets."""
    monkeypatch.setattr(Upset, "_poll", lambda upset, engine: None)
    monkeypatch.setattr(Upsets, "apart", False)
    flips = [Upset("registers_settings_block_last", 0, 0), Upset("transmitter_framer_buffer_wrote", 0, 0)]
    run = Upsets(replace(upsets.link_plan("code-phase"), patience_s=0.7), flips)
    ranges, payload = fly(run, tmp_path)
    assert "ranges" in ranges.stopped and payload.stopped == ("payload",)


@pytest.mark.slow
def test_a_symbol_loop_that_settles_slowly_is_not_taken_for_a_hang(tmp_path):
    """The flip moves every later edge by half a symbol."""
    run = Upsets(upsets.link_plan("eta"), [Upset("transmitter_timer_until_whole", 0, 3)])
    (verdict,) = fly(run, tmp_path)
    assert not (verdict.wrong or verdict.stopped)
    assert run.plan.watch_s < verdict.recovery_s < run.plan.patience_s


def test_every_store_of_the_verilog_can_be_drawn():
    lines = core_verilog(flipping.OPTIONS).splitlines()
    assert len(flipping.stores()) == sum(line.lstrip().startswith(("reg ", "(* ")) for line in lines) > 300
