"""Symbols for the CLTU decoder, and what they should give. The benches and the model's tests share them."""

import tomllib
from collections.abc import Iterable, Sequence
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from taus_models.commanding import codes
from taus_models.commanding.cltu import Coding, encode_cltu
from taus_models.core.command_design import CONFIDENCE_BITS
from taus_models.core.configure import Configuration
from taus_models.core.options import BuildOptions
from taus_models.core.registers import REGISTERS
from taus_models.transponder.command.cltu import CltuDecoder
from taus_models.transponder.signatures import Octets, Symbol

BCH_BITS = 63
IDLE = b"\x55"
UNLOCKED = Symbol(0, 0, False)
_CLEAN_CONFIDENCE = 12
_ALL_BUILT = BuildOptions(commands=True, command_ldpc=True)


class Vector(NamedTuple):
    frame: bytes
    cltu: bytes
    randomized: bool


def outside_cltus(coding: Coding) -> list[Vector]:
    cases = tomllib.loads(files(__package__).joinpath("cltu_vectors.toml").read_text("utf-8"))[coding]
    return [Vector(bytes.fromhex(c["frame"]), bytes.fromhex(c["cltu"]), c["randomized"]) for c in cases]


def modelled(symbols: Iterable[Symbol], options: BuildOptions = _ALL_BUILT, **flags: int) -> list[Octets]:
    """What the model gives for each symbol, with these flags of `command_format`."""
    registers = {"command_format": REGISTERS["command_format"].pack(flags)}
    return list(map(CltuDecoder(Configuration(options, 1.0, registers)).take, symbols))


def contents(results: Iterable[Octets]) -> list[bytes]:
    """The data of each CLTU that ended. Fails if anything comes out of its order."""
    cltus, data = [], None
    for result in results:
        if result.data or result.ended or result.corrected:
            assert data is not None, "no CLTU is open"
            data += result.data
            if result.ended:
                cltus.append(data)
                data = None
        if result.started:
            assert data is None, "the last CLTU has not ended"
            data = b""
    return cltus


def bits_of(octets: bytes) -> list[int]:
    return np.unpackbits(np.frombuffer(octets, np.uint8)).tolist()


def clean(octets: bytes, inverted: int = 0, wrong: Sequence[int] = ()) -> list[Symbol]:
    """In lock and without noise, but for the bits at the places in `wrong`."""
    flipped = (bit ^ inverted ^ (place in wrong) for place, bit in enumerate(bits_of(octets)))
    return [Symbol(bit, _CLEAN_CONFIDENCE, True) for bit in flipped]


def noisy(rng: np.random.Generator, bits: Sequence[int], es_n0_db: float, mean: float) -> list[Symbol]:
    """BPSK in white noise, cut as the demodulator cuts it. `mean` is the size of a symbol without noise."""
    spread = np.sqrt(0.5 * 10 ** (-es_n0_db / 10))
    sums = mean * (1 - 2 * np.array(bits) + rng.normal(0, spread, len(bits)))
    sizes = np.minimum(np.abs(sums), (1 << CONFIDENCE_BITS) - 1).astype(int)
    return [Symbol(int(total < 0), size, True) for total, size in zip(sums, sizes.tolist(), strict=True)]


def damaged_codewords(
    rng: np.random.Generator, patterns: Iterable[Sequence[int]]
) -> tuple[list[Symbol], list[bytes]]:
    """For each pattern of errors a BCH CLTU of one codeword, ended by a loss of lock; and the data sent."""
    symbols, sent = [], []
    for pattern in patterns:
        sent.append(rng.bytes(codes.BCH_DATA_BYTES))
        cltu = encode_cltu(sent[-1]).removesuffix(codes.BCH_TAIL)
        wrong = [8 * len(codes.BCH_START) + place for place in pattern]
        symbols += [*clean(cltu, int(rng.integers(2)), wrong), UNLOCKED]
    return symbols, sent


def traffic(
    rng: np.random.Generator, coding: Coding, cltus: int, es_n0_db: tuple[float, float]
) -> list[Symbol]:
    """CLTUs of any polarity, level and spacing, in a range of noise. Some are cut short, and some lose lock."""
    symbols = []
    for _ in range(cltus):
        bits = bits_of(encode_cltu(rng.bytes(rng.integers(1, 25)), coding, bool(rng.integers(2))))
        if rng.random() < 0.3:
            del bits[-rng.choice([64, 128, rng.integers(1, len(bits))]) :]
        bits += bits_of(IDLE * 8)[: rng.choice([0, 8, rng.integers(64)])]
        sent = np.array(bits, int) ^ rng.integers(2)
        part = noisy(rng, sent.tolist(), rng.uniform(*es_n0_db), rng.uniform(4, 24))
        if part and rng.random() < 0.2:
            lost = slice(at := rng.integers(len(part)), at + rng.choice([1, 20]))
            part[lost] = [symbol._replace(locked=False) for symbol in part[lost]]
        symbols += part
    return [*symbols, UNLOCKED]
