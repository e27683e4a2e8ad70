"""The generator's downlink on any modulation and through filters, which come from scipy's own design."""

from math import sqrt

import numpy as np
from scipy import fft, signal

from .generator import CHUNK, Pass

#: The waveform is made at this many times the sample rate before it is filtered.
FINE = 4


def butterworth(frequencies_hz, bandwidth_hz):
    if bandwidth_hz is None:
        return np.ones(len(frequencies_hz))
    return signal.freqs(*signal.butter(6, 1, analog=True), frequencies_hz / bandwidth_hz)[1]


class ShapedPass(Pass):
    """`es_n0_db` is that of all the power, before the filters. `hand` is −1 for a subcarrier upside down."""

    hand = 1

    def _wave(self, numbers, rate_hz):
        """Each sample's mean of the symbols times the subcarrier."""
        down = self.downlink
        if down.sine_subcarrier:
            place = self.symbol_at(numbers / rate_hz)
            sine = np.sin(2 * np.pi * down.subcarrier_cycles * place)
            return sqrt(2) * self.symbols[place.astype(int)] * sine
        halves = [1, -1] * down.subcarrier_cycles or [1]
        levels = np.outer(self.symbols, halves).ravel()
        bounds = len(halves) * self.symbol_at((np.append(numbers, numbers[-1] + 1) - 0.5) / rate_hz)
        whole = bounds.astype(int)
        integral = (np.cumsum(levels) - levels)[whole] + (bounds - whole) * levels[whole]
        return np.diff(integral) / np.diff(bounds)

    def samples(self):
        down, rate_hz = self.downlink, self.sample_rate_hz
        count, fine = round(self.duration_s * rate_hz), FINE if down.bandwidth_hz else 1
        wave, index = (
            self.hand * self._wave(np.arange(fine * count), fine * rate_hz),
            down.telemetry_index_rad,
        )
        if down.sine_subcarrier:
            sent = np.exp(1j * index * wave)
        else:
            sent = np.cos(index) + 1j * np.sin(index) * wave if down.residual_carrier else wave + 0j
        gain = butterworth(fft.fftfreq(count, 1 / rate_hz), down.bandwidth_hz)
        spectrum = (
            fft.fft(sent.astype(np.complex64))[np.r_[: (count + 1) // 2, -(count // 2) : 0]] * gain / fine
        )
        if self.es_n0_db is not None:
            sigma = sqrt(count * rate_hz / down.symbol_rate_hz / 2 / 10 ** (self.es_n0_db / 10))
            spectrum += sigma * np.random.default_rng([self.seed, 1]).standard_normal(2 * count).view(complex)
        cycles = self.phase + self.carrier_cycles(np.arange(count) / rate_hz)
        return (fft.ifft(spectrum * gain) * np.exp(2j * np.pi * cycles)).astype(np.complex64)

    def chunks(self):
        samples = self.samples()
        return np.split(samples, range(CHUNK, len(samples), CHUNK))
