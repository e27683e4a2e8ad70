"""The CLTU encoder and the TC frame, against outside CLTUs."""

import random

import pytest

from taus_models.commanding import codes
from taus_models.commanding.cltu import encode_cltu
from taus_models.commanding.frames import MAX_DATA_BYTES, TcFrame, split_frames
from taus_models.errors import InputError

#: Coding, whether randomized, frame and CLTU.
OUTSIDE = [
    # CCSDS 230.1-G-3, annex F, as a wiki restates it
    (
        "bch",
        False,
        "301b000700004ca9",
        "eb90301b000700004ca4a95555555555557ac5c5c5c5c5c5c579",
    ),
    (
        "bch",
        True,
        "301b000700004ca9",
        "eb90cf229e5d68e94afc5c555555555555f4c5c5c5c5c5c5c579",
    ),
    # SpacePyLibrary, through Yamcs's tests
    (
        "bch",
        False,
        "22f600ff00421a8cc00e010d1906020000010000000001000000ff000000000f0001ff000000000f0002ff000000000f"
        "0003ff000000000f0004ff000000000f0005ff000000000f0006ff000000000f0007ff000000000f0008ff000000000f"
        "0009ff000000000f000aff000000000f000bff000000000f000cff000000000f000dff000000000f000eff000000000f"
        "000fff000000000f0010ff000000000f0011ff000000000f0012ff000000000f0013ff000000000f0014ff000000000f"
        "0015ff000000000f0016ff000000000f0017ff000000000f0018ff000000000f0019ff000000000f001aff000000000f"
        "001bff000000000f001cff000000ad1a",
        "eb9022f600ff00421a128cc00e010d19065a020000010000008a0001000000ff00cc0000000f0001ff28000000000f00"
        "025aff000000000f009203ff000000000fd60004ff00000000d40f0005ff000000a8000f0006ff0000c800000f0007ff"
        "00ca0000000f0008ff66000000000f0009a8ff000000000f00920aff000000000ff4000bff000000005a0f000cff0000"
        "00b0000f000dff0000d800000f000eff00960000000f000fffda000000000f001082ff000000000f009211ff00000000"
        "0f920012ff000000002a0f0013ff00000024000f0014ff00004a00000f0015ff00720000000f0016ff2e000000000f00"
        "1720ff000000000f009218ff000000000fb00019ff00000000900f001aff0000003c000f001bff0000f800000f001cff"
        "002e0000ad1a555555ecc5c5c5c5c5c5c579",
    ),
    (
        "bch",
        False,
        "22f600230082000f001dff000000000f001eff000000000f001fff000000000fac8f0068",
        "eb9022f60023008200240f001dff00000034000f001eff00001000000f001fff00d80000000fac8f0090685555555555"
        "5506c5c5c5c5c5c5c579",
    ),
    # dariol83/ccsds
    (
        "bch",
        True,
        "307b000700005575",
        "eb90cf429e5d68e953a880555555555555acc5c5c5c5c5c5c579",
    ),
    (
        "bch",
        True,
        "007b002d00c00001e0ec2e35dc87d663cbb8fadfc6fb84bc5a7e4430c7a18a9b6093c55b243af4dae6533f1c0d26",
        "eb90ff429e7768290622f48c650194edd9e2dea39910417188423943513ca27ce4a83f27daa69ee0f988eff5e8f9303f"
        "4144605e6f9a55555500c5c5c5c5c5c5c579",
    ),
    (
        "bch",
        True,
        "207b002d00c000018ba5d8a374b9e64c99e3d23d1d3ab21e9a0470fcb9746e4091eaaf6f673616607d2acd1061de",
        "eb90df429e77682906d6f4e72cf70245e7fcee8ccb4b699353c8f875f3fcd848289441f23e7d6f99932adbb6e41b8aa4"
        "384a92520362555555f6c5c5c5c5c5c5c579",
    ),
    # Yamcs 5.12.8
    (
        "bch",
        True,
        "001b000d001001c0000000427c66",
        "eb90ff229e5768f907da356c892fe34d3810c5c5c5c5c5c5c579",
    ),
    (
        "ldpc",
        True,
        "301b000900820010e4c1",
        "034776c7272895b0cf229e53686b06e5df3c5b1f80d5b3c81bf8cb0f3dbc53a0af6608c894490a6d55555556aaaaaaaa"
        "5555555555555555",
    ),
]
RANDOMIZER = bytes.fromhex("ff399e5a68e906f56c892fa1315e08c052a8bbae4ec2c7ed66dc38d4f886503d")


def ldpc_codewords(data):
    body = encode_cltu(data, "ldpc")[len(codes.LDPC_START) : -len(codes.LDPC_TAIL)]
    plain = bytes(byte ^ RANDOMIZER[n % 16] for n, byte in enumerate(body))
    return [plain[at : at + 16] for at in range(0, len(plain), 16)]


@pytest.mark.parametrize("case", OUTSIDE, ids=range(len(OUTSIDE)))
def test_outside_cltus_are_reproduced(case):
    coding, randomized, frame, cltu = case
    assert encode_cltu(bytes.fromhex(frame), coding, randomized).hex() == cltu
    assert TcFrame.unpack(bytes.fromhex(frame)).pack().hex() == frame


def test_ldpc_parity_is_that_of_labrador_ldpc():
    assert ldpc_codewords(bytes(range(8))) == [bytes(range(8)) + bytes.fromhex("3499988794e16256")]


def test_ldpc_codewords_meet_every_parity_check():
    codewords = ldpc_codewords(random.Random(1).randbytes(8 * 70))
    assert len(codewords) == 70
    for codeword in codewords:
        bits = f"{int.from_bytes(codeword):0128b}"
        for blocks in codes.LDPC_SHIFTS:
            for row in range(16):
                checked = [bits[16 * n + (row + s) % 16] for n, shifts in enumerate(blocks) for s in shifts]
                assert checked.count("1") % 2 == 0


def test_the_randomizer_runs_on_through_a_long_cltu():
    body = encode_cltu(bytes(7 * 150), randomize=True)[2:-8]
    sequence = b"".join(body[at : at + 7] for at in range(0, len(body), 8))
    bits = f"{int.from_bytes(sequence):b}"
    assert sequence.startswith(RANDOMIZER)
    assert bits[255:] == bits[:-255]


def test_the_control_commands_are_the_outside_ones():
    assert TcFrame.unlock(0x1B).pack().hex() == "301b000700004ca9"
    assert TcFrame.set_vr(0x1B, 0, 0x10).pack().hex() == "301b000900820010e4c1"


def test_frames_come_back_from_a_file_of_them():
    draw = random.Random(2)
    frames = [
        TcFrame(
            draw.randrange(1024), draw.randrange(64), draw.randbytes(size), draw.randrange(256), size % 2 > 0
        )
        for size in [1, MAX_DATA_BYTES, *(draw.randint(1, 300) for _ in range(30))]
    ]
    data = b"".join(frame.pack() for frame in frames)
    assert split_frames(data) == frames
    for damaged, cause in [
        (data[:-1], "frame 32, .* states"),
        (data + b"\0", "frame 33, .* at least 8"),
        (data[:6] + b"\0\0" + data[8:], "frame 1, at byte 0: .* CRC"),
        (b"\x40" + data[1:], "version"),
    ]:
        with pytest.raises(InputError, match=cause):
            split_frames(damaged)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: TcFrame(1024, 0, b"a"), "spacecraft_id is 1024"),
        (lambda: TcFrame(1, 0, b"a", -1), "sequence is -1"),
        (lambda: TcFrame(1, 0, b""), "1 to 1017 bytes"),
        (lambda: TcFrame(1, 0, bytes(1018)), "1 to 1017 bytes"),
        (lambda: TcFrame.set_vr(1, 0, 256), "0 to 255"),
        (lambda: encode_cltu(b""), "at least one frame"),
        (lambda: encode_cltu(b"a", "turbo"), "bch or ldpc"),
    ],
)
def test_what_cannot_be_sent_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
