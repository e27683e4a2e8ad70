"""The loop that locks to a residual carrier, and takes that off the signal."""

from dataclasses import dataclass
from math import pi, sqrt
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...scenario.told import GroundSettings
from ...theory.carrier_loops import MAX_BANDWIDTH_INTERVAL, RESIDUAL_BWS_HZ, STATION_LOOP_SNR
from ...theory.downlink_search import MAX_DOPPLER_RATE_HZ_S, MIN_SEARCH_SPAN_HZ
from . import widening
from .loop import clipped, corrections, geared, smoothed
from .search import (
    DETECTION_SNR,
    CarrierPhase,
    CarrierSearch,
    Line,
    Window,
    power_of_two_below,
)

WINDOWS_S = [0.04, 0.16, 0.64]
#: Lock is lost when the amplitude, averaged over a search window, falls to this share of its long-term mean.
LOCK_SHARE = 0.35
#: That long term, in search windows.
LEVEL_WINDOWS = 16

# Time is in samples, and phase in cycles.
# The error waits in two sums, each with its length: one that is growing, and one that is due.
_WAITING = ("growing", "growing_length", "due", "due_length")
_FIELDS = ("cycles", "frequency", "chirp", "level", "recent_level", "density", *widening.FIELDS, *_WAITING)
_STATE = np.dtype([(name, float) for name in _FIELDS])


@dataclass(frozen=True)
class Sidebands:
    """A step without its carrier. Telemetry and ranging are on Q. It stops before sample `end`.

    With `either_sign` the line is at DC, where a larger offset may have turned it, and the sidebands, over.
    """

    samples: NDArray[np.complex64]
    end: int
    carrier: CarrierPhase
    frequency_hz: float
    either_sign: bool = False


class ResidualCarrier:
    """Takes steps of `step_samples`, a power of two. The last may be short.

    Once it has narrowed enough, it heeds no error until `wait_s` has passed.
    """

    def __init__(
        self,
        ground: GroundSettings,
        sample_rate_hz: float,
        step_samples: int,
        ramp_bw_hz: float = 0.0,
        wait_s: float = 0.0,
    ) -> None:
        self._wait = wait_s * sample_rate_hz
        self._ground = ground
        self._ramp_bw_hz = ramp_bw_hz
        self._sample_rate_hz = sample_rate_hz
        self._step_samples = step_samples
        self._centre_hz = ground.centre_hz
        self._span_hz = ground.search_span_hz or MIN_SEARCH_SPAN_HZ
        self._states = np.zeros(1, _STATE)
        self._state = self._states[0]
        self._end = self._start = 0
        self._window_samples = self._bandwidth = 0.0
        self._search: CarrierSearch[tuple[Line, float]] | None = self._new_search()

    @property
    def level(self) -> float:
        """The carrier's amplitude."""
        return float(self._state["level"])

    def restart(self) -> None:
        """Drop the lock, and search from the next step on."""
        self._search = self._new_search()

    def confirm(self) -> None:
        """The signal is the right one: centre later searches where Doppler has taken it."""
        if self._search is None:
            self._centre_hz = float(self._state["frequency"]) * self._sample_rate_hz

    def process(self, samples: NDArray[np.complex64]) -> Sidebands | None:
        """The step's sidebands, or None while there is no lock."""
        state, rate_hz = self._state, self._sample_rate_hz
        age = self._end - self._start + 2 * self._window_samples
        self._end += len(samples)
        if self._search:
            if found := self._search.push(samples):
                self._lock(*found)
            return None
        bandwidth = self._bandwidth
        if not self._ground.carrier_loop_bw_hz:
            widest = max(RESIDUAL_BWS_HZ[1], self._ramp_bw_hz) / rate_hz
            bandwidth = min(widening.widened(state, bandwidth), widest)
            if self._wait:
                bandwidth = min(bandwidth, MAX_BANDWIDTH_INTERVAL / self._wait)
        bandwidth = geared(bandwidth, age)
        wait = self._wait if bandwidth * self._wait <= 2 * MAX_BANDWIDTH_INTERVAL else 0.0
        block = power_of_two_below(MAX_BANDWIDTH_INTERVAL / bandwidth)
        if wait:
            block = min(block, max(power_of_two_below(wait / 2), block // 4))
        sidebands = _track(self._states, samples, block, bandwidth, self._window_samples, wait)
        if not state["recent_level"] > LOCK_SHARE * state["level"]:
            self.restart()
            return None
        phase = CarrierPhase(self._start / rate_hz, self._end / rate_hz, float(state["cycles"]))
        return Sidebands(sidebands, self._end, phase, float(state["frequency"]) * rate_hz)

    def _new_search(self) -> CarrierSearch[tuple[Line, float]]:
        return CarrierSearch(
            self._end,
            self._step_samples,
            self._sample_rate_hz,
            self._centre_hz,
            3 * max(self._span_hz, MIN_SEARCH_SPAN_HZ),
            WINDOWS_S,
            self._examine,
        )

    def _examine(self, window: Window) -> tuple[Line, float] | None:
        line = window.strongest_line(0.0, self._span_hz, MAX_DOPPLER_RATE_HZ_S)
        return (line.shifted(self._centre_hz), window.duration_s) if line.snr >= DETECTION_SNR else None

    def _lock(self, line: Line, duration_s: float) -> None:
        rate_hz = self._sample_rate_hz
        now_s = self._end / rate_hz
        # Telemetry counts as noise in this density, since its spectrum lies round the carrier.
        density_hz = float(line.snr / duration_s)
        fitting_hz = float(np.clip(density_hz / STATION_LOOP_SNR, *RESIDUAL_BWS_HZ))
        self._bandwidth = (self._ground.carrier_loop_bw_hz or fitting_hz) / rate_hz
        self._search, self._start, self._window_samples = None, self._end, duration_s * rate_hz
        motion = line.cycles_at(now_s), line.frequency_at(now_s) / rate_hz, line.chirp_hz_s / rate_hz**2
        levels = line.amplitude, line.amplitude, density_hz / rate_hz
        self._states[0] = (*motion, *levels, *[0.0] * len(widening.FIELDS + _WAITING))
        self._state["ramp_bandwidth"] = self._ramp_bw_hz / rate_hz


@njit(cache=True, nogil=True)
def _waited(state: Any, error: float, length: float, wait: float) -> tuple[float, float]:
    """Take the mean error over `length`. Gives one that is `wait` old or more, with its own length."""
    state.growing += error * length
    state.growing_length += length
    if state.growing_length < wait:
        return 0.0, 0.0
    due = state.due, state.due_length
    state.due, state.due_length = state.growing / state.growing_length, state.growing_length
    state.growing = state.growing_length = 0.0
    return due


@njit(cache=True, nogil=True, fastmath=True)
def _track(
    states: Any, samples: NDArray[np.complex64], block: int, bandwidth: float, lock_time: float, wait: float
) -> NDArray[np.complex64]:
    state = states[0]
    sidebands = np.empty_like(samples)
    for start in range(0, len(samples), block):
        inputs, outputs = samples[start : start + block], sidebands[start : start + block]
        length = len(inputs)
        frequency = state.frequency + state.chirp * length / 2
        # The output is in units of the carrier's amplitude.
        rotor = np.exp(-2j * pi * (state.cycles % 1)) / state.level
        turn = np.exp(-2j * pi * frequency)
        total = 0j
        for n in range(length):
            mixed = inputs[n] * rotor
            rotor *= turn
            total += mixed
            outputs[n] = mixed - 1
        mean = total / length
        state.recent_level = smoothed(state.recent_level, mean.real * state.level, length / lock_time)
        # One block cannot carry the level far, so a burst of noise does no lasting harm.
        nudged = state.level * (1 + clipped(mean.real - 1, sqrt(lock_time / length)))
        state.level = smoothed(state.level, nudged, length / lock_time / LEVEL_WINDOWS)
        widening.watch(state, mean.imag, bandwidth, length, state.density)
        error, interval = _waited(state, mean.imag, length, wait) if wait else (mean.imag, float(length))
        phase_step, frequency_step, chirp_step = corrections(error / (2 * pi), bandwidth, interval)
        state.cycles += frequency * length + phase_step
        state.frequency += state.chirp * length + frequency_step
        state.chirp += chirp_step
    return sidebands
