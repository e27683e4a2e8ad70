"""The residual-carrier and PN receivers, at a tenth of the paper's chip rate."""

from dataclasses import replace
from math import pi, sqrt

import numpy as np
import pytest

from taus_models.ranging.field import level_code, level_part
from taus_models.scenario.schema import Downlink

from .generator import Pass, good

CHIP_RATE_HZ = 208.6e3


def conventional(pr_n0_dbhz, duration_s, symbol_rate_hz=2e3, ranging_index_rad=0.3, **changes):
    downlink = Downlink(
        mode="regenerative",
        symbol_rate_hz=symbol_rate_hz,
        frame_bytes=60,
        ranging_index_rad=ranging_index_rad,
    )
    link = Pass(downlink, duration_s, sample_rate_hz=800e3, chip_rate_hz=CHIP_RATE_HZ, **changes)
    link.es_n0_db = link.es_n0_db_for(pr_n0_dbhz)
    return link


@pytest.mark.parametrize("code", ["T4B", "T2B", "DSN"])
def test_no_bias_and_frames_too(code):
    link = conventional(90, 3, 20e3, code=code, range_rate_m_s=-12e3, acceleration_m_s2=5, range_m=7e12)
    reception = link.receive(chip_loop_bw_hz=5)
    assert {each.kind for each in reception.ranges} == {"pn"}
    assert len(good(reception)) == len(reception.ranges) > 10
    assert (
        abs(link.errors_ns(reception.ranges).mean()) < 1e-3 * 1e9 / CHIP_RATE_HZ / 2
    )  # 0.24 ns at the paper's rate
    assert b"".join(link.frames[10:-3]) in b"".join(frame.data for frame in reception.frames)


@pytest.mark.parametrize(("symbol_rate_hz", "ranging_index_rad"), [(2e3, 0.3), (100e3, 0.03)])
def test_jitter_is_near_the_bound_under_weak_or_strong_telemetry(symbol_rate_hz, ranging_index_rad):
    link = conventional(37, 22, symbol_rate_hz, ranging_index_rad, range_rate_m_s=3e3, acceleration_m_s2=1)
    ranges = good(link.receive(chip_loop_bw_hz=5))
    assert len(ranges) > 180
    bound_ns = 1e9 * sqrt(5 / 10**3.7) / (pi * CHIP_RATE_HZ)
    assert np.sqrt(np.mean(link.errors_ns(ranges) ** 2)) == pytest.approx(bound_ns, rel=0.2)  # 4 σ at this n


def test_another_code_or_swapped_i_and_q_gives_no_range():
    link = conventional(60, 3, code="DSN")
    samples = link.samples()
    assert not link.receive([samples.conj()], chip_loop_bw_hz=5).ranges
    link.timing = replace(link.timing, code="T4B")
    assert not link.receive([samples], chip_loop_bw_hz=5).ranges


@pytest.mark.parametrize("jump_chips", [0.2, 1, 2, 1000])
def test_a_jump_leaves_no_wrong_range_good(jump_chips):
    link = conventional(50, 10)
    steady = link.chips_at
    link.chips_at = lambda time_s: steady(time_s) - jump_chips * (time_s > 5)
    ranges = good(link.receive(chip_loop_bw_hz=5))
    after = np.array([each.receive_time_s > 5 for each in ranges])
    assert abs(link.errors_ns(ranges) - after * jump_chips * 1e9 / CHIP_RATE_HZ).max() < 6 * 11
    assert ranges[0].receive_time_s < 2 and ranges[-1].receive_time_s > 9.5


def test_a_range_waits_for_the_station_s_own_check_of_the_code():
    """The frames report a strong uplink, whose window is far shorter than the station's search."""

    def strong(time_s, field):
        return replace(field, level_part=level_part(level_code(50), round(link.symbol_at(time_s) / 512)))

    link = conventional(36, 16, 10e3, code="DSN")
    link.edit, steady = strong, link.chips_at
    link.timing = replace(link.timing, transponder_loop_bw_hz=10)
    link.build()
    link.chips_at = lambda time_s: steady(time_s) - 714 * (time_s > 9)
    reception = link.receive(chip_loop_bw_hz=8)
    ranges = good(reception)
    after = np.array([each.receive_time_s > 9 for each in ranges])
    assert len(ranges) > 10 and any("lost the ranging code" in each.withdrawn for each in reception.ranges)
    assert abs(link.errors_ns(ranges) - after * 714e9 / CHIP_RATE_HZ).max() < 600
