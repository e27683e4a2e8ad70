"""Tells a receiver's DC offset from a residual carrier, which may be at 0 Hz too.

With the carrier elsewhere, the offset is the samples' mean less the carrier's share of it. While the loop
holds a line at DC, another line is sought, and preferred unless it brings neither frames nor the code. For
a carrier that is itself at DC, see `Skew`.
"""

from cmath import exp
from dataclasses import replace
from math import inf, pi

import numpy as np
from numpy.typing import NDArray

from ...scenario.told import StationKnowledge
from ...theory.downlink_search import MAX_DOPPLER_RATE_HZ_S, MIN_SEARCH_SPAN_HZ
from .offset import Blocks, Moments
from .residual import WINDOWS_S, ResidualCarrier, Sidebands
from .search import DETECTION_SNR, CarrierSearch, Line, Window
from .skew import MIN_FLATNESS, Skew

#: A line is at DC if its mean frequency over this time is under this.
_DC_TIME_S, _DC_HZ = 0.25, 1.0
_MEMORY_S = 2.0
#: Under this the loop follows the beat of carrier and offset, and so hides half of the offset.
_FOLLOWED_HZ = 50.0
#: An offset under this share of the carrier is left alone.
_MIN_SHARE = 0.03
#: In its window, another line must turn this many cycles against DC, and against the line that is held.
_MIN_CYCLES = 2.0
#: It must be strong enough for noise not to hide a twin of its own size beyond DC.
_OTHER_SNR, _MIRROR_SHARE = 2 * DETECTION_SNR, 0.4
_WINDOWS_S = [*WINDOWS_S, 4 * WINDOWS_S[-1]]
#: Telemetry at DC stays the search for this long, and for good if it gives frames.
_GRACE_S = 2.0
#: It takes this many blocks to see that there is none.
_TELLING_BLOCKS = 128
#: How long another line has to bring frames or the code. It doubles at each failure.
_FIRST_TRIAL_S = 30.0


class CarrierOffset:
    """Call `remove` on each step before `residual` has it, and `follow` afterwards."""

    def __init__(self, told: StationKnowledge, step_samples: int, residual: ResidualCarrier) -> None:
        self._told, self._step_samples, self._residual = told, step_samples, residual
        self._step_s = step_samples / told.sample_rate_hz
        self._span_hz = told.ground.search_span_hz or MIN_SEARCH_SPAN_HZ
        self._blocks = Blocks(told, step_samples)
        self._end = 0
        self._step_mean = 0j
        self._cycles: float | None = None
        #: Each step's mean without the carrier, from while that was known to be away from DC.
        self._known = Moments()
        self._is_known = False
        self._trial_s, self._trial_ends_s, self._barred_until_s = _FIRST_TRIAL_S, inf, 0.0
        #: What is being taken off.
        self.offset = 0j
        self._skew = Skew(self._blocks)
        self._last_block = np.zeros(0, np.complex128)
        self._forget()

    def remove(self, samples: NDArray[np.complex64]) -> None:
        """Correct a step in place."""
        means = self._blocks.means(samples)
        self._step_mean = self._blocks.step_mean
        if not self._is_known and (self._skew.offset or not self._is_away):
            was_skewed = bool(self._skew.offset)
            self._watch(means)
            if whole := self._skew.whole_offset():
                self._adopt(whole)
            elif self._skew.offset and not was_skewed:
                self._residual.restart()
            elif not self._is_away:
                self._seek(samples)
        self._end += len(samples)
        self.offset = self._known.mean if self._is_known else self._skew.offset
        if self.offset:
            samples -= np.complex64(self.offset)

    def follow(self, step: Sidebands | None, ramp_cycles: float) -> Sidebands | None:
        """Take what the loop made of the step, and mark it if its carrier may be an offset's opposite.

        `ramp_cycles` is the phase that a mixer between `remove` and the loop has taken off.
        """
        if self._now_s > self._trial_ends_s:
            self._known, self._is_known = Moments(), False
            self._trial_ends_s, self._barred_until_s = inf, self._now_s + self._trial_s
            self._trial_s *= 2
            self._residual.restart()
            step = None
        if step is None:
            if self._cycles is not None:
                self._forget()
            return None
        last, self._cycles = self._cycles, step.carrier.cycles + ramp_cycles
        if last is not None:
            self._take_turn(last, self._cycles - last)
        is_sure = (self._is_away or self._is_known) and not self._skew.offset
        return step if is_sure else replace(step, either_sign=True)

    def confirm(self, code_lock: bool) -> None:
        """The line has brought frames, or the code. Frames on a subcarrier prove as much as the code."""
        self._trial_ends_s = inf
        self._confirmed_s = self._now_s
        self._has_code = code_lock or bool(self._told.downlink.subcarrier_cycles)

    @property
    def _now_s(self) -> float:
        return self._end / self._told.sample_rate_hz

    @property
    def _is_away(self) -> bool:
        return abs(self._frequency_hz.mean) > _DC_HZ

    def _forget(self) -> None:
        """Start afresh, as the loop has lost its line."""
        self._cycles = None
        self._frequency_hz = Moments()
        self._has_code = False
        self._confirmed_s = self._now_s
        self._leave_dc()

    def _leave_dc(self) -> None:
        self._seen, self._changes = Moments(), Moments()
        self._search: CarrierSearch[Line] | None = None

    def _take_turn(self, start_cycles: float, cycles: float) -> None:
        self._frequency_hz.add(np.array([cycles / self._step_s + 0j]), _DC_TIME_S / self._step_s)
        if not self._is_away:
            return
        if self._skew.offset and not self._is_known:
            return
        if self._seen.count:
            self._leave_dc()
            self._skew, self._last_block = Skew(self._blocks), self._last_block[:0]
        level = self._residual.level
        carrier = level * np.sinc(cycles) * exp(2j * pi * ((start_cycles + cycles / 2) % 1))
        left = self._step_mean - carrier - self.offset
        if abs(self._frequency_hz.mean) < _FOLLOWED_HZ:
            left *= 2
        self._known.add(np.array([self.offset + left]), _MEMORY_S / self._step_s)
        self._is_known |= abs(self._known.mean) > max(self._known.doubt, _MIN_SHARE * level)

    def _watch(self, means: NDArray[np.complex128]) -> None:
        if not len(means):
            return
        # The changes from block to block show the telemetry's axis, and hide the carrier's fading.
        changes = np.diff(means, prepend=self._last_block)
        self._last_block = means[-1:]
        memory = _MEMORY_S * self._blocks.rate_hz
        self._seen.add(means, memory)
        self._changes.add(changes, memory)
        self._skew.add(means, changes)

    def _seek(self, samples: NDArray[np.complex64]) -> None:
        """Search the samples, less their mean, for a line that is not at DC."""
        grace_s = _GRACE_S + 2 * self._told.downlink.frame_s
        is_carrier = self._now_s < self._confirmed_s + grace_s and (
            self._has_code or self._changes.count < _TELLING_BLOCKS or self._changes.is_flat(MIN_FLATNESS)
        )
        if is_carrier or self._now_s < self._barred_until_s or abs(self._seen.mean) <= self._seen.doubt:
            self._search = None
            return
        if self._search is None:
            self._search = CarrierSearch(
                self._end,
                self._step_samples,
                self._told.sample_rate_hz,
                self._told.ground.centre_hz,
                3 * max(self._span_hz, MIN_SEARCH_SPAN_HZ),
                _WINDOWS_S,
                self._examine,
            )
        if self._search.push(samples - np.complex64(self._seen.mean)):
            self._adopt(self._seen.mean)

    def _adopt(self, offset: complex) -> None:
        """Take `offset` off from now on, and let the loop find what is left."""
        self._known, self._skew = Moments(), Skew(self._blocks)
        self._known.add(np.full(round(_DC_TIME_S / self._step_s) + 1, offset))
        self._is_known, self._trial_ends_s = True, self._now_s + self._trial_s
        self._residual.restart()

    def _examine(self, window: Window) -> Line | None:
        line = window.strongest_line(0.0, self._span_hz, MAX_DOPPLER_RATE_HZ_S)
        frequency_hz = line.frequency_hz + self._told.ground.centre_hz
        cycles = min(abs(frequency_hz), abs(frequency_hz - self._frequency_hz.mean)) * window.duration_s
        if line.snr < _OTHER_SNR or cycles < _MIN_CYCLES:
            return None
        # The sidebands of a carrier at DC come in pairs.
        mirror = window.strongest_line(line.frequency_hz - 2 * frequency_hz, 1 / window.duration_s)
        return line if mirror.amplitude < _MIRROR_SHARE * line.amplitude else None
