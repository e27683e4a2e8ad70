"""The conventional mode's PN receiver: a carrier-aided chip loop and the code's search.

The reference is half a cosine across each edge at which the chips change sign. Until the code is found
those are taken to be all edges, which makes it a sine at the range clock. Time is in seconds and phase
in chips.
"""

from dataclasses import dataclass
from math import ceil, floor, inf, pi, sqrt

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...ranging.codes import PERIOD_CHIPS, chips, correlations, transition_density
from ..timing import X_BAND_TURNAROUND, UplinkTiming
from . import monitor
from .code_search import CodeSearch
from .loop import clipped, corrections, geared, smoothed
from .residual import LEVEL_WINDOWS, LOCK_SHARE, Sidebands
from .search import DETECTION_SNR, Line, Search, Signal, Window, power_of_two_below

#: Two-way Doppler at 45 km/s.
_RATE_TOLERANCE = 3e-4
_MIN_SEARCH_RATE_HZ = 1e3
_WINDOWS_S = (0.25, 1.0, 4.0, 16.0)
_DECISION_INTERVAL_S = 0.1
_UPLINK_SIGMAS = 4.0

_PHASE_BITS = 40
_TABLE_BITS = 12
_ACROSS_EDGE = pi * ((np.arange(1 << _TABLE_BITS) + 0.5) / (1 << _TABLE_BITS) - 0.5)
_TABLE = np.stack([np.sin(_ACROSS_EDGE), np.cos(_ACROSS_EDGE)], axis=1).astype(np.float32)


@dataclass(frozen=True)
class CodePhase:
    """The code's phase at the end of a step. It is fit for a range if `settled`.

    Should a later step be unsettled, this phase is in doubt back to `trusted_s`.
    """

    chips: float
    settled: bool
    trusted_s: float
    jitter_s: float


class PnReceiver:
    """Takes the steps of one unbroken carrier lock. Make a new one when it is `lost`."""

    def __init__(
        self, timing: UplinkTiming, bandwidth_hz: float, sample_rate_hz: float, step_samples: int
    ) -> None:
        self._code, self._chip_rate_hz = timing.code, timing.chip_rate_hz
        self._bandwidth_hz = bandwidth_hz
        self._sample_rate_hz = sample_rate_hz
        # A one-way carrier shows half the Doppler that the code has. Its band need not be known: only the
        # change of Doppler is aided, and the loop takes up what is left of that.
        carrier_hz = timing.carrier_hz * (timing.turnaround or float(X_BAND_TURNAROUND) / 2)
        self._chips_per_cycle = timing.chip_rate_hz / float(carrier_hz)
        self._last: Sidebands | None = None
        self._unaided_hz = 0.0

        self._span_hz = _RATE_TOLERANCE * timing.chip_rate_hz / 2
        search_rate_hz = max(3 * self._span_hz, _MIN_SEARCH_RATE_HZ)
        self._block = min(power_of_two_below(sample_rate_hz / search_rate_hz), step_samples)
        block_rate_hz = sample_rate_hz / self._block
        lengths = [round(duration_s * block_rate_hz) for duration_s in _WINDOWS_S]
        self._search: Search[tuple[Line, float]] | None = Search(
            0.5 / block_rate_hz, block_rate_hz, lengths, self._examine
        )

        self._elapsed_s = self._age_s = self._lock_time_s = 0.0
        self._phase = self._rate_hz = self._acceleration = 0.0
        self._level = self._recent_level = 0.0
        self._monitor = np.zeros(1, [(name, float) for name in monitor.FIELDS])[0]
        self._code_search = CodeSearch(timing.code)
        self._sign = 1
        self._decision_due_s = 0.0
        #: When the code's phase was last found, and the time before that.
        self._decided_s: tuple[float, float] | None = None
        self.lost = False

    def process(
        self, step: Sidebands, ramp_chips: float = 0.0, uplink_jitter_s: float = 0.0
    ) -> CodePhase | None:
        """The phase at the step's end, or None until the code is found.

        `ramp_chips` is what the uplink's ramps add to the code in this step, unless the carrier shows it.
        `uplink_jitter_s` is the transponder's, which the code brings with it and which is no disturbance.
        """
        last, self._last = self._last, step
        if last is None:
            self._unaided_hz = step.frequency_hz
            return None
        interval_s = len(step.samples) / self._sample_rate_hz
        aiding = ramp_chips + self._chips_per_cycle * (
            step.carrier.cycles - last.carrier.cycles - self._unaided_hz * interval_s
        )
        advance = (
            self._chip_rate_hz + self._rate_hz + self._acceleration * interval_s / 2
        ) * interval_s + aiding
        first = floor(self._phase)
        rises = self._rises(first, ceil(advance) + 3)
        sums, soft_chips = _correlate(
            step.samples, self._phase - first, advance / len(step.samples), rises, self._block
        )
        self._phase = (self._phase + advance) % PERIOD_CHIPS
        self._elapsed_s += interval_s
        if self._search:
            if found := self._search.push(sums / self._block):
                self._lock(*found)
            return None

        settled = self._steer(complex(sums.sum()) / len(step.samples), interval_s, uplink_jitter_s)
        self._code_search.add(soft_chips if self._sign > 0 else -soft_chips, first - 1)
        now_s = step.carrier.time_s
        if now_s >= self._decision_due_s:
            self._decision_due_s = now_s + _DECISION_INTERVAL_S
            self._decide(now_s, step.either_sign)
        if self._decided_s is None:
            return None
        trusted_s = (
            self._decided_s[1] if self.lost else now_s - 1 / self._bandwidth_hz - 2 * self._lock_time_s
        )
        self.lost |= not self._recent_level > LOCK_SHARE * self._level
        jitter_s = monitor.jitter(self._monitor, self._bandwidth_hz) / self._chip_rate_hz
        return CodePhase(self._phase, settled and not self.lost, trusted_s, jitter_s)

    @property
    def checked_s(self) -> float:
        """A jump of the code after this time may still come to light."""
        return self._decided_s[1] if self._decided_s else inf

    def _rises(self, first: int, count: int) -> NDArray[np.int8]:
        """For each chip from `first` on: 1 if it begins with a rising edge, −1 with a falling one, else 0."""
        if self._decided_s is None:
            return np.tile(np.array([1, -1], np.int8), count // 2 + 1)[first % 2 :]
        period = chips(self._code)
        run = period[first - 1 : first + count]
        if len(run) <= count:
            run = period.take(np.arange(first - 1, first + count), mode="wrap")
        return np.diff(run if self._sign > 0 else -run) >> 1

    def _examine(self, window: Window) -> tuple[Line, float] | None:
        line = window.strongest_line(0.0, self._span_hz)
        return (line, window.duration_s) if line.snr >= DETECTION_SNR else None

    def _lock(self, clock: Line, duration_s: float) -> None:
        # One cycle of the range clock is two chips.
        self._phase = (self._phase + 2 * float(clock.cycles_at(self._elapsed_s))) % PERIOD_CHIPS
        self._rate_hz = 2 * clock.frequency_hz
        self._level = self._recent_level = clock.amplitude
        self._search, self._age_s, self._lock_time_s = None, 2 * duration_s, duration_s

    def _steer(self, mean: complex, interval_s: float, uplink_jitter_s: float) -> bool:
        """Update the loop. True if it is at its last bandwidth and its error has long been only noise."""
        bandwidth_hz = geared(self._bandwidth_hz, self._age_s)
        error = clipped(mean.imag / (pi * self._level), sqrt(self._lock_time_s / interval_s))
        phase_step, rate_step, acceleration_step = corrections(error, bandwidth_hz, interval_s)
        self._phase = (self._phase + phase_step) % PERIOD_CHIPS
        self._rate_hz += self._acceleration * interval_s + rate_step
        self._acceleration += acceleration_step
        self._age_s += interval_s
        self._recent_level = smoothed(self._recent_level, mean.real, interval_s / self._lock_time_s)
        self._level = smoothed(
            self._level, mean.real, interval_s / min(self._age_s / 2, LEVEL_WINDOWS * self._lock_time_s)
        )
        if self._decided_s is None:
            self.lost = not self._recent_level > LOCK_SHARE * self._level

        tolerated = (monitor.TOLERATED_ERROR_S + _UPLINK_SIGMAS * uplink_jitter_s) * self._chip_rate_hz
        calm = monitor.is_calm(self._monitor, error, bandwidth_hz, interval_s, tolerated)
        return calm and bandwidth_hz == self._bandwidth_hz

    def _decide(self, now_s: float, either_sign: bool) -> None:
        """The search goes on after lock, so that a jump by whole cycles of the clock is seen."""
        offset = self._code_search.decide()
        if offset is None and either_sign and self._decided_s is None:
            offset = self._code_search.decide(-1)
            self._sign = 1 if offset is None else -1
        if offset is None:
            return
        self._code_search = CodeSearch(self._code)
        if self._decided_s is None:
            self._phase = (self._phase + offset) % PERIOD_CHIPS
            self._decided_s = (now_s, now_s)
            gain = transition_density(self._code) / correlations(self._code)[0]
            self._level, self._recent_level = self._level * gain, self._recent_level * gain
        elif offset:
            self.lost = True
        else:
            self._decided_s = (now_s, self._decided_s[0])


@njit(cache=True, nogil=True, fastmath=True)
def _correlate(
    samples: NDArray[np.complex64], phase: float, step: float, rises: NDArray[np.int8], block: int
) -> tuple[Signal, NDArray[np.float32]]:
    """For each block, a sum whose angle is π times the signal's lead in chips. Soft chips, from chip −1."""
    sums = np.empty(ceil(len(samples) / block), np.complex128)
    soft_chips = np.zeros(len(rises) + 1, np.float32)
    one = np.uint64(1) << np.uint64(_PHASE_BITS)
    half, increment = one >> np.uint64(1), np.uint64(step * one)
    for index in range(len(sums)):
        # Half a chip ahead, the whole part numbers the nearest edge.
        ahead = np.uint64((phase + index * block * step + 0.5) * one)
        along = across = np.float32(0)
        for sample in samples[index * block : (index + 1) * block]:
            place = (ahead % one) >> np.uint64(_PHASE_BITS - _TABLE_BITS)
            signed = sample.imag * np.float32(rises[ahead // one])
            along += signed * _TABLE[place, 0]
            across += signed * _TABLE[place, 1]
            soft_chips[(ahead + half) // one] += sample.imag * abs(_TABLE[place, 0])
            ahead += increment
        sums[index] = complex(along, across)
    return sums, soft_chips
