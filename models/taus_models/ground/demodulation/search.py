"""The open-loop search that starts each tracker: a spectral line, sought in ever longer windows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import ceil, log2, pi
from typing import Generic, TypeVar

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import fft

from ...scenario.told import DownlinkFormat, GroundSettings
from ...theory.downlink_search import CHIRPS_EACH_WAY, MIN_SEARCH_SPAN_HZ, chirp_step_hz_s

Signal = NDArray[np.complex128]
Found = TypeVar("Found")

#: A line counts from this power over the floor beside it. Noise gets there in one bin of 10⁹.
DETECTION_SNR = 25.0

_PADDING = 2
#: The bins on each side of a line from which its floor is taken.
_FLOOR_BINS = np.arange(3, 35)
#: These two bound the work that noise alone can cause, for each length of window.
_MAX_EXAMINED_HZ = 1e5
_MIN_PAUSE_S = 0.02


@dataclass(frozen=True)
class CarrierPhase:
    """A carrier loop's phase at one instant. It counts on for as long as `origin_s` stays the same."""

    origin_s: float
    time_s: float
    cycles: float


@dataclass(frozen=True)
class Line:
    """A tone. Its phase and frequency are those at `time_s`."""

    time_s: float
    cycles: float
    frequency_hz: float
    chirp_hz_s: float
    amplitude: float
    snr: float

    def cycles_at(self, time_s: float | NDArray[np.float64]) -> NDArray[np.float64]:
        elapsed_s = np.asarray(time_s) - self.time_s
        return self.cycles + elapsed_s * (self.frequency_hz + self.chirp_hz_s * elapsed_s / 2)

    def frequency_at(self, time_s: float) -> float:
        return self.frequency_hz + self.chirp_hz_s * (time_s - self.time_s)

    def shifted(self, mixer_hz: float) -> "Line":
        """The tone as it was before a mixer, which had zero phase at time zero, took `mixer_hz` off it."""
        cycles = (self.cycles + mixer_hz * self.time_s) % 1
        return replace(self, cycles=cycles, frequency_hz=self.frequency_hz + mixer_hz)


@dataclass(frozen=True)
class Window:
    """Evenly spaced samples, the first of which stands for `start_s`."""

    samples: Signal
    start_s: float
    rate_hz: float

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    @property
    def times_s(self) -> NDArray[np.float64]:
        return self.start_s + np.arange(len(self.samples)) / self.rate_hz

    def decimated(self, factor: int) -> "Window":
        means = self.samples[: len(self.samples) // factor * factor].reshape(-1, factor).mean(axis=1)
        return Window(means, self.start_s + (factor - 1) / 2 / self.rate_hz, self.rate_hz / factor)

    def strongest_line(
        self, centre_hz: float, span_hz: float, max_chirp_hz_s: float = 0.0, chirps: int = CHIRPS_EACH_WAY
    ) -> Line:
        """The strongest tone within `span_hz` of `centre_hz`, whether or not it stands out."""
        middle_s = self.start_s + self.duration_s / 2
        offsets_s = self.times_s - middle_s
        size = fft.next_fast_len(_PADDING * len(self.samples))
        bin_hz = self.rate_hz / size
        reach = min(ceil(span_hz / bin_hz), size // 2)
        bins = round(centre_hz / bin_hz) + np.arange(-reach, reach + 1)

        step_hz_s = chirp_step_hz_s(self.duration_s)
        steps = min(round(max_chirp_hz_s / step_hz_s), chirps)
        turn = np.exp(-1j * pi * step_hz_s * offsets_s**2) if steps else np.ones(1)
        trial = self.samples * turn.conj() ** steps
        best = -1.0
        for step in range(-steps, steps + 1):
            spectrum = np.abs(fft.fft(trial, size))
            inside = spectrum.take(bins, mode="wrap")
            if inside.max() > best:
                best, peak, chirp_steps = inside.max(), bins[inside.argmax()], step
                magnitudes, straight = spectrum, trial
            trial = trial * turn

        below, top, above = magnitudes.take([peak - 1, peak, peak + 1], mode="wrap")
        bend = 2 * top - below - above
        frequency_hz = bin_hz * (peak + (np.clip((above - below) / (2 * bend), -1, 1) if bend > 0 else 0))
        tone = np.mean(straight * np.exp(-2j * pi * frequency_hz * offsets_s))
        beside = peak + _PADDING * np.concatenate([-_FLOOR_BINS, _FLOOR_BINS])
        floor = np.mean(magnitudes.take(beside, mode="wrap") ** 2)
        snr = top**2 / max(floor, np.finfo(float).eps * top**2) if top else 0.0
        cycles = float(np.angle(tone)) / (2 * pi)
        return Line(middle_s, cycles, float(frequency_hz), chirp_steps * step_hz_s, abs(tone), snr)


class Search(Generic[Found]):
    """Shows windows of several lengths to `examine` until it finds something.

    A strong signal is found in the first short window, and a weak one in a long window.
    """

    def __init__(
        self, start_s: float, rate_hz: float, lengths: list[int], examine: Callable[[Window], Found | None]
    ) -> None:
        self._start_s = start_s
        self._rate_hz = rate_hz
        self._examine = examine
        self._due = {length: length for length in lengths}
        self._pieces: list[Signal] = []
        self._first = 0
        self._count = 0

    def push(self, samples: Signal) -> Found | None:
        """Take the next samples."""
        self._pieces.append(samples)
        self._count += len(samples)
        found = next((found for window in self._windows() if (found := self._examine(window))), None)
        needed = min(due - length for length, due in self._due.items())
        while self._pieces and self._first + len(self._pieces[0]) <= needed:
            self._first += len(self._pieces.pop(0))
        return found

    def _windows(self) -> Iterator[Window]:
        while True:
            length, end = min(self._due.items(), key=lambda item: item[1])
            if end > self._count:
                return
            pause_s = max(length / _MAX_EXAMINED_HZ, _MIN_PAUSE_S)
            self._due[length] += max(length, round(pause_s * self._rate_hz))
            start = end - length
            pieces, first = [], self._count
            for piece in reversed(self._pieces):
                pieces.append(piece)
                first -= len(piece)
                if first <= start:
                    break
            samples = np.concatenate(pieces[::-1])[start - first : end - first]
            yield Window(samples, self._start_s + start / self._rate_hz, self._rate_hz)


class CarrierSearch(Generic[Found]):
    """A `Search` in the band round `centre_hz`, which the windows show at 0 Hz.

    Samples come in steps of `step_samples`, a power of two, from sample `first` on.
    """

    def __init__(
        self,
        first: int,
        step_samples: int,
        sample_rate_hz: float,
        centre_hz: float,
        band_hz: float,
        durations_s: list[float],
        examine: Callable[[Window], Found | None],
    ) -> None:
        self._next = first
        self._cycles_per_sample = centre_hz / sample_rate_hz
        self._factor = min(power_of_two_below(sample_rate_hz / band_hz), step_samples)
        rate_hz = sample_rate_hz / self._factor
        lengths = [round(duration_s * rate_hz) for duration_s in durations_s]
        self._search = Search((first + (self._factor - 1) / 2) / sample_rate_hz, rate_hz, lengths, examine)

    def push(self, samples: NDArray[np.complex64]) -> Found | None:
        """Take the next step."""
        cycles = self._next * self._cycles_per_sample % 1
        self._next += len(samples)
        return self._search.push(_mix_down(samples, cycles, self._cycles_per_sample, self._factor))


def search_span_hz(ground: GroundSettings, downlink: DownlinkFormat) -> float:
    """How far each way the first loop seeks its carrier."""
    bpsk_hz = 0.0 if downlink.residual_carrier else downlink.symbol_rate_hz
    return ground.search_span_hz or max(bpsk_hz, MIN_SEARCH_SPAN_HZ)


def power_of_two_below(value: float) -> int:
    """The greatest power of two that does not exceed `value`, and at least 1."""
    return 1 << int(log2(max(value, 1)))


@njit(cache=True, nogil=True, fastmath=True)
def _mix_down(samples: NDArray[np.complex64], cycles: float, cycles_per_sample: float, factor: int) -> Signal:
    means = np.empty(len(samples) // factor, np.complex128)
    rotor = np.exp(-2j * pi * cycles) / factor
    turn = np.exp(-2j * pi * cycles_per_sample)
    for index in range(len(means)):
        total = 0j
        for n in range(index * factor, (index + 1) * factor):
            total += samples[n] * rotor
            rotor *= turn
        means[index] = total
    return means
