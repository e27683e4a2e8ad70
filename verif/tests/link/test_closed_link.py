"""Whole passes on the golden model. They are short and strong, so that a nanosecond shows."""

import numpy as np
import pytest

from taus_models.ground import PacketExtractor
from taus_models.link import Hooks, Link
from taus_models.link.diagnosis import concerns
from taus_models.scenario.loading import load_scenario

AU_M = 149_597_870_700
STRONG = {"uplink.pr_n0_dbhz": 75, "downlink.pt_n0_dbhz": 95, "duration_s": 3.5}


def link(keys=None, **options):
    return Link(load_scenario("quick", STRONG | (keys or {})), **options)


def assert_true_ranges(flight, at_least):
    assert flight.errors_ns.count >= at_least
    assert abs(flight.good["error_ns"]).max() < 1
    assert len(flight.good) == len(flight.ranges)


@pytest.mark.parametrize(
    "keys",
    [
        {"geometry.range_rate_m_s": 12e3, "transponder.clock_error_ppm": 20},
        {"geometry.range_rate_m_s": -12e3, "transponder.clock_error_ppm": 20, "geometry.range_m": 50 * AU_M},
        {"geometry.acceleration_m_s2": 2, "geometry.range_m": 400e3, "transponder.clock_error_ppm": -20},
        {"uplink.chip_shape": "square", "uplink.chip_rate_hz": 8e5, "geometry.range_rate_m_s": 0},
        {"uplink.code": "DSN", "uplink.command_index_rad": 0.6, "ground.centre_hz": 200e3},
        {
            "uplink.code": "T2B",
            "downlink.coding": "concatenated",
            "downlink.precoding": "nrz-m",
            "duration_s": 4.5,
        },
        {"downlink.defer_frames": 100, "downlink.frame_bytes": 100, "downlink.coding": "convolutional"},
    ],
    ids=str,
)
@pytest.mark.parametrize("measurement", ["eta", "code-phase"])
def test_ranges_are_true_to_a_nanosecond(keys, measurement):
    flight = link(keys | {"transponder.measurement": measurement}).fly()
    assert_true_ranges(flight, 2 if measurement == "eta" else 25)
    assert flight.frame_errors == 0


def test_a_frame_that_spans_several_epochs():
    keys = {"downlink.symbol_rate_hz": 6e3, "downlink.frame_bytes": 1700, "duration_s": 12}
    flight = link(keys | {"transponder.measurement": "eta", "downlink.pt_n0_dbhz": 120}).fly()
    assert_true_ranges(flight, 3)
    # A frame lasts 2.3 epochs, and only its last is reported.
    epochs = np.diff(flight.good["time_s"]) * flight.scenario.uplink.chip_rate_hz / 1_009_470
    assert set(np.round(epochs, 3)) <= {2, 3}


def test_the_conventional_mode():
    flight = link({"downlink.mode": "regenerative", "downlink.pr_n0_dbhz": 80, "duration_s": 6}).fly()
    assert_true_ranges(flight, 2)
    assert flight.frames > 160


def test_coherent_turnaround_takes_the_clock_out_of_the_doppler():
    keys = {"transponder.coherent": True, "transponder.clock_error_ppm": 15, "geometry.range_rate_m_s": -9e3}
    doppler = []
    flight = link(keys).fly(hooks=Hooks(reception=lambda reception: doppler.extend(reception.doppler)))
    assert_true_ranges(flight, 40)
    assert len(doppler) >= 3
    assert [item.range_rate_m_s for item in doppler if item.range_rate_m_s] == pytest.approx(
        [-9e3] * sum(item.range_rate_m_s is not None for item in doppler), abs=1e-3
    )
    assert doppler[-1].range_rate_m_s is not None


def test_jitter_is_what_theory_expects():
    keys = {"uplink.pr_n0_dbhz": 55, "transponder.chip_loop_bw_hz": 16, "duration_s": 15}
    summary = link(keys).fly().summary()
    assert summary["independent_measurements"] > 250
    assert summary["jitter_ns"] == pytest.approx(summary["theory"]["expected_ns"], rel=0.15)


@pytest.mark.parametrize("signal", ["none", "noise", "carrier"])
def test_without_a_code_frames_flow_and_no_range_is_sent(signal):
    flight = link({"uplink.signal": signal}).fly()
    assert (len(flight.ranges), flight.frame_errors) == (0, 0)
    assert flight.frames >= 95
    assert flight.lock_times_s["code"] is None
    assert (flight.lock_times_s["carrier"] is not None) == (signal == "carrier")


def test_threads_and_chunks_change_no_result():
    keys = {"duration_s": 2}
    threaded, alone = link(keys).fly(), link(keys).fly(threaded=False, chunk_samples=77_777)
    assert len(threaded.ranges) > 10
    assert np.array_equal(threaded.ranges, alone.ranges)
    assert threaded.transponder_locks.changes == alone.transponder_locks.changes


def test_hooks_reach_each_stage():
    """A jump of the code, then a fade on the way up, then one on the way down."""
    rate_hz = 3.2e6

    def fade(start_s, stop_s):
        def faded(samples, first):
            samples[max(int(start_s * rate_hz) - first, 0) : max(int(stop_s * rate_hz) - first, 0)] = 0
            return samples

        return faded

    upset = link({"duration_s": 14}, code_shift=lambda time_s: np.where(time_s < 3, 0, 1000.5))
    flight = upset.fly(hooks=Hooks(uplink=fade(7, 7.5), downlink=fade(11, 11.3)))
    lost_s = [time_s for time_s, status in flight.transponder_locks.changes[1:] if not status & 4]
    assert any(3 < time_s < 4 for time_s in lost_s)
    assert any(7 < time_s < 8 for time_s in lost_s)
    assert any(11 < locks.time_s < 11.5 and not locks.frame for locks in flight.ground_locks)
    assert abs(flight.good["error_ns"]).max() < 2
    assert flight.good["time_s"].max() > 13


def test_neither_end_is_told_the_truth():
    near, far = (
        link({"geometry.range_m": range_m, "uplink.pr_n0_dbhz": level})
        for range_m, level in ((1e6, 30), (1e12, 70))
    )
    assert near.configuration == far.configuration
    assert abs(far.timing.prior_range_m - 1e12) == pytest.approx(50e3)
    assert abs(far.downlink.centre_hz - far.downlink.offset_hz()) == pytest.approx(300)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"transponder.expected_offset_hz": 0}, "expected_offset_hz"),
        ({"geometry.acceleration_m_s2": 200}, "4789 Hz/s"),
        ({"geometry.prior_error_m": 1e8}, "prior_error_m"),
    ],
)
def test_doubtful_links_are_warned_of(keys, named):
    assert concerns(link()) == []
    (warning,) = concerns(link(keys))
    assert named in warning


def test_a_payload_arrives_whole():
    random = np.random.default_rng(1)
    packets = [
        b"\x00\x2a\xc0\x00" + int(size - 1).to_bytes(2) + random.bytes(size)
        for size in random.integers(1, 3000, 20)
    ]
    extractor, received = PacketExtractor(), []

    def keep(reception):
        received.extend(packet.data for frame in reception.frames for packet in extractor.process(frame.data))

    link({"duration_s": 2}).fly(hooks=Hooks(reception=keep), payload=b"".join(packets))
    assert received == packets
