"""The carrier search: sweep, zoom in on the strongest line, and make sure that it is no sideband."""

from enum import IntEnum

from ...core.configure import Configuration
from ...core.design import AMPLITUDE_SHIFT, SEARCH_FLOOR, SEARCH_LEVELS, SEARCH_SHIFT
from ..fixed import magnitude

_ZOOM_TRIALS_A_SIDE = 3
#: From one level to the next the dwell grows, and the spacing shrinks, by this factor.
_ZOOM = 4
_HALF_STEP = 1 << SEARCH_SHIFT - 1


class _Stage(IntEnum):
    ZOOM = 0
    FINAL = 1
    PROBE = 2


class CarrierSearch:
    """Attempts start with a short dwell, which finds a strong carrier, and go on to 4 and 16 times it.

    They take turns at the programmed centre and at `anchor`, the frequency last held.
    """

    def __init__(self, configuration: Configuration) -> None:
        self._span = configuration["search_span"]
        self._shortest = configuration["search_dwell"]
        self._longest = _ZOOM ** (SEARCH_LEVELS - 1) * self._shortest
        self._widest = configuration["search_spacing"]
        self._subcarrier = configuration["subcarrier"]
        self.anchor = self.trial = self.found = self._magnitude = self._best = self._stop = 0
        self.rewind()

    def rewind(self) -> None:
        """Make the next attempt a quick one round the anchor."""
        self._first_dwell, self._first_spacing, self._at_anchor = self._longest, 0, False

    def attempt(self) -> None:
        if self._first_dwell < self._longest:
            self._first_dwell, self._first_spacing = _ZOOM * self._first_dwell, self._first_spacing // _ZOOM
        else:
            self._first_dwell, self._first_spacing = self._shortest, self._widest
        self._at_anchor = not self._at_anchor
        self._dwell, self._spacing, self._stage = self._first_dwell, self._first_spacing, _Stage.ZOOM
        self.found = self.anchor if self._at_anchor else 0
        self._sweep(self._span + (self._spacing >> 2))
        self._next_trial()

    @property
    def amplitude(self) -> int:
        """That of the line found, as a `Loop` takes it."""
        return (self._best // self._shortest + SEARCH_FLOOR) << AMPLITUDE_SHIFT

    def step(self, i: int, q: int) -> bool | None:
        """None while the attempt goes on; then whether `found` is worth trying the loop on."""
        if self._count >= 0:
            self._sum_i += i + _HALF_STEP >> SEARCH_SHIFT
            self._sum_q += q + _HALF_STEP >> SEARCH_SHIFT
        self._count += 1
        if self._count < self._dwell:
            return None
        previous, self._magnitude = self._magnitude, magnitude(self._sum_i, self._sum_q)
        if self._stage < _Stage.PROBE and self._magnitude > self._best:
            self._best, self.found = self._magnitude, self.trial
        self.trial += self._spacing
        self._next_trial()
        if self.trial <= self._stop:
            return None
        if self._stage == _Stage.PROBE:
            # A carrier's neighbours are equal. A sideband's differ by over 3/8 of it, to an index of 1.1 rad.
            return abs(self._magnitude - previous) <= (self._best >> 1) + self._best >> 2
        if self._stage == _Stage.FINAL:
            self._stage, self._spacing = _Stage.PROBE, 2 * self._subcarrier
            self.trial, self._stop = self.found - self._subcarrier, self.found + self._subcarrier
            return None
        if self._dwell < self._longest:
            self._dwell, self._spacing = _ZOOM * self._dwell, self._spacing // _ZOOM
        if self._dwell >= self._longest:
            self._stage = _Stage.FINAL
        self._sweep(_ZOOM_TRIALS_A_SIDE * self._spacing)
        return None

    def _sweep(self, reach: int) -> None:
        self.trial, self._stop, self._best = self.found - reach, self.found + reach + (self._spacing >> 1), -1

    def _next_trial(self) -> None:
        # The next block was mixed before this frequency took effect, so it does not count.
        self._sum_i, self._sum_q, self._count = 0, 0, -1
