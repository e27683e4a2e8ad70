"""Packets out of frames as spacecraft send them, and an account of every other byte."""

import numpy as np
import pytest
from spacepackets.ccsds.spacepacket import SpacePacketHeader

from taus_models.ground import PacketExtractor


def space_packet(random, size, apid=5, version=0):
    return (version << 13 | apid).to_bytes(2) + b"\xc0\0" + (size - 7).to_bytes(2) + random.bytes(size - 6)


def encapsulation_packet(random, size, protocol=7):
    header = int(random.choice([2, 4, 8]))
    first = 0xE0 | protocol << 2 | header.bit_length() - 1
    return bytes([first]) + bytes(header // 2 - 1) + size.to_bytes(header // 2) + random.bytes(size - header)


def zones(packets, room):
    """Each frame's pointer and data. The last packet may be cut."""
    stream, starts = b"".join(packets), np.cumsum([0, *map(len, packets)]).tolist()
    return [
        (next((start - at for start in starts if at <= start < at + room), 0x7FF), stream[at : at + room])
        for at in range(0, len(stream) - room + 1, room)
    ]


def tm(count, pointer, data, flags=0x1800):
    return bytes([0x06, 0x44, 0, count % 256]) + (flags | pointer).to_bytes(2) + data


def aos(count, pointer, data, insert=b"", control=b"", channel=33):
    return (
        bytes([0x7F, 0xC0 | channel])
        + count.to_bytes(3)
        + b"\0"
        + insert
        + pointer.to_bytes(2)
        + data
        + control
    )


def extract(frames):
    extractor = PacketExtractor(crc=False, aos=True)
    packets = [packet for frame in frames for packet in extractor.process(frame)] + extractor.finish()
    return [packet.data for packet in packets], extractor


def idle(room):
    return b"\x07\xff\xc0\0" + (room - 1).to_bytes(2) + bytes(room)


@pytest.mark.parametrize("seed", range(30))
def test_every_kind_of_packet_is_given_or_counted(seed):
    random = np.random.default_rng(seed)
    room, sent, wanted, skipped = int(random.integers(9, 300)), [], [], {"idle": 0, "encapsulation": 0}
    for kind in random.integers(0, 6, 80):
        size = int(random.integers(9, 250))
        if kind < 2:
            sent.append(space_packet(random, size, int(random.integers(2047)), version=4 * int(kind)))
            wanted.append(sent[-1])
        elif kind == 2:
            sent.append(encapsulation_packet(random, size))
            skipped["encapsulation"] += size
        else:
            sent.append([b"\xe0", encapsulation_packet(random, size, 0), idle(size)][kind - 3])
            skipped["idle"] += len(sent[-1])
    parts = zones([*sent, space_packet(random, 2 * room + 7)], room)[:-1]
    packets, extractor = extract(tm(250 + n, *part) for n, part in enumerate(parts))
    assert packets == wanted
    assert extractor.skipped_bytes == skipped | {"cut": room * len(parts) - len(b"".join(sent))}


@pytest.mark.parametrize("byte", [0, 0x55, 0xAA, 0xFF])
def test_fill_of_any_length_is_no_packet(byte):
    random = np.random.default_rng(byte)
    sent = [space_packet(random, size) for size in (*range(7, 57), 20)]
    frames = [tm(n, 0, packet.ljust(56, bytes([byte]))) for n, packet in enumerate(sent)]
    packets, extractor = extract(frames)
    assert packets == sent
    assert extractor.skipped_bytes == {"fill": 56 * len(sent) - len(b"".join(sent))}


def test_fill_after_a_packet_that_spans_frames():
    packet = space_packet(np.random.default_rng(0), 80)
    parts = [(0, packet[:56]), (0x7FF, packet[56:] + bytes(32)), (0x7FF, bytes(56))] * 2
    packets, extractor = extract(tm(n, *part) for n, part in enumerate(parts))
    assert (packets, extractor.skipped_bytes) == ([packet] * 2, {"fill": 2 * 88})


def test_a_count_that_stands_still_is_noted_and_a_gap_splices_nothing():
    random = np.random.default_rng(1)
    sent = [space_packet(random, 112) for _ in range(5)]
    frames = [tm(0, *part) for part in zones(sent, 56)]
    packets, extractor = extract(frames)
    assert (packets, extractor.uncounted_channels) == (sent, [2])
    extractor = PacketExtractor(crc=False)
    extractor.process(frames[0])
    extractor.note_gap()
    assert [packet.data for frame in frames[3:] for packet in extractor.process(frame)] == sent[2:]
    assert extractor.skipped_bytes == {"lost_frame": 112}


def test_each_fault_has_its_reason():
    random = np.random.default_rng(2)
    long, short = space_packet(random, 90), space_packet(random, 30)
    frames = [
        tm(0, 0, long[:30]),
        tm(2, 0x7FF, long[60:]),
        tm(3, 0, long[:30]),
        tm(4, 0, short),
        tm(5, 30, short),
        tm(6, 0, b"\x40" + short[1:]),
        tm(7, 0x7FE, short),
        tm(8, 0, short, flags=0x4000),
        b"\xc0" + tm(9, 0, short)[1:],
    ]
    packets, extractor = extract(frames)
    assert packets == [short]
    assert extractor.skipped_bytes == {"lost_frame": 60, "bad_pointer": 60} | dict.fromkeys(
        ("unknown_packet", "idle", "no_packets", "unknown_frame"), 30
    )


@pytest.mark.parametrize("seed", range(30))
def test_aos_frames_of_any_layout(seed):
    random = np.random.default_rng(seed)
    room, insert = int(random.integers(60, 900)), int(random.choice([0, 2, random.integers(1, 60)]))
    control = 4 * int(random.integers(2))
    sent = [space_packet(random, int(random.integers(7, 2 * room))) for _ in range(20)]
    frames = []
    for n, part in enumerate(zones([*sent, idle(room)], room)):
        zone = bytes(insert) if seed % 2 else random.bytes(insert)
        frames.append(aos((n - 3) % (1 << 24), *part, zone, random.bytes(control)))
        frames.append(aos(n, 0, random.bytes(room + insert + control), channel=63))
    packets, extractor = extract(frames)
    assert packets == sent
    assert set(extractor.skipped_bytes) <= {"idle", "cut"}


def test_one_aos_frame_and_padded_ones():
    sent = [space_packet(np.random.default_rng(n), 40) for n in range(4)]
    frames = [aos(n, 0, packet + bytes(60)) for n, packet in enumerate(sent)]
    assert extract(frames[:1])[0] == sent[:1]
    assert extract(frames)[0] == sent


def test_aos_frames_without_packets_give_none():
    random = np.random.default_rng(3)
    packets, extractor = extract(aos(n, 0, b"")[:6] + random.bytes(200) for n in range(300))
    assert (packets, extractor.skipped_bytes) == ([], {"unknown_layout": 300 * 200})


def test_the_emirates_mars_mission_s_packets_lie_behind_an_insert_zone(shared):
    data = (shared / "data" / "frames" / "emm_frames.u8").read_bytes()
    packets, _ = extract(data[start : start + 221] for start in range(0, len(data), 223))
    headers = [SpacePacketHeader.unpack(packet) for packet in packets]
    assert len(packets) == 464
    # It sends down every 14th packet of this kind, and none is missing.
    assert set(np.diff([header.seq_count for header in headers if header.apid == 704])) == {14}
