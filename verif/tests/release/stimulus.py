"""An uplink and a payload made of integers alone, so that every processor and library gives the same bytes.

Nothing here comes from taus. A change to this file means recording every release again.
"""

import hashlib
import itertools
import struct
from dataclasses import dataclass
from functools import cache

import numba
import numpy as np

PERIOD_CHIPS = 1_009_470
#: Phases count this much to a cycle, and the code's place this much to a chip.
TURN = 1 << 40
#: The standard deviation of the sum of four random bytes, which stands for Gaussian noise.
NOISE_RMS = 147.8
_TABLE_BITS = 12
_UNIT_BITS = 14
_COMPONENTS = "10 1110010 11100010110 111100010011010 1111010100001101100 11111010110011001010000".split()
_CLOCK_VOTES = {"T4B": 4, "T2B": 2}


@dataclass(frozen=True)
class Uplink:
    """Steps are in `TURN`s a sample, peak phases in `TURN`s, and levels in 2⁻¹⁶ of the converter's step."""

    code: str
    square: bool
    first_chip: int
    code_step: int
    carrier_step: int
    ranging_peak: int
    subcarrier_step: int
    command_peak: int
    amplitude: int
    noise_gain: int
    seed: int

    def chunks(self, size):
        """Rows of (I, Q), `size` at a time, for ever."""
        phases = np.array([self.first_chip * TURN, 0, 0], np.int64)
        steps = self.code_step, self.carrier_step, self.subcarrier_step
        peaks, levels = (self.ranging_peak, self.command_peak), (self.amplitude, self.noise_gain)
        pulse = np.full(1 << _TABLE_BITS, 1 << _UNIT_BITS) if self.square else _half_sine(1 << _TABLE_BITS)
        half = _half_sine(1 << _TABLE_BITS - 1)
        tables = _chips(self.code), pulse, np.concatenate([half, -half])
        for start in itertools.count(self.seed << 32, size):
            yield _samples(start, size, phases, steps, peaks, levels, *tables)


def packets(seed, longest_body):
    """Space packets of random lengths, for ever."""
    for count in itertools.count():
        draw = hashlib.shake_128(f"{seed} {count}".encode()).digest(4 + longest_body)
        length = 1 + int.from_bytes(draw[:4]) % longest_body
        yield struct.pack(">HHH", 1, 0xC000 | count % 0x4000, length - 1) + draw[4 : 4 + length]


def _half_sine(points):
    """Bhaskara's rational approximation, which is within 0.002."""
    n = np.arange(points, dtype=np.int64)
    bow = n * (points - n)
    return (16 * bow << _UNIT_BITS) // (5 * points**2 - 4 * bow)


@cache
def _chips(code):
    c1, c2, c3, c4, c5, c6 = (
        np.tile(np.array([2 * int(bit) - 1 for bit in bits], np.int8), PERIOD_CHIPS // len(bits))
        for bits in _COMPONENTS
    )
    if code == "DSN":
        high = (c1 > 0) | (c2 + c3 + c4 + c5 + c6 == 5)
    else:
        high = _CLOCK_VOTES[code] * c1 + c2 - c3 - c4 + c5 - c6 > 0
    return np.where(high, 1, -1).astype(np.int8)


@numba.njit
def _random(count):
    """Output `count` of SplitMix64."""
    z = np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64(z ^ z >> np.uint64(31))


@numba.njit
def _samples(start, count, phases, steps, peaks, levels, chips, pulse, sine):
    samples = np.empty((count, 2), np.int16)
    code, carrier, subcarrier = phases
    row, last = TURN >> _TABLE_BITS, (1 << _TABLE_BITS) - 1
    for n in range(count):
        ranging = chips[code // TURN] * pulse[code // row & last] * peaks[0]
        command_bit = _random(subcarrier // (8 * TURN)) & 1
        command = (1 - 2 * command_bit) * sine[subcarrier // row & last] * peaks[1]
        angle = (carrier + (ranging + command >> _UNIT_BITS)) // row
        draw = _random(start + n)
        for arm in range(2):
            four = draw >> 32 * arm
            noise = (four & 255) + (four >> 8 & 255) + (four >> 16 & 255) + (four >> 24 & 255) - 510
            signal = sine[angle + (1 - arm) * (last + 1) // 4 & last] * levels[0] >> _UNIT_BITS
            samples[n, arm] = min(max(signal + noise * levels[1] + (1 << 15) >> 16, -2048), 2047)
        code += steps[0]
        if code >= PERIOD_CHIPS * TURN:
            code -= PERIOD_CHIPS * TURN
        carrier = carrier + steps[1] & TURN - 1
        subcarrier += steps[2]
    phases[0], phases[1], phases[2] = code, carrier, subcarrier
    return samples
