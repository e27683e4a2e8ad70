"""TC frames, sound and faulty, for the frame acceptor's benches and tests."""

from binascii import crc_hqx
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from taus_models.commanding import codes
from taus_models.commanding.frames import TcFrame
from taus_models.core.configure import Configuration
from taus_models.core.options import BuildOptions
from taus_models.core.registers import REGISTERS

OVERHEAD_BYTES = codes.HEADER_BYTES + codes.CRC_BYTES
#: The verdicts on a frame that passes every check.
TYPES = ("ad", "bd", "unlock", "set_vr")
#: Each is a way to spoil a frame, and the counter that must show it.
FAULTS = {
    "short": "length",
    "flipped": "crc",
    "version": "form",
    "type": "form",
    "command": "form",
    "spacecraft": "spacecraft",
    "channel": "channel",
}


@dataclass(frozen=True)
class Address:
    """The fields of the register `command_address`, and the frames that are sent to it."""

    spacecraft_id: int = 0x2A5
    virtual_channel: int = 1
    half_window: int = 5

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> Self:
        return cls(int(rng.integers(1024)), int(rng.integers(64)), int(rng.integers(1, 128)))

    @property
    def configuration(self) -> Configuration:
        raw = REGISTERS["command_address"].pack(vars(self))
        return Configuration(BuildOptions(commands=True), 1.0, {"command_address": raw})

    def ad(self, number: int, data: bytes = b"AD") -> bytes:
        return TcFrame(self.spacecraft_id, self.virtual_channel, data, number % 256).pack()

    def bd(self, data: bytes = b"BD") -> bytes:
        return TcFrame(self.spacecraft_id, self.virtual_channel, data, bypass=True).pack()

    def bc(self, data: bytes) -> bytes:
        return TcFrame(self.spacecraft_id, self.virtual_channel, data, bypass=True, control=True).pack()

    def unlock(self) -> bytes:
        return self.bc(codes.UNLOCK)

    def set_vr(self, number: int) -> bytes:
        return self.bc(codes.SET_VR + bytes([number]))


#: The CLCWs that Hera sent in turn on virtual channel 1, from D. Estévez's recording (CC BY 4.0), and frames
#: that explain them. The fourth changes both V(R) and the count of B frames, as only a Set V(R) can alone.
HERA = Address(virtual_channel=1)
HERA_STEPS = (
    ("01042200", HERA.bd() + HERA.ad(128)),
    ("01042400", HERA.set_vr(1)),
    ("01040600", HERA.unlock()),
    ("01040001", HERA.set_vr(1)),
    *((f"0104000{number + 1}", HERA.ad(number)) for number in range(1, 7)),
)


def sealed(body: bytes) -> bytes:
    """`body`, and its CRC."""
    return body + crc_hqx(body, 0xFFFF).to_bytes(codes.CRC_BYTES)


def flipped(data: bytes, bit: int) -> bytes:
    """Bit 0 is the first sent."""
    return (int.from_bytes(data) ^ 1 << 8 * len(data) - 1 - bit).to_bytes(len(data))


def spoiled(rng: np.random.Generator, address: Address, frame: bytes, fault: str) -> bytes:
    """`frame` with one of the `FAULTS`. All but "flipped" leave a right CRC."""
    body = frame[: -codes.CRC_BYTES]
    match fault:
        case "short":
            stated = int(rng.integers(codes.MIN_FRAME_BYTES - 1))
            return sealed(body[:2] + bytes([body[2] & 0xFC, stated]) + body[4:6])
        case "flipped":  # anywhere but in the length
            return flipped(frame, int(rng.choice([*range(22), *range(32, 8 * len(frame))])))
        case "type":
            return sealed(bytes([body[0] & 0xCF | 0x10]) + body[1:])
        case "command":
            return address.bc(_unknown_command(rng))
    bits = {"version": (0, 2), "spacecraft": (6, 16), "channel": (16, 22)}[fault]
    return sealed(flipped(body, int(rng.integers(*bits))))


def _unknown_command(rng: np.random.Generator) -> bytes:
    """One that is a bit or some bytes away from a known one."""
    set_vr = codes.SET_VR + rng.bytes(1)
    near = (
        flipped(codes.UNLOCK, int(rng.integers(8))),
        flipped(set_vr, int(rng.integers(16))),
        codes.SET_VR,
        codes.UNLOCK + bytes(1 << int(rng.integers(6))),
        set_vr + bytes(1 << int(rng.integers(6))),
    )
    return near[rng.integers(len(near))]


def random_frame(rng: np.random.Generator, address: Address, expected: int, most_bytes: int) -> bytes:
    """Of any type. Half of the AD frames are the one `expected`, and many lie at the window's edges."""
    data = rng.bytes(int(rng.integers(1, most_bytes - OVERHEAD_BYTES + 1)))
    half = address.half_window
    leads = [1, -1, half - 1, half, -half, -half - 1, int(rng.integers(256))]
    number = expected + int(rng.choice(leads)) * int(rng.integers(2))
    frames = address.ad(number, data), address.bd(data), address.unlock(), address.set_vr(data[0])
    body = bytearray(frames[rng.choice(len(frames), p=[0.6, 0.15, 0.17, 0.08])][: -codes.CRC_BYTES])
    # Neither the spare bits nor a B frame's N(S) may matter.
    body[0] |= int(rng.integers(4)) << 2
    if body[0] & 0x20:
        body[4] = int(rng.integers(256))
    return sealed(bytes(body))


def random_cltu(rng: np.random.Generator, address: Address, expected: int, most_bytes: int = 24) -> bytes:
    """What a CLTU may hold: up to three frames, some with one or two faults, and then fill or a cut."""
    held = b""
    for n in range(rng.integers(4)):
        faults = rng.choice(list(FAULTS), rng.choice(3, p=[0.7, 0.2, 0.1]))
        # A stranger's frame may have a second fault, which tells the order of the checks.
        sender = replace(address, virtual_channel=address.virtual_channel ^ (len(faults) > 1))
        frame = random_frame(rng, sender, expected + n, most_bytes)
        for fault in faults:
            frame = spoiled(rng, sender, frame, fault)
        held += frame
    if rng.random() < 0.15:
        return held[: rng.integers(len(held) + 1)]
    fill_bytes = int(rng.integers(codes.MIN_FRAME_BYTES))
    return (
        held + (bytes([codes.FILL]) * fill_bytes, bytes(fill_bytes), rng.bytes(fill_bytes))[rng.integers(3)]
    )
