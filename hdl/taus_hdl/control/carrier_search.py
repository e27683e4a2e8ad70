"""The carrier search: sweep, zoom in on the strongest line, and make sure that it is no sideband."""

from collections.abc import Callable

from taus_models.core.design import AMPLITUDE_SHIFT, SEARCH_FLOOR, SEARCH_LEVELS, SEARCH_SHIFT

from ..sequencer.expression import CLEAR, SET, Expression, Word
from ..sequencer.program import Program
from .words import magnitude, register

_ZOOM, _FINAL, _PROBE = range(3)
_MAX_DWELL_DOUBLINGS = 7
#: From one level to the next the dwell grows, and the spacing shrinks, by this shift.
_LEVEL_SHIFT = 2
_HALF_STEP = 1 << SEARCH_SHIFT - 1


class CarrierSearch:
    """Attempts start with a short dwell, which finds a strong carrier, and go on to 4 and 16 times it.

    They take turns at the programmed centre and at `anchor`, the frequency last held.
    """

    def __init__(self, p: Program) -> None:
        self._p = p
        self.anchor, self.trial, self.found = p.variables("search", "anchor trial found")
        self._longest, self._at_anchor, self._stage = p.variables("search", "longest at_anchor stage")
        self._first_dwell, self._first_spacing = p.variables("search", "first_dwell first_spacing")
        self._dwell, self._spacing, self._stop, self._reach = p.variables(
            "search", "dwell spacing stop reach"
        )
        self._sum_i, self._sum_q, self._count = p.variables("search", "sum_i sum_q count")
        self._magnitude, self._previous, self._best = p.variables("search", "magnitude previous best")

    def rewind(self) -> None:
        """Make the next attempt a quick one round the anchor."""
        self._p.set(
            [self._longest, self._first_dwell], register("search_dwell") << _LEVEL_SHIFT * (SEARCH_LEVELS - 1)
        )
        self._p.set(self._at_anchor, CLEAR)

    def attempt(self) -> None:
        p = self._p
        with p.If(self._first_dwell < self._longest):
            p.set([self._first_dwell, self._dwell], self._first_dwell << _LEVEL_SHIFT)
            p.set([self._first_spacing, self._spacing], self._first_spacing >> _LEVEL_SHIFT)
        with p.Else():
            p.set([self._first_dwell, self._dwell], register("search_dwell"))
            p.set([self._first_spacing, self._spacing], register("search_spacing"))
        p.set(self._at_anchor, SET - self._at_anchor)
        p.set(self._stage, _ZOOM)
        p.set(self.found, self.anchor & self._at_anchor)
        self._sweep((self._spacing >> 2) + register("search_span"))  # a quarter of a spacing past the span
        self._next_trial()

    def step(self, i: Word, q: Word, accept: Callable[[Expression], None], retry: Word) -> None:
        """At an attempt's end, `accept` is given the amplitude of the line `found`, or `retry` is set."""
        p = self._p
        with p.If(self._count >= 0):
            p.add(self._sum_i, i + _HALF_STEP >> SEARCH_SHIFT)
            p.add(self._sum_q, q + _HALF_STEP >> SEARCH_SHIFT)
        p.add(self._count, 1)
        with p.If(self._count >= self._dwell):
            p.set(self._previous, self._magnitude)
            magnitude(p, self._magnitude, self._sum_i, self._sum_q)
            with p.If((self._stage < _PROBE) & (self._magnitude > self._best)):
                p.set(self._best, self._magnitude)
                p.set(self.found, self.trial)
            self._next_trial()
            p.add(self.trial, self._spacing)
            with p.If(self.trial > self._stop):
                self._end_sweep(accept, retry)

    def _end_sweep(self, accept: Callable[[Expression], None], retry: Word) -> None:
        p = self._p
        with p.If(self._stage >= _PROBE):
            # A carrier's neighbours are equal. A sideband's differ by over 3/8 of it, to an index of 1.1 rad.
            with p.If((self._best >> 1) + self._best >> 2 >= abs(self._magnitude - self._previous)):
                accept(self._amplitude())
            with p.Else():
                p.set(retry, SET)
        with p.Elif(self._stage >= _FINAL):
            p.set(self._stage, _PROBE)
            p.set(self._spacing, register("subcarrier") << 1)
            p.set(self.trial, self.found - register("subcarrier"))
            p.set(self._stop, self.found + register("subcarrier"))
        with p.Else():
            with p.If(self._dwell < self._longest):
                p.set(self._dwell, self._dwell << _LEVEL_SHIFT)
                p.set(self._spacing, self._spacing >> _LEVEL_SHIFT)
            with p.If(self._dwell >= self._longest):
                p.set(self._stage, _FINAL)
            self._sweep((self._spacing << 1) + self._spacing)  # three trials to each side

    def _amplitude(self) -> Expression:
        p = self._p
        p.set(self._dwell, register("search_dwell"))
        with p.If(self._dwell > 1), p.DoWhile(self._dwell > 1, _MAX_DWELL_DOUBLINGS):
            p.set(self._best, self._best >> 1)
            p.set(self._dwell, self._dwell >> 1)
        return self._best + SEARCH_FLOOR << AMPLITUDE_SHIFT

    def _sweep(self, reach: Expression) -> None:
        p = self._p
        p.set(self._reach, reach)
        p.set(self._stop, (self._spacing >> 1) + self.found + self._reach)
        p.set(self.trial, self.found - self._reach)
        p.set(self._best, -1)

    def _next_trial(self) -> None:
        # The next block was mixed before this frequency took effect, so it does not count.
        self._p.set(self._count, -1)
        self._p.set([self._sum_i, self._sum_q], 0)
