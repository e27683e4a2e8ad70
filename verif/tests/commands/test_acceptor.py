"""The golden model's frame acceptor: outside frames, each check, fill, and a reader that stalls."""

from dataclasses import replace

import numpy as np
import pytest

from taus_models.commanding.clcw import Clcw
from taus_models.commanding.frames import MAX_DATA_BYTES, TcFrame
from taus_models.core.registers import REGISTERS
from taus_models.transponder.command.acceptor import FrameAcceptor
from taus_models.transponder.signatures import FarmState, Octets
from taus_verif.benches.command.acceptor_frames import (
    FAULTS,
    HERA,
    HERA_STEPS,
    OVERHEAD_BYTES,
    Address,
    flipped,
    random_cltu,
    random_frame,
    sealed,
    spoiled,
)
from taus_verif.benches.command.cltu_streams import outside_cltus

OURS = Address()
OUTSIDE = list(dict.fromkeys(case.frame for coding in ("bch", "ldpc") for case in outside_cltus(coding)))


def send(acceptor, *cltus):
    for held in cltus:
        acceptor.take(Octets(started=True))
        acceptor.take(Octets(held, ended=True))
    return acceptor


def given(*cltus, address=OURS):
    return send(FrameAcceptor(address.configuration), *cltus)


def stalled():
    acceptor = given()
    acceptor.stall(True)
    return acceptor


def counts(acceptor):
    """Those of frames, where they are not 0."""
    fields = [item for name, raw in acceptor.readings.items() for item in REGISTERS[name].unpack(raw).items()]
    return {name: count for name, count in fields if count and name not in ("cltus", "corrected")}


def of_size(frame_bytes):
    return bytes(frame_bytes - OVERHEAD_BYTES)


@pytest.mark.parametrize("frame", OUTSIDE, ids=lambda frame: frame[:5].hex())
def test_an_outside_frame_is_taken_by_its_own_spacecraft_alone(frame):
    header = TcFrame.unpack(frame)
    address = Address(header.spacecraft_id, header.virtual_channel)
    acceptor = given(frame + b"\x55" * (-len(frame) % 7), address=address)
    assert acceptor.frames() == ([] if header.control else [frame])
    assert counts(acceptor) == {"control" if header.control else "delivered": 1}
    expected = {"AD": 1, "BD": 0, "BC": header.data[-1]}[header.kind]
    assert acceptor.farm == FarmState(expected, b_count=header.bypass)
    assert counts(given(frame, address=replace(address, spacecraft_id=1))) == {"spacecraft": 1}


def test_it_gives_heras_lockout_and_release():
    acceptor, words = given(address=HERA), []
    for _, held in HERA_STEPS:
        flags = send(acceptor, held).farm._asdict()
        words.append(Clcw(HERA.virtual_channel, farm_b_count=flags.pop("b_count"), **flags).pack().hex())
    assert words == ["01042200", "01042400", "01040600", *(f"0104000{n}" for n in range(1, 8))]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_frame_gives_nothing_and_is_counted_once(fault):
    rng = np.random.default_rng(1)
    for _ in range(200):
        address = Address.drawn(rng)
        acceptor = given(spoiled(rng, address, random_frame(rng, address, 0, 60), fault), address=address)
        assert (acceptor.frames(), acceptor.farm, counts(acceptor)) == ([], FarmState(), {FAULTS[fault]: 1})


def test_no_frame_with_one_wrong_bit_is_taken():
    frame = OURS.ad(0, bytes(range(20)))
    for bit in range(8 * len(frame)):
        assert counts(given(flipped(frame, bit))) in ({"crc": 1}, {"length": 1})


def test_a_cut_frame_is_counted_unless_it_could_be_fill():
    first, second = OURS.ad(0), OURS.ad(1, bytes(20))
    for size in range(1, len(second)):
        alone, behind = given(second[:size]), given(first + second[:size])
        assert (alone.frames(), counts(alone)) == ([], {"length": 1})
        assert behind.frames() == [first]
        assert counts(behind) == {"delivered": 1} | ({"length": 1} if size >= 8 else {})


def test_fill_is_not_counted_and_swallows_nothing():
    """The last fill is a whole frame with a right CRC, but for its having no data."""
    frames, empty = [OURS.ad(n) for n in range(3)], sealed(OURS.bd()[:3] + bytes([6, 0]))
    for fill in (b"\x55" * 7, bytes(7), bytes.fromhex("aa6ccb0f3dbc53"), empty):
        for size in range(8):
            acceptor = given(frames[0] + frames[1] + fill[:size], frames[2] + fill[:size])
            assert (acceptor.frames(), counts(acceptor)) == (frames, {"delivered": 3})


@pytest.mark.parametrize("fault", FAULTS)
def test_only_a_wrong_length_or_crc_drops_the_rest_of_its_cltu(fault):
    bad, same, later = (
        spoiled(np.random.default_rng(2), OURS, OURS.ad(0), fault),
        OURS.bd(b"1"),
        OURS.bd(b"2"),
    )
    dropped = FAULTS[fault] in ("length", "crc")
    assert given(bad + same, later).frames() == ([later] if dropped else [same, later])


def test_frames_of_every_length_go_out_whole():
    rng = np.random.default_rng(3)
    frames = [OURS.ad(size - 1, rng.bytes(size)) for size in range(1, MAX_DATA_BYTES + 1)]
    acceptor = given(*frames)
    assert acceptor.frames() == frames and acceptor.frames() == []
    assert counts(acceptor) == {"delivered": MAX_DATA_BYTES % 256}


def test_noise_gives_nothing():
    rng = np.random.default_rng(4)
    acceptor = given(*(rng.bytes(7 * size) for size in rng.integers(1, 160, 200)))
    assert (acceptor.frames(), acceptor.farm) == ([], FarmState())
    assert set(counts(acceptor)) == {"length", "crc"} and sum(counts(acceptor).values()) == 200


@pytest.mark.parametrize(("backlog", "taken"), [(2047, "AB"), (2048, "B"), (3071, "B"), (3072, "")])
def test_the_room_for_each_type_ends_at_its_limit(backlog, taken):
    waiting = [OURS.bd(of_size(size)) for size in (1024, 1015, 8, 1016, 8)[: 3 if backlog < 3000 else 5]]
    waiting[-1] = OURS.bd(of_size(8 + backlog - sum(map(len, waiting))))
    for kind, frame in (("A", OURS.ad(0, of_size(1024))), ("B", OURS.bd(of_size(1024)))):
        acceptor = send(stalled(), *waiting, frame)
        refused = kind not in taken
        assert acceptor.frames() == [] and counts(acceptor).get("room", 0) == refused
        assert acceptor.farm.wait == acceptor.farm.retransmit == (refused and kind == "A")
        assert acceptor.farm.b_count == (len(waiting) + (kind == "B" and not refused)) % 4
        acceptor.stall(False)
        assert acceptor.frames() == waiting + [frame] * (not refused) and not acceptor.farm.wait


def test_the_wait_state_leaves_room_for_the_longest_bd_frame_and_control_needs_none():
    frames = [OURS.ad(n, of_size(size)) for n, size in enumerate((1024, 1023, 1024, 8))]
    urgent = OURS.bd(of_size(1024))
    acceptor = send(stalled(), *frames, urgent)
    assert acceptor.farm == FarmState(3, 1, retransmit=True, wait=True)
    assert send(acceptor, OURS.bd(), OURS.ad(128)).farm == FarmState(3, 1, True, True, lockout=True)
    assert send(acceptor, OURS.unlock(), OURS.set_vr(9)).farm == FarmState(9, 3)
    acceptor.stall(False)
    assert acceptor.frames() == [*frames[:3], urgent]


def test_a_sender_that_goes_back_to_v_r_loses_nothing_to_stalls():
    rng, acceptor, got = np.random.default_rng(5), given(), []
    frames = [OURS.ad(n, rng.bytes(size)) for n, size in enumerate(rng.integers(1, MAX_DATA_BYTES, 250))]
    while (number := acceptor.farm.expected) < len(frames):
        acceptor.take(Octets(started=True))
        held = b"".join(frames[number : number + 3])
        for piece in np.split(np.frombuffer(held, np.uint8), np.sort(rng.integers(len(held), size=3))):
            acceptor.stall(rng.random() < 0.85)
            acceptor.take(Octets(piece.tobytes()))
        acceptor.take(Octets(ended=True))
        got += acceptor.frames()
    acceptor.stall(False)
    assert got + acceptor.frames() == frames and "room" in counts(acceptor)


def test_the_size_of_the_pieces_changes_nothing():
    rng, whole, pieces = np.random.default_rng(6), given(), given()
    for _ in range(300):
        held = random_cltu(rng, OURS, whole.farm.expected)
        send(whole, held)
        pieces.take(Octets(started=True))
        for octet in held:
            pieces.take(Octets(bytes([octet])))
        pieces.take(Octets(ended=True))
        assert (pieces.frames(), pieces.farm, pieces.readings) == (whole.frames(), whole.farm, whole.readings)
    assert set(counts(whole)) == {*FAULTS.values(), "delivered", "control", "sequence", "lockout"}


def test_starts_and_corrections_are_counted_modulo_256():
    acceptor = given(*[b""] * 259)
    acceptor.take(Octets(OURS.bd(), corrected=True))
    taken = REGISTERS["commands_taken"].unpack(acceptor.readings["commands_taken"])
    assert taken == {"cltus": 3, "corrected": 1, "delivered": 1, "control": 0}
