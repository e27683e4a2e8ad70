"""AOS frames, external frames, measurement packets and the long idle sequence, on the compiled Verilog."""

import struct
from binascii import crc_hqx
from dataclasses import replace

import numpy as np
import pytest
from spacepackets.ccsds.spacepacket import SpacePacketHeader
from spacepackets.ccsds.tm_frame import TmTransferFrame

from taus_models.commanding.clcw import Clcw
from taus_models.core.configure import configure
from taus_models.core.options import BuildOptions
from taus_models.core.registers import REGISTERS
from taus_models.core.stages import MEASURE
from taus_models.core.stages.frames import WAITING_PACKETS
from taus_models.errors import InputError
from taus_models.ground.decoding.packets import PacketExtractor
from taus_models.link.host import Host, hosted
from taus_models.ranging.field import Kind, RangingField
from taus_models.ranging.packet import MeasurementPacket
from taus_models.scenario.loading import load_scenario
from taus_models.transponder import Status, Transponder
from taus_verif.compare import Comparison, random_packets
from taus_verif.compiled import CompiledTransponder

from .test_frames import PLAIN, cut, send

FRAMES = {"aos": True, "external_frames": True, "measurement_packets": True, "idle_fill": True}
ALL = BuildOptions(commands=True, turbo=True, ldpc=True, **FRAMES)
APID = 2000
#: The first epoch in lock, and some frames more.
PASS_SAMPLES = 2_400_000
MARKER_BYTES = 4
EXTERNAL = PLAIN | {"downlink.frame_type": "external", "downlink.frame_bytes": 40}
PHASE = {"transponder.measurement": "code-phase"}
COMMANDS = {"transponder.commands": True}


def downlink(**keys):
    return {f"downlink.{key}": value for key, value in keys.items()}


def sent(made, count, payload=b""):
    return [frame[MARKER_BYTES:] for frame in send(made, count, payload)]


def test_a_packet_has_the_layout_of_the_manual():
    """The value is CCSDS 401's own example, 123456.75 chips."""
    head, tail = bytes.fromhex("2a5007081800"), bytes.fromhex("beef")
    value = int(123456.75 * 2**20)
    packet = MeasurementPacket(
        Kind.CODE_PHASE, True, True, True, False, 5, 0x9A, 0x01020304, head, tail, value
    )
    wanted = "07d0 c005 0018 12 07 9a 01020304 2a5007081800 beef 1e240c0000 0000000000"
    assert packet.pack(APID) == bytes.fromhex(wanted)
    assert MeasurementPacket.unpack(packet.pack(APID), APID) == packet
    assert MeasurementPacket.unpack(packet.pack(APID), APID + 1) is None
    assert replace(packet, kind=Kind.ETA).pack(APID)[-10:] == bytes.fromhex("0000000000 1e240c0000")
    header = SpacePacketHeader.unpack(packet.pack(APID))
    assert (header.apid, header.seq_count, header.packet_len) == (APID, 5, 31)


@pytest.mark.extended
@pytest.mark.parametrize(("kind", "start"), [("tm", 17), ("aos", 18), ("external", 6)])
def test_idle_frames_hold_the_sequence_of_132_0_b_3_which_never_restarts(setup, kind, start):
    made = setup(PLAIN | downlink(frame_type=kind, frame_bytes=41, idle_fill="long"), ALL)
    data = b"".join(frame[start:-2] for frame in sent(made, 30_000))
    assert data.startswith(bytes.fromhex("FFFFFFFF6DB6D861451F")) and len(data) > 400
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    assert np.array_equal(bits[32:], bits[31:-1] ^ bits[30:-2] ^ bits[10:-22] ^ bits[:-32])


def test_aos_frames_count_each_channel_and_carry_the_packets_and_the_clcw(setup):
    keys = downlink(frame_type="aos", frame_bytes=64, virtual_channel=41, spacecraft_id=0xA5)
    payload = random_packets(np.random.default_rng(1), 150, 140)
    frames = sent(setup(PLAIN | keys | COMMANDS, ALL), 1_200_000, payload)
    counts, zones = {41: 0, 63: 0}, b""
    for n, frame in enumerate(frames):
        identity, count, signalling = struct.unpack_from(">H3sB", frame)
        channel = identity & 0x3F
        assert (identity >> 6, int.from_bytes(count), signalling) == (0b01_1010_0101, counts[channel], 0)
        assert RangingField.from_frame(frame) and frame[17] == n % 256 and crc_hqx(frame, 0xFFFF) == 0
        assert frame[-6] == 1  # a CLCW, under COP-1
        counts[channel] += 1
        zones += frame[20:-6] * (channel == 41)
    assert min(counts.values()) > 200 and counts[41] > 256 and zones.startswith(payload)
    extractor = PacketExtractor(True, aos=True)
    assert b"".join(packet.data for frame in frames for packet in extractor.process(frame)) == payload


@pytest.mark.parametrize("measurement", ["eta", "code-phase"])
def test_each_measurement_of_the_ranging_field_also_comes_as_a_packet(setup, measurement):
    keys = downlink(measurement_packets=True, frame_bytes=90) | {"transponder.measurement": measurement}
    payload = random_packets(np.random.default_rng(2), 1500, 90)
    frames = sent(setup(PLAIN | keys, ALL), PASS_SAMPLES, payload)
    parsed = (TmTransferFrame.unpack(frame, len(frame), True) for frame in frames)
    stream = b"".join(frame.data_field for frame in parsed if frame.primary_header.vc_id != 7)
    packets, others, at = [], b"", 0
    while at + 6 <= len(stream) and (header := SpacePacketHeader.unpack(stream[at : at + 6])):
        data, at = stream[at : at + header.packet_len], at + header.packet_len
        packets += filter(None, [MeasurementPacket.unpack(data, APID)])
        others += data * (header.apid == 1)
    assert len(others) > 20_000 and payload.startswith(others)
    assert [packet.sequence for packet in packets] == list(range(len(packets)))
    assert all(packet.names(frames[packet.frame_count]) for packet in packets)
    fields = [(n, RangingField.from_frame(frame)) for n, frame in enumerate(frames)]
    wanted = [(n - field.age, field.kind, field.value) for n, field in fields if field.kind]
    got = [(packet.frame_count, packet.kind, packet.value) for packet in packets if packet.kind]
    assert got and got == wanted[: len(got)] and len(got) >= len(wanted) - 4
    # The others tell of each lock as it comes.
    assert [p.carrier_lock + p.chip_lock + p.code_lock for p in packets if not p.kind] == [1, 2, 3]


def test_external_frames_go_as_they_are_and_fill_frames_take_the_other_places(setup):
    made, rng = setup(EXTERNAL, ALL), np.random.default_rng(3)
    core, good = CompiledTransponder(made.configuration), [b"\x2a" + rng.bytes(39) for _ in range(6)]
    for frame in good[:3]:
        core.send_frame(frame)
    traces = [core.process(made.uplink.read(10_000))]
    assert core.read_word(REGISTERS["faults"].address) == 0
    for frame in (rng.bytes(39), good[3], rng.bytes(41), rng.bytes(80), good[4], rng.bytes(1), good[5]):
        core.send_frame(frame)
    traces.append(core.process(made.uplink.read(15_000)))
    assert core.read_word(REGISTERS["faults"].address) == REGISTERS["faults"].pack({"bad_frame": 1})
    frames = [frame[MARKER_BYTES:] for frame in cut(made, traces)]
    fill = {n: frame for n, frame in enumerate(frames) if frame.startswith(b"\xff\xff")}
    assert [frame for n, frame in enumerate(frames) if n not in fill] == good and len(fill) > 5
    assert all(int.from_bytes(frame[2:6]) == n and crc_hqx(frame, 0xFFFF) == 0 for n, frame in fill.items())


def test_a_stalled_reader_finds_the_oldest_packets_and_then_a_gap_and_never_half_a_packet(setup):
    made = setup(EXTERNAL | PHASE, ALL)
    cores = CompiledTransponder(made.configuration), Transponder(made.configuration)
    seen = [], []
    for stalled, count in ((False, PASS_SAMPLES), (True, 40_000), (False, 5_000)):
        samples = made.uplink.read(count)
        for core, packets in zip(cores, seen, strict=True):
            core.stall_measurements(stalled)
            core.process(samples)
            packets.append([MeasurementPacket.unpack(each, APID).sequence for each in core.measurements()])
    before, stalled, after = seen[0]
    assert seen[0] == seen[1] and not stalled
    assert before + after[:WAITING_PACKETS] == list(range(len(before) + WAITING_PACKETS))
    assert after[WAITING_PACKETS] > after[WAITING_PACKETS - 1] + 1

    # The transmitter restarts while a packet is being made.
    core = cores[0]
    while not core.process(made.uplink.read(1)).status[0] & int(Status.MARKER):
        pass
    core.measurements()
    core.process(made.uplink.read(MEASURE.latency + 15))
    core.write_word(REGISTERS["defer_frames"].address, 1)
    core.process(made.uplink.read(5_000))
    packets = [MeasurementPacket.unpack(each, APID) for each in core.measurements()]
    assert packets and [packet.sequence for packet in packets] == list(range(len(packets)))


def test_the_clcw_is_given_for_the_mission_s_frames(setup):
    made = setup(EXTERNAL | COMMANDS | {"uplink.command_channel": 5}, ALL)
    samples = made.uplink.read(PASS_SAMPLES // 2)
    for core in (CompiledTransponder(made.configuration), Transponder(made.configuration)):
        assert core.clcw().to_bytes(4) == Clcw(no_rf=True, no_bit_lock=True).pack()
        core.process(samples)
        assert core.clcw().to_bytes(4) == Clcw(virtual_channel=5, no_bit_lock=True).pack()


TURBO, LDPC = downlink(coding="turbo-1/3", frame_bytes=223), downlink(coding="ldpc-4/5", frame_bytes=128)
PASSES = {
    "aos": downlink(frame_type="aos", frame_bytes=60, measurement_packets=True) | COMMANDS | PHASE,
    "aos-turbo": downlink(frame_type="aos", measurement_packets=True, idle_fill="long") | TURBO,
    "tm-ldpc": downlink(measurement_packets=True) | LDPC | PHASE,
    "external-rs": downlink(frame_type="external", coding="concatenated", frame_bytes=100) | COMMANDS,
    "external-turbo": downlink(frame_type="external") | TURBO | COMMANDS | PHASE,
    "external-ldpc": downlink(frame_type="external", crc=False) | LDPC,
}
SLOW = ("tm-ldpc", "external-rs", "external-ldpc")


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.slow] * (n in SLOW)) for n in PASSES])
def test_the_verilog_is_the_model_whatever_the_chunks_and_the_source_do(setup, name):
    rng = np.random.default_rng(list(name.encode()))
    made = setup(PASSES[name] | downlink(symbol_rate_hz=rng.uniform(1.5e6, 2e6)), ALL)
    engines = [hosted(kind(made.configuration), made.scenario) for kind in (CompiledTransponder, Transponder)]
    payload, comparison = random_packets(rng, 1000, 200), Comparison()
    while comparison.samples < PASS_SAMPLES:
        # The chunks are shortest once there are measurements.
        longest = 3000 if comparison.epochs else 100_000
        samples, size = made.uplink.read(int(rng.integers(1, longest))), int(rng.integers(100))
        for engine in engines:
            engine.send(payload[:size])
        payload = payload[size:]
        comparison.add(*(engine.process(samples) for engine in engines))
    assert comparison.first is None and comparison.epochs == 1


def test_the_stand_in_s_frames_carry_each_packet_that_the_core_gives(setup):
    made, given = setup(EXTERNAL | PHASE | downlink(frame_bytes=64), ALL), []
    host = Host(Transponder(made.configuration), made.scenario, given.append)
    frames = [frame[MARKER_BYTES:] for frame in cut(made, [host.process(made.uplink.read(PASS_SAMPLES))])]
    extractor = PacketExtractor(True)
    carried = [packet.data for frame in frames[1:] for packet in extractor.process(frame)]
    assert len(carried) > 30 and carried == given[: len(carried)]
    packets = [MeasurementPacket.unpack(each, APID) for each in carried]
    assert all(packet.names(frames[packet.frame_count]) for packet in packets)


def test_a_core_names_all_its_options_after_a_reset(setup):
    core = CompiledTransponder(setup({}, ALL).configuration)
    core.reset()
    words = (core.read_word(REGISTERS[name].address) for name in ("options", "more_options"))
    assert BuildOptions.from_word(*words) == ALL


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        (downlink(frame_type="aos"), BuildOptions(), "frame_type needs the build option aos"),
        (downlink(frame_type="external"), BuildOptions(), "needs the build option external_frames"),
        (downlink(measurement_packets=True), BuildOptions(), "needs the build option measurement_packets"),
        (downlink(idle_fill="long"), BuildOptions(), "needs the build option idle_fill"),
        (downlink(frame_type="aos", frame_bytes=28), ALL, "as an AOS frame: choose 29 to 2048"),
        (downlink(measurement_packets=True, frame_bytes=50), ALL, "measurement_packets: choose 51 to 2048"),
        (downlink(frame_type="external", defer_frames=2), ALL, "choose 0 or 1"),
        (downlink(virtual_channel=7), ALL, "choose 0 to 6"),
    ],
)
def test_what_cannot_be_sent_is_refused_with_the_mend(keys, options, message):
    with pytest.raises(InputError, match=message):
        configure(load_scenario("paper", keys), 0, options)
