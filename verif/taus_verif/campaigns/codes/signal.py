"""A coded downlink with no transponder behind it, cheap enough for millions of frames."""

from binascii import crc_hqx
from collections.abc import Iterator
from math import ceil, floor, pi, sqrt, tan

import numpy as np
from numba import njit
from numpy.typing import NDArray

from taus_models.codes.encoders import encode
from taus_models.ground.decoding.frames import randomizer
from taus_models.scenario.told import DownlinkFormat

__all__ = ["CodedSignal", "noise_sigma", "random_frame"]

_CHUNK_SAMPLES = 1 << 16
_CRC_PRESET = 0xFFFF
#: How far each way the carrier may be, in symbol rates; how fast it may drift; and the symbol clock's error.
_OFFSET_SYMBOL_RATES, _DRIFT_HZ_S, _CLOCK_ERROR = 0.25, 2.0, 50e-6
#: A residual carrier is this near, which is within the default search, and has this index.
_RESIDUAL_OFFSET_HZ, _INDEX_RAD = 4e3, 1.2


def random_frame(random: np.random.Generator, frame_bytes: int) -> bytes:
    """Random bytes, and their CRC."""
    body = random.bytes(frame_bytes - 2)
    return body + crc_hqx(body, _CRC_PRESET).to_bytes(2)


def noise_sigma(downlink: DownlinkFormat, eb_n0_db: float) -> float:
    """The noise on a symbol of ±1. As in the published curves, Eb leaves out the marker's energy."""
    assert downlink.block_code
    symbols_per_bit = downlink.block_code.codeword_symbols(downlink.frame_bytes) / (8 * downlink.frame_bytes)
    return sqrt(symbols_per_bit / 2 / 10 ** (eb_n0_db / 10))


class CodedSignal:
    """`count` whole frames after a part of one. Frequency, drift, phase, clock error and timing are drawn.

    A sample is the mean of square symbols over its own span, as the core gives it. Eb is the energy before
    that mean, so what the sampling takes from the edges counts against the receiver. It leaves out a
    residual carrier's. A subcarrier is square.
    """

    def __init__(
        self, downlink: DownlinkFormat, sample_rate_hz: float, eb_n0_db: float, count: int, seed: int
    ) -> None:
        assert downlink.block_code
        self._downlink, self._code, self._sample_rate_hz = downlink, downlink.block_code, sample_rate_hz
        self._random = random = np.random.Generator(np.random.SFC64(seed))
        is_residual = downlink.residual_carrier
        reach_hz = _RESIDUAL_OFFSET_HZ if is_residual else _OFFSET_SYMBOL_RATES * downlink.symbol_rate_hz
        self._offset_hz = random.uniform(-1, 1) * reach_hz
        self._residual = 1 / tan(_INDEX_RAD) if is_residual else 0.0
        self._halves = np.resize(np.array([1, -1], np.int8), 2 * downlink.subcarrier_cycles or 1)
        self._drift_hz_s = random.uniform(-1, 1) * _DRIFT_HZ_S
        self._cycles = random.uniform()
        self._step = downlink.symbol_rate_hz * (1 + random.uniform(-1, 1) * _CLOCK_ERROR) / sample_rate_hz
        self._first_symbol = random.uniform(0, downlink.frame_symbols)
        self._sigma = noise_sigma(downlink, eb_n0_db) / sqrt(self._step)
        self._all = [random_frame(random, downlink.frame_bytes) for _ in range(count + 3)]
        self.frames = self._all[1 : count + 1]

    def was_sent(self, data: bytes, marker_time_s: float) -> bool:
        """Whether this frame's marker edge came within half a symbol of that time."""
        symbol = self._first_symbol + (marker_time_s * self._sample_rate_hz + 0.5) * self._step
        number = round(symbol / self._downlink.frame_symbols)
        is_timed = abs(symbol - number * self._downlink.frame_symbols) < 0.5
        return is_timed and self._all[number : number + 1] == [data]

    def chunks(self) -> Iterator[NDArray[np.complex64]]:
        """The samples. They end in the middle of the frame that follows the last."""
        length, rate_hz = self._downlink.frame_symbols, self._sample_rate_hz
        total = ceil(((len(self.frames) + 1.5) * length - self._first_symbol) / self._step)
        coded = map(self._symbols, self._all)
        held, held_from = next(coded), 0
        for first in range(0, total, _CHUNK_SAMPLES):
            count = min(_CHUNK_SAMPLES, total - first)
            start = self._first_symbol + first * self._step
            held, held_from = held[floor(start) - held_from :], floor(start)
            while len(held) < count * self._step + 3:
                held = np.concatenate([held, next(coded)])
            time_s = first / rate_hz
            cycles = self._cycles + time_s * (self._offset_hz + self._drift_hz_s * time_s / 2)
            frequency = (self._offset_hz + self._drift_hz_s * time_s) / rate_hz
            samples = _noise(self._random, count)
            carrier = cycles % 1, frequency, self._drift_hz_s / rate_hz**2
            levels = np.outer(held[: ceil(count * self._step) + 3], self._halves).ravel()
            place, step = len(self._halves) * (start % 1), len(self._halves) * self._step
            _add_signal(samples, 1 / self._sigma, self._residual, levels, place, step, carrier)
            yield samples

    def _symbols(self, frame: bytes) -> NDArray[np.int8]:
        code = self._code
        word = encode(code.family, code.rate, np.unpackbits(np.frombuffer(frame, np.uint8)))
        word ^= np.unpackbits(randomizer(self._downlink.randomizer, ceil(len(word) / 8)), count=len(word))
        return (
            2 * np.concatenate([np.unpackbits(np.frombuffer(code.marker, np.uint8)), word]).view(np.int8) - 1
        )


def _noise(random: np.random.Generator, count: int) -> NDArray[np.complex64]:
    """Gaussian, with a variance of 1 in I and in Q. Box and Muller's way is the fastest on arrays."""
    draws = random.bit_generator.random_raw(count).view(np.uint32).astype(np.float32)
    radii = np.sqrt(-2 * np.log((draws[:count] + np.float32(0.5)) * np.float32(2**-32)))
    angles = draws[count:] * np.float32(2 * pi * 2**-32)
    noise = np.empty(count, np.complex64)
    noise.real, noise.imag = radii * np.cos(angles), radii * np.sin(angles)
    return noise


@njit(cache=True, nogil=True, fastmath=True)
def _add_signal(
    samples: NDArray[np.complex64],
    amplitude: float,
    residual: float,
    symbols: NDArray[np.int8],
    start: float,
    step: float,
    carrier: tuple[float, float, float],
) -> None:
    """Sample n spans `step` symbols from `start` + n·`step`. `carrier` is cycles and two derivatives."""
    cycles, frequency, chirp = carrier
    rotor = amplitude * np.exp(2j * pi * cycles)
    turn, bend = np.exp(2j * pi * (frequency + chirp / 2)), np.exp(2j * pi * chirp)
    per_symbol = 1 / step
    for n in range(len(samples)):
        place = start + n * step
        index = np.uint64(place)
        here, after = symbols[index], symbols[index + np.uint64(1)]
        level = here + (after - here) * max(place + step - index - 1, 0.0) * per_symbol
        samples[n] += complex(level, -residual) * rotor
        rotor *= turn
        turn *= bend
