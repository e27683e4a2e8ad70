"""Which line the core holds, and when it leaves one. On the golden model, with seeded times."""

import pytest

from .flying import SLOW, Pass

ZERO_IF = {"transponder.dc_offset_lsb": 65, "transponder.adc_rms_lsb": 300}


@pytest.mark.extended
@pytest.mark.parametrize(("rate_m_s", "level_dbhz"), [(0, 30), (20, 60)])
def test_a_steady_bare_carrier_is_held_when_commands_come_on(rate_m_s, level_dbhz, random):
    keys = {"geometry.range_rate_m_s": rate_m_s, "uplink.pr_n0_dbhz": level_dbhz, "uplink.signal": "carrier"}
    keys |= {"uplink.command_index_rad": 0.7, "uplink.command_start_s": random.uniform(2, 6)}
    assert Pass(keys).fly(14) == [0, 1]


@pytest.mark.extended
def test_an_uplink_that_comes_late_is_found_from_the_dc_offset(random):
    flown = Pass(ZERO_IF | {"geometry.range_rate_m_s": random.uniform(2, 25)})
    assert flown.fly(random.uniform(2, 5), uplink__signal="noise") == [0, 1]
    assert flown.fly(8, until=7) == [1, 0, 1, 3, 7] and abs(flown.miss_hz) < 10


@pytest.mark.parametrize("apart_hz", [4, -12, 40])
def test_a_carrier_close_to_the_dc_offset_is_not_ranged_on_through_it(apart_hz):
    flown = Pass({"transponder.dc_offset_lsb": 90, "uplink.pr_n0_dbhz": 45, "transponder.if_hz": apart_hz})
    assert flown.fly(8, until=7)[-4:] == [0, 1, 3, 7]
    flown.fly(0.5)
    assert abs(flown.miss_hz) < 2


def test_a_dc_offset_just_outside_the_search_is_learnt_from_the_start():
    flown = Pass(ZERO_IF | {"transponder.if_hz": 800, "transponder.expected_offset_hz": 1100})
    assert flown.fly(6, until=7) == [0, 1, 3, 7]


@pytest.mark.extended
def test_a_dc_offset_and_a_spur_are_left_in_turn(random):
    keys = {
        "transponder.spur_db": 8,
        "transponder.spur_hz": random.uniform(250, 400),
        "transponder.if_hz": 200,
    }
    assert Pass(ZERO_IF | keys).fly(15, until=7) == [0, 1, 0, 1, 0, 1, 3, 7]


def test_a_spur_too_far_off_for_a_beat_is_left_in_time():
    keys = {"transponder.spur_db": 10, "transponder.spur_hz": 977, "transponder.expected_offset_hz": 5500}
    flown = Pass(SLOW | keys | {"transponder.if_hz": 5000, "transponder.search_span_hz": 800})
    assert flown.fly(25, until=7) == [0, 1, 0, 1, 3, 7] and abs(flown.miss_hz) < 10


def test_a_look_does_not_take_the_carrier_s_own_sideband_or_image():
    """Slow commands make steady sidebands. The span is too wide for the beat detector, so the core looks."""
    keys = {"uplink.signal": "carrier", "uplink.command_index_rad": 0.9, "uplink.command_rate_hz": 1}
    keys |= {
        "uplink.pr_n0_dbhz": 60,
        "uplink.command_subcarrier_hz": 1500,
        "transponder.search_span_hz": 1900,
    }
    flown = Pass(SLOW | keys | {"transponder.if_hz": 400, "transponder.iq_gain_error_db": 0.5})
    assert flown.fly(20, until=1) == [0, 1]
    assert flown.fly(20, until=0) == [1, 0]
    assert flown.fly(20, until=1) == [0, 1] and abs(flown.miss_hz) < 20


@pytest.mark.extended
def test_a_carrier_at_0_hz_that_was_learnt_as_an_offset_comes_back():
    """A weaker spur gives a beat while the carrier is still bare."""
    flown = Pass(SLOW | {"uplink.pr_n0_dbhz": 45, "transponder.spur_db": -6, "uplink.ranging_start_s": 2})
    assert flown.fly(8) == [0, 1, 0, 1] and flown.miss_hz == pytest.approx(400, abs=20)
    assert flown.fly(45, until=7)[-1] == 7 and abs(flown.miss_hz) < 10


@pytest.mark.extended
def test_silence_gives_no_lock_although_an_offset_was_learnt():
    flown = Pass(ZERO_IF | {"transponder.if_hz": 300, "uplink.pr_n0_dbhz": 45})
    assert flown.fly(8, until=7)[-1] == 7
    assert flown.fly(1.5, uplink__signal="none")[-1:] == [0]
    assert flown.fly(5, until=7) == [0, 1, 3, 7]


@pytest.mark.extended
def test_the_learnt_crystal_error_is_kept_through_a_fade():
    flown = Pass({"uplink.pr_n0_dbhz": 45, "transponder.converter_error_ppm": -48})
    assert flown.fly(3.3, until=3) == [0, 1]
    assert flown.fly(2, until=7)[-1] == 7
    flown.fly(0.5)
    flown.fly(0.25, uplink__signal="noise")
    assert flown.fly(3.3, until=3)[-1] == 3
