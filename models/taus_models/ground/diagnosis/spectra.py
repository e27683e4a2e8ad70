"""A recording's spectrum: its mean over the whole band, and its course in time round the carrier."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...scenario.told import StationKnowledge
from ..demodulation.search import power_of_two_below, search_span_hz
from .series import Timeline

_SIZES = (1 << 9, 1 << 16)
_NEAR_COLUMNS = 192
#: Each bin of time has about this many spectra. The samples between them are passed over.
_SPECTRA_A_BIN = 4


class Spectra:
    """Powers are for each hertz, in the samples' own units."""

    def __init__(self, told: StationKnowledge, bin_s: float) -> None:
        rate_hz, centre_hz = told.sample_rate_hz, told.ground.centre_hz
        self.span_hz = search_span_hz(told.ground, told.downlink)
        reach_hz = self.span_hz + 2 * told.downlink.symbol_rate_hz
        size = power_of_two_below(float(np.clip(_NEAR_COLUMNS * rate_hz / reach_hz, *_SIZES)))
        window = np.hanning(size)
        self._window = window / np.sqrt(rate_hz * (window @ window))
        self.frequencies_hz = fft.fftshift(fft.fftfreq(size, 1 / rate_hz))
        reach_hz = max(reach_hz, 2 * rate_hz / size)
        near = np.flatnonzero(abs(self.frequencies_hz - centre_hz) <= reach_hz)
        merged = max(len(near) // _NEAR_COLUMNS, 1)
        self._near = near[: len(near) // merged * merged].reshape(-1, merged)
        #: The first and last frequency of `course`, whose columns lie evenly between them.
        self.near_hz = tuple(self.frequencies_hz[self._near.flat[[0, -1]]].tolist())
        self._size_s = size / rate_hz
        self.course = Timeline(len(self._near), max(bin_s, self._size_s))
        self._total, self._count = np.zeros(size), 0
        self._pieces: list[NDArray[np.complex64]] = []
        self._due_s = 0.0

    @property
    def mean(self) -> NDArray[np.float64]:
        """At `frequencies_hz`. It is zero if the recording is shorter than one transform."""
        return self._total / max(self._count, 1)

    def add(self, samples: NDArray[np.complex64], end_s: float) -> None:
        """Take the step that ends at `end_s`."""
        if end_s < self._due_s:
            return
        self._pieces.append(samples)
        size = len(self._window)
        if len(self._pieces) * len(self._pieces[0]) < size:
            return
        joined, self._pieces = np.concatenate(self._pieces), []
        count = min(len(joined) // size, _SPECTRA_A_BIN)
        if count:
            spectra = fft.fft(joined[: count * size].reshape(count, size) * self._window)
            power = fft.fftshift((spectra.real**2 + spectra.imag**2).sum(axis=0))
            self._total += power
            self._count += count
            self.course.add(end_s - self._size_s / 2, power[self._near].mean(axis=1), count)
        self._due_s = end_s + count * self.course.bin_s / _SPECTRA_A_BIN - self._size_s
