"""Ranging from AOS frames, and from measurements that come later in a mission's own frames."""

from binascii import crc_hqx
from dataclasses import replace

import numpy as np
import pytest

from taus_models.errors import InputError
from taus_models.ground import GroundReceiver, MissionPackets, MissionPairs
from taus_models.ground.ranging.losses import LOST_SAMPLES
from taus_models.ranging.field import Kind, RangingField, level_code
from taus_models.ranging.packet import MeasurementPacket, space_packet
from taus_models.scenario.schema import Downlink, Ground

from .bare_frames import BarePass

#: 50 frames a second, each with room for seven packets.
DOWNLINK = Downlink(symbol_rate_hz=100e3, frame_bytes=246, frame_type="external")
APID, FRAME_S = DOWNLINK.measurement_apid, 0.02
KINDS = [Kind.ETA, Kind.CODE_PHASE]
LIMIT_NS = 0.1
LOCKS = ("carrier_lock", "chip_lock", "code_lock")


def drawn(seed, kind, duration_s=30, downlink=DOWNLINK, **changes):
    """A pass in which the core's own frames say what it measures against each marker."""
    random = np.random.default_rng([seed, kind])
    motion = {"range_rate_m_s": random.uniform(-9e3, 9e3), "acceleration_m_s2": random.uniform(-2, 2)}
    return BarePass(downlink, duration_s, kind=kind, seed=seed, **motion | changes), random


def packets_of(link, first_count=0, level_parts=0):
    """By place: the packet that is due there, but for its frame's name."""
    due, locks = {}, (False,) * 3
    for place, field in enumerate(map(RangingField.from_frame, link.frames)):
        before, locks = locks, tuple(getattr(field, name) for name in LOCKS)
        if field.kind or locks != before:
            count = (first_count + place) % (1 << 32)
            sequence = (first_count + len(due)) % (1 << 14)
            due[place] = MeasurementPacket(
                field.kind, *locks, False, sequence, level_parts, count, value=field.value
            )
    return due


def mission_frames(link, due, arrivals, alike=False):
    """TM frames, in which the packet of place p comes at each of `arrivals(p)`.

    If `alike`, they have no CRC, and those 256 apart have the same ends.
    """
    frames, waiting = [], {}
    for place in range(len(link.frames)):
        data = b"".join(waiting.pop(place, []))
        room = link.downlink.frame_bytes - 6 - 2 * (not alike) - len(data)
        idle = bytes.fromhex("07ffc000") + (room - 7).to_bytes(2) + place.to_bytes(4) + bytes(room - 10)
        frame = bytes([0x2A, 0x50, place % 256, place % 256, 0x18, 0]) + data + idle
        frames.append(frame if alike else frame + crc_hqx(frame, 0xFFFF).to_bytes(2))
        for arrival in arrivals(place) if place in due else ():
            named = replace(due[place], frame_head=frames[-1][:6], frame_tail=frames[-1][-2:])
            waiting.setdefault(arrival, []).append(named.pack(APID))
    return frames


def after(frames):
    return lambda place: [place + frames]


def true_times(link, ranges):
    """Those of the good ranges, which must all be right, and in order."""
    good = [each for each in ranges if each.good]
    assert abs(link.errors_ns(good)).max(initial=0) < LIMIT_NS
    times_s = np.array([each.receive_time_s for each in good])
    assert (np.diff(times_s) > 0).all()
    return times_s


def measured(due):
    return sum(packet.kind != Kind.NONE for packet in due.values())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("latency", [1, 3, 255, 256, 700])
def test_packets_range_however_late_they_come_and_across_the_wraps_of_their_counts(latency, kind):
    link, random = drawn(latency, kind)
    due = packets_of(link, first_count=(1 << 32) - int(random.integers(10, 40)))
    ranges = link.ranges(enumerate(mission_frames(link, due, after(latency))))
    came = {place: packet for place, packet in due.items() if 1 < place < len(link.frames) - latency}
    assert len(true_times(link, ranges)) == len(ranges) >= measured(came)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_lost_frames_and_repeated_or_reordered_packets_give_no_wrong_range(seed, kind):
    link, random = drawn(seed, kind, downlink=replace(DOWNLINK, crc=seed % 2 == 0, coding="none"))
    due, taken = packets_of(link), {}

    def arrivals(place):
        copies = 1 + (random.random() < 0.05)
        for arrival in place + np.where(random.random(copies) < 0.05, random.integers(1, 600, copies), 2):
            taken[arrival] = taken.get(arrival, 0) + 1
            yield from [arrival] * (taken[arrival] < 7)

    frames = mission_frames(link, due, arrivals, alike=not link.downlink.crc)
    kept = np.flatnonzero(random.random(len(frames)) > 0.03).tolist()
    assert len(true_times(link, link.ranges((place, frames[place]) for place in kept))) > measured(due) / 2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fault", ["repeated", "swapped"])
def test_frames_that_the_mission_repeats_or_reorders_give_no_wrong_range(fault, kind):
    """The core names what it sent at each marker, whatever the mission's counters say."""
    link, random = drawn(1, kind)
    due, frames, waiting = packets_of(link), [], []
    for place in range(len(link.frames)):
        if fault == "repeated" and frames and random.random() < 0.2:
            frames.append(frames[-1])
        else:
            count = place ^ int(random.integers(4)) * (fault == "swapped")
            frames.append(count.to_bytes(6) + bytes([len(waiting)]) + b"".join(waiting) + random.bytes(2))
            waiting = []
        if place in due:
            waiting.append(
                replace(due[place], frame_head=frames[-1][:6], frame_tail=frames[-1][-2:]).pack(APID)
            )
    mission = MissionPackets(lambda frame: (frame[7 + 31 * n : 38 + 31 * n] for n in range(frame[6])))
    assert len(true_times(link, link.ranges(enumerate(frames), mission))) > 0.9 * measured(due)


@pytest.mark.parametrize("kind", KINDS)
def test_packets_that_name_several_frames_give_no_range(kind):
    edit = lambda time_s, field: field if time_s > 12 else RangingField()  # noqa: E731
    link, _ = drawn(0, kind, downlink=replace(DOWNLINK, crc=False), edit=edit)
    assert link.ranges(enumerate(mission_frames(link, packets_of(link), after(2), alike=True))) == []


def test_a_packet_whose_frame_was_lost_is_not_given_to_one_with_the_same_ends():
    edit = lambda time_s, field: field if time_s > 6 else RangingField()  # noqa: E731
    link, _ = drawn(0, Kind.CODE_PHASE, 8, replace(DOWNLINK, crc=False), edit=edit)
    due = packets_of(link)
    frames, first = mission_frames(link, due, after(60), alike=True), min(due)
    ranges = link.ranges(each for each in enumerate(frames) if not first <= each[0] < first + 60)
    assert ranges == []


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("lost_frames", [1, 7, 256])
def test_no_range_is_good_after_samples_of_whole_frames_were_lost(lost_frames, kind):
    link, random = drawn(lost_frames, kind, 40, range_rate_m_s=0.0, acceleration_m_s2=0.0)
    frames, at = mission_frames(link, packets_of(link), after(3)), int(random.integers(500, 900))
    ranges = link.ranges(enumerate(frames[:at] + frames[at + lost_frames :]))
    assert true_times(link, ranges).max(initial=0) < at * FRAME_S
    assert ranges[-1].withdrawn == LOST_SAMPLES


@pytest.mark.parametrize("kind", KINDS)
def test_ranging_starts_again_when_the_core_s_count_does(kind):
    edit = lambda time_s, field: RangingField() if 15 < time_s < 17 else field  # noqa: E731
    link, _ = drawn(3, kind, 40, edit=edit)
    due = packets_of(link, first_count=100_000)
    again = [place for place in due if place > 16 / FRAME_S]
    due |= {place: replace(due[place], frame_count=place - 750, sequence=n) for n, place in enumerate(again)}
    times_s = true_times(link, link.ranges(enumerate(mission_frames(link, due, after(3)))))
    assert np.count_nonzero(times_s > 17) > 0.9 * len(again)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("latency", [2, 1000])
@pytest.mark.parametrize("told", [True, False])
def test_ranges_are_held_until_a_loss_of_lock_would_have_been_told(told, latency, kind):
    """If the packet that tells of it goes missing, the gap in the sequence must do."""
    link, _ = drawn(4, kind, 50, edit=lambda time_s, field: RangingField() if 20 < time_s < 22 else field)
    due = packets_of(link)
    if not told:
        del due[next(place for place, packet in due.items() if not packet.code_lock)]
    frames = mission_frames(link, due, lambda place: [place + (latency if place > 19.5 / FRAME_S else 2)])
    ranges = link.ranges(enumerate(frames))
    times_s = true_times(link, ranges)
    assert 18 < times_s[times_s < 21].max() < 20 - 0.75 and times_s.max() > 28
    reason = "the transponder lost carrier lock" if told else "measurements are missing"
    assert {each.withdrawn for each in ranges} == {"", reason}


@pytest.mark.parametrize("duration_s", [14, 80])
def test_the_last_ranges_are_withdrawn_when_the_packets_stop(duration_s):
    link, _ = drawn(5, Kind.ETA, duration_s)
    due = {place: packet for place, packet in packets_of(link).items() if place < 12 / FRAME_S}
    ranges = link.ranges(enumerate(mission_frames(link, due, after(2))))
    assert 9 < true_times(link, ranges).max() < 12 - 0.75
    assert ranges[-1].withdrawn == "measurements stopped" and ranges[-1].released_s < 76


def test_the_level_in_the_packets_gives_the_ranges_their_sigma():
    link, _ = drawn(6, Kind.ETA, 15)
    code = level_code(round(0.01 * 2**17))
    due = packets_of(link, level_parts=code >> 3 << 4 | code & 15)
    sigmas_ns = [each.sigma_ns for each in link.ranges(enumerate(mission_frames(link, due, after(2))))]
    assert np.median(sigmas_ns) == pytest.approx(np.hypot(0.01 / link.chip_rate_hz * 1e9, 1), rel=0.1)


def paired_frames(link, latency, modulus, skipped=()):
    """A format of a mission's own: a count, and at most one pair. At `skipped` places the core sent fill."""
    due, frames, counts = packets_of(link), [], {}
    for place in range(len(link.frames)):
        if place in skipped:
            frames.append(b"\xff\xff")
            continue
        counts[place] = (len(counts) + 200) % modulus
        frame, packet = b"\0" + counts[place].to_bytes(4), due.get(place - latency)
        if packet and packet.kind and place - latency in counts:
            frame += counts[place - latency].to_bytes(4) + packet.value.to_bytes(5)
        frames.append(frame)
    mission = MissionPairs(
        count=lambda frame: None if frame[0] else int.from_bytes(frame[1:5]),
        pairs=lambda frame: [(int.from_bytes(frame[5:9]), int.from_bytes(frame[9:]))] * (len(frame) > 5),
        kind=link.kind,
        modulus=modulus,
    )
    return list(enumerate(frames)), mission


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("modulus", "latency"), [(256, 1), (256, 250), (1000, 600), (1 << 32, 5)])
def test_a_mission_s_own_pairs_range(modulus, latency, kind):
    link, _ = drawn(latency, kind)
    ranges = link.ranges(*paired_frames(link, latency, modulus))
    assert len(true_times(link, ranges)) == len(ranges) > 0.5 * measured(packets_of(link))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_pairs_give_no_wrong_range_round_lost_frames_and_frames_that_were_not_counted(seed, kind):
    link, random = drawn(seed, kind, 60)
    frames, mission = paired_frames(
        link, int(random.integers(1, 200)), 256, {int(random.integers(900, 1500))}
    )
    del frames[(gap := int(random.integers(300, 600))) : gap + int(random.integers(1, 300))]
    assert true_times(link, link.ranges(frames, mission)).max() > 50


@pytest.mark.parametrize("kind", KINDS)
def test_pairs_that_go_missing_count_as_a_loss_of_lock(kind):
    link, _ = drawn(7, kind, edit=lambda time_s, field: RangingField() if 20 < time_s < 21 else field)
    times_s = true_times(link, link.ranges(*paired_frames(link, 2, 256)))
    assert times_s[times_s < 21].max() < 20 - 0.75 and times_s.max() > 29


def test_a_mission_s_format_that_cannot_work_is_refused():
    pairs = {"count": lambda frame: 0, "pairs": lambda frame: [(0, -1)], "kind": Kind.ETA, "modulus": 256}
    for change, message in (({"modulus": 16}, "256 at least"), ({"kind": Kind.NONE}, "Kind.ETA")):
        with pytest.raises(InputError, match=message):
            MissionPairs(**pairs | change)
    with pytest.raises(InputError, match='set it to "external"'):
        GroundReceiver(Downlink(), Ground(), 8e6, mission=MissionPairs(**pairs))
    with pytest.raises(InputError, match="40 bits"):
        drawn(0, Kind.ETA, 1)[0].ranges(mission=MissionPairs(**pairs))


def aos_frames(link, random):
    """The same fields in AOS frames, of data and idle at random, whose own counts are about to wrap."""
    counts, frames = {5: (1 << 24) - 300, 63: (1 << 24) - 200}, []
    for place, frame in enumerate(link.frames):
        channel = int(random.choice([5, 63]))
        counts[channel] = (counts[channel] + 1) % (1 << 24)
        header = bytes([0x69, 0x40 | channel]) + counts[channel].to_bytes(3) + b"\0"
        frames.append(header + frame[6:17] + bytes([place % 256]) + frame[18:])
    return frames


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("defer_frames", [0, 30])
def test_aos_frames_range_as_tm_frames_do_whichever_are_lost(defer_frames, kind):
    link, random = drawn(8, kind, downlink=replace(DOWNLINK, frame_type="aos", defer_frames=defer_frames))
    frames = aos_frames(link, random)
    kept = np.flatnonzero(random.random(len(frames)) > 0.1).tolist()
    ranges = link.ranges((place, frames[place]) for place in kept)
    assert ranges == link.ranges((place, link.frames[place]) for place in kept)
    assert len(true_times(link, ranges)) > 40


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fault", ["dropped", "repeated", "swapped"])
def test_aos_frames_out_of_their_places_give_no_wrong_range(fault, kind):
    downlink = replace(DOWNLINK, frame_type="aos", defer_frames=30)
    link, random = drawn(9, kind, downlink=downlink, range_rate_m_s=0.0, acceleration_m_s2=0.0)
    frames, at = aos_frames(link, random), int(random.integers(600, 900))
    early, late = frames[at : at + 2]
    frames[at : at + 2] = {"dropped": [late], "repeated": [early, early, late], "swapped": [late, early]}[
        fault
    ]
    assert len(true_times(link, link.ranges(enumerate(frames)))) > 15


def test_a_space_packet_has_the_standard_header_and_its_count_wraps():
    assert space_packet(0x123, 0x4005, b"abc") == bytes.fromhex("0123 C005 0002") + b"abc"
