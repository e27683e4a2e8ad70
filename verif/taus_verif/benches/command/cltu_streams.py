"""Symbols for the CLTU decoder, and what they should give. The benches and the model's tests share them."""

import tomllib
from collections.abc import Iterable, Sequence
from importlib.resources import files
from itertools import repeat
from operator import xor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
#: The LDPC tail of 2021, that of the corrigendum of 2026, and none.
LDPC_TAILS = (codes.LDPC_TAIL, bytes.fromhex("63A1ED72C6AC79E25555555555555555"), b"")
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


def demodulated(
    rng: np.random.Generator, bits: ArrayLike, es_n0_db: float, mean: float
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The decisions and confidences of BPSK in white noise. `mean` is the size of a symbol without noise."""
    levels = 1 - 2 * np.asarray(bits, int)
    sums = mean * (levels + rng.normal(0, np.sqrt(0.5 * 10 ** (-es_n0_db / 10)), levels.shape))
    return (sums < 0).astype(int), np.minimum(np.abs(sums), (1 << CONFIDENCE_BITS) - 1).astype(int)


def noisy(rng: np.random.Generator, bits: ArrayLike, es_n0_db: float, mean: float) -> list[Symbol]:
    """The same as symbols in lock."""
    decisions, confidences = demodulated(rng, bits, es_n0_db, mean)
    return list(map(Symbol, decisions.tolist(), confidences.tolist(), repeat(True)))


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


def ldpc_cltu(data: bytes, tail: bytes = b"") -> bytes:
    return encode_cltu(data, "ldpc").removesuffix(codes.LDPC_TAIL) + tail


def ldpc_lookalike() -> bytes:
    """Data that the randomizer turns into the start sequence."""
    randomized_zeros = ldpc_cltu(bytes(codes.LDPC_DATA_BYTES))[len(codes.LDPC_START) :]
    return bytes(map(xor, codes.LDPC_START, randomized_zeros))


def traffic(
    rng: np.random.Generator, coding: Coding, cltus: int, es_n0_db: tuple[float, float]
) -> list[Symbol]:
    """CLTUs of any polarity, level and spacing, in a range of noise. Some are cut short or lose lock."""
    symbols = []
    for _ in range(cltus):
        bits = bits_of(encode_cltu(rng.bytes(int(rng.integers(1, 25))), coding, bool(rng.integers(2))))
        if rng.random() < 0.3:
            del bits[-rng.choice([64, 128, int(rng.integers(1, len(bits)))]) :]
        bits += bits_of(IDLE * 8)[: rng.choice([0, 8, int(rng.integers(64))])]
        sent = np.array(bits, int) ^ rng.integers(2)
        part = noisy(rng, sent, rng.uniform(*es_n0_db), rng.uniform(4, 24))
        if part and rng.random() < 0.2:
            lost = slice(at := rng.integers(len(part)), at + rng.choice([1, 20]))
            part[lost] = [symbol._replace(locked=False) for symbol in part[lost]]
        symbols += part
    return [*symbols, UNLOCKED]
