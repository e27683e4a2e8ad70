"""A turbo or LDPC frame is made while the one before is sent, so all that it tells is a frame older."""

from dataclasses import replace

import pytest

from taus_models.link.command_station import fop_for
from taus_models.ranging.field import Kind
from taus_models.scenario.loading import load_scenario
from taus_models.scenario.schema import Downlink

from .bare_frames import BarePass

WINDOW_S = 0.75
CODES = [("turbo-1/6", 223), ("ldpc-1/2", 128)]


@pytest.mark.parametrize("ending", ["unlocked", "stopped"])
@pytest.mark.parametrize(("coding", "frame_bytes"), CODES)
def test_the_window_of_a_loss_counts_from_the_marker_at_which_the_frame_was_made(coding, frame_bytes, ending):
    downlink = Downlink(symbol_rate_hz=30e3, frame_bytes=frame_bytes, coding=coding, defer_frames=1)
    frame_s, first_bad = downlink.frame_symbols / downlink.symbol_rate_hz, 60
    link = BarePass(downlink, 100 * frame_s, kind=Kind.CODE_PHASE)
    lost_s = link.time_of((first_bad - 0.5) * downlink.frame_symbols)
    link.edit = lambda time_s, field: replace(field, chip_lock=time_s < lost_s)
    link.build()
    places = range(100) if ending == "unlocked" else [*range(first_bad), 99]
    ranges = link.ranges((place, link.frames[place]) for place in places)
    last_good_s = max(each.receive_time_s for each in ranges if each.good and each.receive_time_s < lost_s)
    held_s = link.time_of((first_bad - 2) * downlink.frame_symbols)
    assert held_s - WINDOW_S - frame_s < last_good_s < held_s - WINDOW_S


def test_fop_1_waits_a_frame_longer_for_its_answer():
    def timeout_frames(coding):
        scenario = load_scenario("commands", {"downlink.coding": coding, "downlink.frame_bytes": 223})
        timing = replace(BarePass(duration_s=0).timing, prior_range_m=0.0, delay_s=0.0)
        downlink = scenario.downlink
        return (fop_for(scenario, timing).timeout_s - 0.1) * downlink.symbol_rate_hz / downlink.frame_symbols

    assert timeout_frames("turbo-1/2") == pytest.approx(timeout_frames("none") + 1)
