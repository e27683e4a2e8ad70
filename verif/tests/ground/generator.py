"""A downlink made from the conventions alone, with none of the transponder's or the channel's code."""

from binascii import crc_hqx
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from itertools import product
from math import ceil, floor, sqrt

import numpy as np
import reed_solomon_ccsds
from scipy.constants import c
from scipy.special import j1

from taus_models.codes import ar4ja
from taus_models.ground import GroundReceiver, Reception, UplinkTiming
from taus_models.ranging.codes import PERIOD_CHIPS, chips
from taus_models.ranging.field import Kind, RangingField
from taus_models.scenario.schema import Downlink, Ground

CHUNK = 1 << 16
DELAY_S = 1.7e-6
#: The LDPC codes have the first.
LONG_MARKERS = {
    "turbo-1/2": "034776C7272895B0",
    "turbo-1/3": "25D5C0CE8990F6C9461BF79C",
    "turbo-1/4": "034776C7272895B0FCB88938D8D76A4F",
    "turbo-1/6": "25D5C0CE8990F6C9461BF79CDA2A3F31766F0936B9E40863",
}


@cache
def sequence(name, count):
    """A randomizer's bytes, from a Fibonacci shift register."""
    if name == "none":
        return np.zeros(count, np.uint8)
    state, taps, size = (0b11000111000111000, (0, 14), 17) if name == "long" else (0xFF, (0, 3, 5, 7), 8)
    bits = []
    for _ in range(8 * count):
        bits.append(state & 1)
        state = state >> 1 | (sum(state >> tap for tap in taps) & 1) << (size - 1)
    return np.packbits(bits)


def convolve(bits, nasa_order=False):
    past = [np.concatenate([np.zeros(age, np.uint8), bits])[: len(bits)] for age in range(7)]
    g1 = past[0] ^ past[1] ^ past[2] ^ past[3] ^ past[6]
    g2 = past[0] ^ past[2] ^ past[3] ^ past[5] ^ past[6] ^ 1
    return np.stack([g2, g1] if nasa_order else [g1, g2], axis=1).ravel()


def with_parity(frame, depth, dual):
    padded = bytes(223 * depth - len(frame)) + frame
    return frame + bytes(reed_solomon_ccsds.encode(padded, dual, depth))[223 * depth :]


def turbo_constituent(bits):
    """Outputs 0 to 3 of one encoder, with the four steps that flush it."""
    register = [0] * 4
    for bit in bits.tolist():
        register.append(bit ^ register[-3] ^ register[-4])
    register = np.array(register + [0] * 4, np.uint8)
    d0, d1, d2, d3, d4 = (register[4 - age : len(register) - age] for age in range(5))
    return d0 ^ d3 ^ d4, d0 ^ d1 ^ d3 ^ d4, d0 ^ d2 ^ d4, d0 ^ d1 ^ d2 ^ d3 ^ d4


@cache
def turbo_permutation(k):
    """Section 6.3 g of 131.0-B-5, which counts from 1."""
    k2, primes, places = k // 8, (31, 37, 43, 47), []
    for s in range(1, k + 1):
        m, i = (s - 1) % 2, (s - 1) // (2 * k2)
        j, t = (s - 1) // 2 - i * k2, (19 * i + 1) % 4
        places.append(2 * (t + (primes[t] * j + 21 * m) % k2 * 4 + 1) - m)
    return np.array(places) - 1


def turbo_codeword(bits, rate):
    a, b = turbo_constituent(bits), turbo_constituent(bits[turbo_permutation(len(bits))])
    outputs = {
        2: (a[0], np.where(np.arange(len(a[0])) % 2, b[1], a[1])),
        3: (a[0], a[1], b[1]),
        4: (a[0], a[2], a[3], b[1]),
        6: (*a, b[1], b[3]),
    }
    return np.stack(outputs[rate.denominator], axis=1).ravel()


@cache
def ldpc_equations(k, rate):
    """The checks in echelon form, as integers: each gives one parity bit from the bits before it."""
    size, equations = ar4ja.block_size(rate, k), {}
    for blocks, row in product(ar4ja.blocks(rate), range(size)):
        check = 0
        for column, permutations in enumerate(blocks):
            for permutation in permutations:
                check ^= 1 << column * size + ar4ja.permuted(permutation, size, row)
        while check.bit_length() in equations:
            check ^= equations[check.bit_length()]
        equations[check.bit_length()] = check
    return [equations[place + 1] for place in range(k, int(k / rate))]


def ldpc_codeword(bits, rate):
    word = int.from_bytes(np.packbits(bits, bitorder="little"), "little")
    for place, equation in enumerate(ldpc_equations(len(bits), rate), len(bits)):
        word |= (word & equation).bit_count() % 2 << place
    octets = np.frombuffer(word.to_bytes(len(bits) // rate // 8, "little"), np.uint8)
    return np.unpackbits(octets, bitorder="little")


def codeword(frame, coding):
    family, rate = coding.split("-")
    encode = turbo_codeword if family == "turbo" else ldpc_codeword
    return encode(np.unpackbits(np.frombuffer(frame, np.uint8)), Fraction(rate))


def marked_codeword(frame, downlink):
    word = codeword(frame, downlink.coding)
    word ^= np.unpackbits(sequence(downlink.randomizer, ceil(len(word) / 8)))[: len(word)]
    marker = bytes.fromhex(LONG_MARKERS.get(downlink.coding, LONG_MARKERS["turbo-1/2"]))
    return np.concatenate([np.unpackbits(np.frombuffer(marker, np.uint8)), word])


def channel_symbols(frames, downlink, nasa_order=False):
    """±1 for each symbol of `frames`."""
    if downlink.block_code:
        return np.concatenate([marked_codeword(frame, downlink) for frame in frames]).astype(np.int8) * 2 - 1
    blocks = []
    for frame in frames:
        if downlink.interleave:
            frame = with_parity(frame, downlink.interleave, downlink.rs_basis == "dual")
        block = np.frombuffer(frame, np.uint8) ^ sequence(downlink.randomizer, len(frame))
        blocks.append(bytes.fromhex("1ACFFC1D") + block.tobytes())
    bits = np.unpackbits(np.frombuffer(b"".join(blocks), np.uint8))
    if downlink.precoding == "nrz-m":
        bits = np.bitwise_xor.accumulate(bits)
    if downlink.convolutional:
        bits = convolve(bits, nasa_order)
    return bits.astype(np.int8) * 2 - 1


@dataclass
class Pass:
    """Geometry is given by the time of reception. `edit` may change each frame's ranging field."""

    downlink: Downlink = field(default_factory=Downlink)
    duration_s: float = 2.0
    sample_rate_hz: float = 8e6
    es_n0_db: float | None = None
    offset_hz: float = 310.0
    range_m: float = 384_400e3
    range_rate_m_s: float = 0.0
    acceleration_m_s2: float = 0.0
    clock_error_ppm: float = 0.0
    chip_rate_hz: float = 2.086e6
    code: str = "T4B"
    kind: Kind = Kind.ETA
    nasa_order: bool = False
    seed: int = 0
    edit: object = None

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        self.symbol_rate_hz = self.downlink.symbol_rate_hz * (1 + 1e-6 * self.clock_error_ppm)
        self.first_symbol = self.random.uniform(0.3, 0.7) * self.downlink.frame_symbols
        self.phase, self.lag = self.random.uniform(size=2)
        self.round_trip_s = 2 * Fraction(self.range_m) / Fraction(c)
        self.timing = UplinkTiming(
            code=self.code,
            chip_rate_hz=self.chip_rate_hz,
            carrier_hz=7179e6,
            epoch_s=Fraction(1, 7) - self.round_trip_s,
            prior_range_m=self.range_m + 0.2 * c * PERIOD_CHIPS / self.chip_rate_hz,
            delay_s=DELAY_S,
        )
        self.build()

    def build(self):
        count = ceil(self.symbol_at(self.duration_s) / self.downlink.frame_symbols) + 1
        self.frames = [self._frame(number) for number in range(count)]
        self.encode()

    def encode(self):
        self.symbols = channel_symbols(self.frames, self.downlink, self.nasa_order)

    def change_s(self, time_s):
        """The growth of the one-way light time."""
        return time_s * (self.range_rate_m_s + self.acceleration_m_s2 * time_s / 2) / c

    def symbol_at(self, time_s):
        return self.first_symbol + self.symbol_rate_hz * (time_s - self.change_s(time_s))

    def chips_at(self, time_s):
        return self.chip_rate_hz * (time_s - 2 * self.change_s(time_s) - 1 / 7)

    def carrier_cycles(self, time_s):
        return time_s * (self.offset_hz - 8435e6 / c * self.acceleration_m_s2 / 2 * time_s)

    def time_of(self, symbol):
        return _solve(self.symbol_at, symbol, self.symbol_rate_hz)

    def errors_ns(self, ranges):
        return np.array(
            [
                1e9 * (float(r.light_time_s - self.round_trip_s) - 2 * self.change_s(r.receive_time_s))
                for r in ranges
            ]
        )

    def _field(self, number):
        length, age = self.downlink.frame_symbols, self.downlink.defer_frames
        idle = RangingField(carrier_lock=True, chip_lock=True, code_lock=True)
        marker = (number - age) * length - DELAY_S * self.downlink.symbol_rate_hz
        phase = self.chips_at(self.time_of(marker))
        if number < age:
            return idle
        if self.kind == Kind.CODE_PHASE:
            return replace(idle, kind=self.kind, age=age, value=round(phase % PERIOD_CHIPS * 2**20))
        epoch_s = _solve(self.chips_at, phase // PERIOD_CHIPS * PERIOD_CHIPS, self.chip_rate_hz)
        eta = marker - self.symbol_at(epoch_s)
        return replace(idle, kind=self.kind, age=age, value=round(eta * 2**24)) if eta < length else idle

    def _frame(self, number):
        ranging = self._field(number)
        if self.edit:
            ranging = self.edit(self.time_of(number * self.downlink.frame_symbols), ranging)
        frame = bytes([0x2A, 0x50, number % 256, number % 256, 0x9F, 0xFE]) + ranging.pack()
        frame += self.random.bytes(self.downlink.frame_bytes - len(frame) - 2 * self.downlink.crc)
        return frame + crc_hqx(frame, 0xFFFF).to_bytes(2) if self.downlink.crc else frame

    def _data(self, numbers):
        """Each sample's mean of the symbols, then a linear interpolation, as a resampler would leave it."""
        bounds = self.symbol_at(
            (np.append(numbers, numbers[-1] + [1, 2]) - 0.5 - self.lag) / self.sample_rate_hz
        )
        first = floor(bounds[0])
        symbols = self.symbols[first : ceil(bounds[-1]) + 1]
        whole = (bounds - first).astype(int)
        integral = (np.cumsum(symbols) - symbols)[whole] + (bounds - first - whole) * symbols[whole]
        means = np.diff(integral) / np.diff(bounds)
        return (1 - self.lag) * means[:-1] + self.lag * means[1:]

    def _modulation(self, numbers):
        data = self._data(numbers)
        if self.downlink.mode == "telemetry":
            return data.astype(np.float32)
        phase = self.chips_at(numbers / self.sample_rate_hz - DELAY_S)
        whole = np.floor(phase)
        code = chips(self.code).take(whole.astype(int), mode="wrap") * np.sin(
            np.float32(np.pi) * np.float32(phase - whole)
        )
        return _turn(
            self.downlink.ranging_index_rad * sqrt(2) * code + self.downlink.telemetry_index_rad * data
        )

    def es_n0_db_for(self, pr_n0_dbhz):
        """The `es_n0_db` (of all the power) that gives the conventional mode's ranging this level."""
        down = self.downlink
        share = 2 * j1(sqrt(2) * down.ranging_index_rad) ** 2 * np.cos(down.telemetry_index_rad) ** 2
        return pr_n0_dbhz - 10 * np.log10(share * down.symbol_rate_hz)

    def chunks(self):
        random = np.random.default_rng([self.seed, 1])
        total = round(self.duration_s * self.sample_rate_hz)
        for start in range(0, total, CHUNK):
            numbers = np.arange(start, min(start + CHUNK, total))
            times_s = numbers / self.sample_rate_hz
            cycles = self.phase + self.carrier_cycles(times_s)
            samples = self._modulation(numbers) * _turn(2 * np.pi * (cycles - np.floor(cycles)))
            if self.es_n0_db is not None:
                sigma = sqrt(
                    self.sample_rate_hz / self.downlink.symbol_rate_hz / 2 / 10 ** (self.es_n0_db / 10)
                )
                samples += sigma * random.standard_normal(2 * len(numbers), np.float32).view(np.complex64)
            yield samples

    def samples(self):
        return np.concatenate(list(self.chunks()))

    def receive(self, chunks=None, **ground):
        receiver = GroundReceiver(self.downlink, Ground(**ground), self.sample_rate_hz, self.timing)
        return receive_all(receiver, self.chunks() if chunks is None else chunks)


def receive_all(receiver, chunks):
    reception = Reception()
    for chunk in chunks:
        reception.extend(receiver.process(chunk))
    reception.extend(receiver.finish())
    return reception


def good(reception):
    return [each for each in reception.ranges if each.good]


def equation_7_ns(symbol_rate_hz, window):
    """For a DTTL of 10 Hz, on the terms of the paper's figure 3."""
    return 1e9 * sqrt(window * 10 / symbol_rate_hz**3 / (2 * 10**1.26))


def dttl_errors_ns(symbol_rate_hz, sample_rate_hz, duration_s, window):
    """The errors of 50 ranges a second on the same terms, with a perfect transponder."""
    downlink = Downlink(symbol_rate_hz=symbol_rate_hz, frame_bytes=int(symbol_rate_hz / 400))
    link = Pass(downlink, duration_s, sample_rate_hz, es_n0_db=12.6, kind=Kind.CODE_PHASE, range_rate_m_s=5e3)
    return link.errors_ns(good(link.receive(dttl_window=window)))


def bit_error_rate(eb_n0_db, duration_s):
    """That of the convolutional code through the whole receiver, and the wrong bits in each frame."""
    downlink = Downlink(symbol_rate_hz=500e3, coding="convolutional", crc=False)
    link = Pass(downlink, duration_s, 4e6, es_n0_db=eb_n0_db - 10 * np.log10(2), clock_error_ppm=20)
    frames = link.receive().frames
    assert len(frames) >= len(link.frames) - 5
    sent = [
        link.frames[round(link.symbol_at(frame.marker_time_s) / downlink.frame_symbols)] for frame in frames
    ]
    wrong = np.array(
        [(int.from_bytes(a.data) ^ int.from_bytes(b)).bit_count() for a, b in zip(frames, sent, strict=True)]
    )
    return wrong.mean() / (8 * downlink.frame_bytes), wrong


def _turn(angles):
    angles = angles.astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1).view(np.complex64).ravel()


def _solve(function, value, slope):
    time_s = 0.0
    for _ in range(6):
        time_s += (value - function(time_s)) / slope
    return time_s
