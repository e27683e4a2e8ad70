"""Finds the range clock, and its rate if the converters' crystal is not the radio's."""

from ...core.configure import Configuration
from ...core.design import FAINT_CLOCK_SHIFT, LEAST_CLOCK, LEVEL_PRODUCT_SHIFT, UNIT
from ..fixed import QUOTIENT_PEAK, magnitude, multiply
from .loop import Loop


class ClockSearch:
    """With the chip loop open, it tries in turn the rate last held and a sweep of the whole span.

    `failures` counts those tries since the carrier locked, or the chips last did.
    """

    def __init__(self, configuration: Configuration, loop: Loop) -> None:
        self._loop = loop
        self._span, self._spacing = configuration["clock_span"], configuration["clock_spacing"]
        self._dwell = configuration["clock_window"]
        self.sensing, self._sweeping = True, False
        self.failures = self._anchor = self._trial = self._best = self._best_rate = 0

    def restart(self, carrier_amplitude: int, afresh: bool) -> None:
        """Open the loop for the next trial."""
        if afresh or not self._sweeping or self._trial > self._span:
            self.failures = 0 if afresh else self.failures + 1
            self._sweeping = not afresh and not self._sweeping and self._span > 0
            self._trial, self._best = -self._span if self._sweeping else self._anchor, 0
        self._loop.open(carrier_amplitude, self._trial)
        self._loop.window = self._dwell if self._sweeping else self._loop.lock_window
        self.sensing = True

    def sense(self) -> bool:
        """Measure the range clock against the carrier. Close the loop if it is there."""
        loop = self._loop
        found = min(magnitude(loop.level, loop.skew), QUOTIENT_PEAK)
        if self._sweeping:
            if found > self._best:
                self._best, self._best_rate = found, self._trial
            self._trial += self._spacing
            if self._trial <= self._span:
                return False
            # The dwell is a quarter of the window for which the threshold was set, so this is 3.5 σ.
            found, loop.rate, loop.limit = self._best, self._best_rate, 2 * loop.limit - (loop.limit >> 2)
        if found <= max(loop.limit, LEAST_CLOCK):
            return False
        self._close(found)
        return True

    def underrated(self) -> bool:
        """A clock that was sensed off its rate is larger than it seemed. The pull-in then starts again."""
        loop = self._loop
        if wrong := self._span > 0 and not loop.locked and loop.level > max(2 * UNIT, loop.limit):
            self._close(loop.level)
        return wrong

    def is_faint(self, carrier_amplitude: int) -> bool:
        """Whether the loop has all but pulled in, on a clock that is small for its carrier."""
        loop = self._loop
        return (
            not self.sensing and loop.in_last_gear and loop.amplitude < carrier_amplitude >> FAINT_CLOCK_SHIFT
        )

    def remember(self) -> None:
        if self._span:
            self._anchor = self._loop.rate

    def _close(self, level: int) -> None:
        self._loop.amplitude = multiply(self._loop.amplitude, level) + 1 << LEVEL_PRODUCT_SHIFT
        self._loop.pull_in()
        self.sensing = False
