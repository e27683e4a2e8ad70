"""Finds the range clock, and its rate if the converters' crystal is not the radio's."""

from taus_models.core.design import FAINT_CLOCK_SHIFT, LEAST_CLOCK, LEVEL_PRODUCT_SHIFT, UNIT

from ..sequencer.expression import CLEAR, SET, Condition, Word, multiply
from ..sequencer.isa import QUOTIENT_PEAK
from ..sequencer.program import Program
from .loop import Loop
from .words import limit, magnitude, register

_SPAN = register("clock_span")


class ClockSearch:
    """With the chip loop open, it tries in turn the rate last held and a sweep of the whole span.

    `failures` counts those tries since the carrier locked, or the chips last did.
    """

    def __init__(self, p: Program, loop: Loop) -> None:
        self._p, self._loop = p, loop
        self.sensing, self.failures, self.anchor = p.variables("clock", "sensing failures anchor")
        self._sweeping, self._trial, self._found = p.variables("clock", "sweeping trial found")
        self._best, self._best_rate = p.variables("clock", "best best_rate")

    @property
    def underrated(self) -> Condition:
        """A clock that was sensed off its rate is larger than it seemed."""
        loop = self._loop
        return ~loop.locked.is_set & (loop.level > 2 * UNIT) & (loop.level > loop.limit) & (_SPAN > 0)

    def is_faint(self, carrier_amplitude: Word) -> Condition:
        """Whether the loop has all but pulled in, on a clock that is small for its carrier."""
        loop = self._loop
        return (
            ~self.sensing.is_set
            & loop.in_last_gear
            & (carrier_amplitude >> FAINT_CLOCK_SHIFT > loop.amplitude)
        )

    def restart(self, carrier_amplitude: Word, afresh: Condition) -> None:
        """Open the loop for the next trial."""
        p, loop = self._p, self._loop
        with p.If(afresh):
            p.set([self.failures, self._sweeping], CLEAR)
        with p.Elif(~self._sweeping.is_set | (self._trial > _SPAN)):
            p.add(self.failures, 1)
            with p.If(_SPAN > 0):
                p.set(self._sweeping, SET - self._sweeping)
            p.set([self._trial, self._best_rate], -_SPAN)
            p.set(self._best, 0)
        p.set(loop.window, register("clock_window"))
        with p.If(~self._sweeping.is_set):
            p.set(self._trial, self.anchor)
            p.set(loop.window, register("chip_window"))
        loop.open(carrier_amplitude, self._trial)
        p.set(self.sensing, SET)

    def sense(self, restart: Word) -> None:
        """Close the loop on the range clock, or set `restart`. Unless `sensing`, its level is known."""
        p, loop, found = self._p, self._loop, self._found
        p.set(found, loop.level)
        with p.If(self.sensing.is_set):
            self._measure()
        with p.If((found > loop.limit) & (found > LEAST_CLOCK)):
            p.set(loop.amplitude, multiply(loop.amplitude, found) + 1 << LEVEL_PRODUCT_SHIFT)
            loop.pull_in()
            p.set(self.sensing, CLEAR)
        with p.Else():
            p.set(restart, SET)

    def _measure(self) -> None:
        """The range clock against the carrier. A sweep gives 0 until its end, and then its best."""
        p, loop, found = self._p, self._loop, self._found
        magnitude(p, found, loop.level, loop.skew)
        limit(p, found, most=QUOTIENT_PEAK)
        with p.If(self._sweeping.is_set):
            with p.If(found > self._best):
                p.set(self._best, found)
                p.set(self._best_rate, self._trial)
            p.add(self._trial, register("clock_spacing"))
            p.set(found, 0)
            with p.If(self._trial > _SPAN):
                # The dwell is a quarter of the window for which the threshold was set, so this is 3.5 σ.
                p.set(loop.limit, (loop.limit << 1) - (loop.limit >> 2))
                p.set(found, self._best)
                p.set(loop.rate, self._best_rate)

    def remember(self) -> None:
        with self._p.If(_SPAN > 0):
            self._p.set(self.anchor, self._loop.rate)
