"""The carrier search: sweep, zoom in on the strongest line, and make sure that it is no sideband."""

from collections.abc import Callable
from enum import IntEnum

from ...core.configure import Configuration
from ...core.design import (
    AMPLITUDE_SHIFT,
    SCAN_BITS,
    SCAN_MAGNITUDE_SHIFT,
    SEARCH_FLOOR,
    SEARCH_LEVELS,
    SEARCH_SHIFT,
)
from ..fixed import magnitude, multiply

_ZOOM_TRIALS_A_SIDE = 3
#: From one level to the next the dwell grows, and the spacing shrinks, by this factor.
_ZOOM = 4
_HALF_STEP = 1 << SEARCH_SHIFT - 1


class _Stage(IntEnum):
    ZOOM = 0
    FINAL = 1
    PROBE = 2
    MIRROR = 3


class CarrierSearch:
    """Attempts start with a short dwell, which finds a strong carrier, and go on to 4 and 16 times it.

    They take turns at the programmed centre and at `anchor`, the frequency last held. While `avoiding`, the
    trials are a whole number of cycles from `spur` over their dwell, where it adds nothing to their sums.
    With a wide search, each trial of the longer attempts is a band, and `peak` gives its strongest line.
    """

    def __init__(self, configuration: Configuration, peak: Callable[[], tuple[int, int]]) -> None:
        self._span, self._look_reach = configuration["search_span"], configuration["look_reach"]
        self._shortest = configuration["search_dwell"]
        self._longest = _ZOOM ** (SEARCH_LEVELS - 1) * self._shortest
        self._widest = configuration["search_spacing"]
        self._subcarrier = configuration["subcarrier"]
        self._peak, self._band = peak, configuration["scan_band"] * configuration.options.wide_search
        self._scan_reach = configuration["scan_reach"]
        self._scans = [
            (configuration[f"scan_{name}_dwell"], configuration[f"scan_{name}_scale"])
            for name in ("short", "long")
        ]
        self.anchor = self.trial = self.found = self.spur = self._magnitude = self._best = self._stop = 0
        self._floor = self._count = self._awaited = 0
        self._wakes = configuration["strategy.wake"]
        self.avoiding = self._scanning = False
        self.rewind()

    def rewind(self) -> None:
        """Make the next attempt a quick one round the anchor."""
        self._first_dwell, self._first_spacing, self._at_anchor = self._longest, 0, False

    def await_return(self, amplitude: int) -> None:
        """The line that was lost had this `amplitude`, as a `Loop` takes it. With 0, none is awaited."""
        self._awaited = amplitude >> AMPLITUDE_SHIFT + 1 if self._wakes else 0

    def wakes(self, i: int) -> bool:
        """Whether one block shows half of the lost line. It rewinds only once: noise can do that too."""
        if woken := 0 < self._awaited < i:
            self._awaited = 0
            self.rewind()
        return woken

    def avoid(self, spur: int, floor: int) -> None:
        """Search round `spur` for another line, with an amplitude of `floor` or more."""
        self.avoiding, self.spur, self._floor = True, spur, floor

    def attempt(self, pause: int) -> None:
        """Start the next one, after `pause` blocks."""
        if self._first_dwell < self._longest:
            self._first_dwell, self._first_spacing = _ZOOM * self._first_dwell, self._first_spacing // _ZOOM
        else:
            self._first_dwell, self._first_spacing = self._shortest, self._widest
        self._at_anchor = not self._at_anchor
        self._dwell, self._spacing, self._stage = self._first_dwell, self._first_spacing, _Stage.ZOOM
        if self.avoiding:
            self.found, self._spacing, reach = self.spur, 2 * self._spacing, self._look_reach
        else:
            self.found, reach = self.anchor if self._at_anchor else 0, self._span + (self._spacing >> 2)
        self._scanning = self._band > 0 and self._dwell > self._shortest
        if self._scanning:
            self._dwell, self._scale = self._scans[self._dwell >= self._longest]
            self._spacing, reach = self._band, self._scan_reach << self.avoiding
        self._sweep(reach)
        self._next_trial()
        self._count -= pause

    @property
    def starts_scan(self) -> bool:
        return self._scanning and self._count == -1

    @property
    def weak(self) -> bool:
        """Whether it took the longest dwell to find the line."""
        return self._first_dwell >= self._longest

    @property
    def amplitude(self) -> int:
        """That of the line found, as a `Loop` takes it."""
        arm = (
            multiply(self._best << SCAN_MAGNITUDE_SHIFT, self._scale)
            if self._scanning
            else self._best // self._shortest
        )
        return (arm + SEARCH_FLOOR) << AMPLITUDE_SHIFT

    def step(self, i: int, q: int) -> bool | None:
        """None while the attempt goes on; then whether `found` is worth trying the loop on."""
        if self._count >= 0:
            self._sum_i += i + _HALF_STEP >> SEARCH_SHIFT
            self._sum_q += q + _HALF_STEP >> SEARCH_SHIFT
        self._count += 1
        if self._count < self._dwell:
            return None
        previous, line = self._magnitude, self.trial
        if self._scanning:
            self._magnitude, place = self._peak()
            line += multiply(self._band << 16 - SCAN_BITS, place)
        else:
            self._magnitude = magnitude(self._sum_i, self._sum_q)
        on_spur = self.avoiding and abs(line - self.spur) < self._widest >> 4
        if self._stage < _Stage.PROBE and self._magnitude > self._best and not on_spur:
            self._best, self.found = self._magnitude, line
        self.trial += self._spacing
        self._next_trial()
        return None if self.trial <= self._stop else self._end_sweep(previous)

    def _end_sweep(self, previous: int) -> bool | None:
        if self._stage == _Stage.MIRROR:
            # What modulates the line that was left stands alike on both its sides.
            return self._magnitude < self._best >> 1 and self.amplitude >= self._floor
        if self._stage == _Stage.PROBE:
            # A carrier's neighbours are equal. A sideband's differ by over 3/8 of it, to an index of 1.1 rad.
            # A spectrum's magnitudes include its noise, so there the limit is halved.
            if abs(self._magnitude - previous) > (self._best >> 1) + self._best >> 2 + self._scanning:
                return False
            if not self.avoiding:
                return True
            self._stage, self._spacing = _Stage.MIRROR, 1
            self.trial = self._stop = 2 * self.spur - self.found
        elif self._stage == _Stage.FINAL:
            self._stage, self._spacing = _Stage.PROBE, 2 * self._subcarrier
            self.trial, self._stop = self.found - self._subcarrier, self.found + self._subcarrier
        elif self._scanning and not self.avoiding:
            self._stage, self._dwell = _Stage.FINAL, 2 * self._dwell
            self._sweep(0)
        else:
            self._zoom()
        return None

    def _zoom(self) -> None:
        if self._scanning:
            self._scanning, self._dwell, self._spacing = False, self._longest, self._widest >> 3
        elif self._dwell < self._longest:
            self._dwell, self._spacing = _ZOOM * self._dwell, self._spacing // _ZOOM
        if self._dwell >= self._longest:
            self._stage = _Stage.FINAL
        self._sweep(_ZOOM_TRIALS_A_SIDE * self._spacing)

    def _sweep(self, reach: int) -> None:
        self.trial, self._stop, self._best = self.found - reach, self.found + reach + (self._spacing >> 1), -1

    def _next_trial(self) -> None:
        # The next block was mixed before this frequency took effect, so it does not count.
        self._sum_i, self._sum_q, self._count = 0, 0, -1
