"""The carrier search: sweep, zoom in on the strongest line, and make sure that it is no sideband."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from taus_models.core.design import (
    AMPLITUDE_SHIFT,
    SCAN_BITS,
    SCAN_MAGNITUDE_SHIFT,
    SEARCH_FLOOR,
    SEARCH_LEVELS,
    SEARCH_SHIFT,
)

from ..sequencer.expression import CLEAR, SET, Condition, Term, Word, multiply, port
from ..sequencer.isa import FACTOR_BITS
from ..sequencer.program import Program
from .words import Source, magnitude, mode, register, strategy

_ZOOM, _FINAL, _PROBE, _MIRROR = range(4)
_MAX_DWELL_DOUBLINGS = 7
#: From one level to the next the dwell grows, and the spacing shrinks, by this shift.
_LEVEL_SHIFT = 2
_HALF_STEP = 1 << SEARCH_SHIFT - 1


class CarrierSearch:
    """Attempts start with a short dwell, which finds a strong carrier, and go on to 4 and 16 times it.

    They take turns at the programmed centre and at `anchor`, the frequency last held. While `avoiding`, the
    trials are a whole number of cycles from `spur` over their dwell, where it adds nothing to their sums.
    In a `wide` search, each trial of the longer attempts is a whole band of the spectrum.
    """

    def __init__(self, p: Program, wide: bool) -> None:
        self._p, self._wide = p, wide
        self.anchor, self.trial, self.found = p.variables("search", "anchor trial found")
        self.avoiding, self.spur, self._floor = p.variables("search", "avoiding spur floor")
        self._longest, self._at_anchor, self._stage = p.variables("search", "longest at_anchor stage")
        self._first_dwell, self._first_spacing = p.variables("search", "first_dwell first_spacing")
        self._dwell, self._spacing, self._stop, self._reach = p.variables(
            "search", "dwell spacing stop reach"
        )
        self._sum_i, self._sum_q, self._count = p.variables("search", "sum_i sum_q count")
        self._magnitude, self._previous, self._best = p.variables("search", "magnitude previous best")
        self._awaited, self._line = p.variable("search.awaited"), self.trial
        #: What a restart clears.
        self.state = [self.anchor, self.avoiding, self.spur, self._awaited]
        if wide:
            self._scanning, self._scale, self._line = p.variables("search", "scanning scale line")

    @property
    def weak(self) -> Condition:
        """Whether it took the longest dwell to find the line."""
        return self._first_dwell >= self._longest

    def rewind(self) -> None:
        """Make the next attempt a quick one round the anchor."""
        self._p.set(
            [self._longest, self._first_dwell], register("search_dwell") << _LEVEL_SHIFT * (SEARCH_LEVELS - 1)
        )
        self._p.set(self._at_anchor, CLEAR)

    def await_return(self, amplitude: Word, unless: Condition) -> None:
        """The line that was lost had this `amplitude`, as a `Loop` takes it."""
        p = self._p
        p.set(self._awaited, 0)
        with p.If(strategy("wake") & ~unless):
            p.set(self._awaited, amplitude >> AMPLITUDE_SHIFT + 1)

    @contextmanager
    def waking(self, i: Word) -> Iterator[None]:
        """An `If`: one block shows half of the lost line. It rewinds only once: noise can do that too."""
        p = self._p
        with p.If((self._awaited > 0) & (i > self._awaited)):
            p.set([self._awaited, self._at_anchor], CLEAR)
            p.set(self._first_dwell, self._longest)
            yield

    def avoid(self, spur: Word, floor: Term) -> None:
        """Search round `spur` for another line, with an amplitude of `floor` or more."""
        self._p.set(self.avoiding, SET)
        self._p.set(self.spur, spur)
        self._p.set(self._floor, floor)

    def attempt(self, pause: Word) -> None:
        """Start the next one, after `pause` blocks."""
        p = self._p
        with p.If(self._first_dwell < self._longest):
            p.set([self._first_dwell, self._dwell], self._first_dwell << _LEVEL_SHIFT)
            p.set([self._first_spacing, self._spacing], self._first_spacing >> _LEVEL_SHIFT)
        with p.Else():
            p.set([self._first_dwell, self._dwell], register("search_dwell"))
            p.set([self._first_spacing, self._spacing], register("search_spacing"))
        p.set(self._at_anchor, SET - self._at_anchor)
        p.set(self._stage, _ZOOM)
        with p.If(self.avoiding.is_set):
            p.set(self._reach, register("look_reach"))
            p.set(self._spacing, self._spacing << 1)
            p.set(self.found, self.spur)
        with p.Else():
            p.set(
                self._reach, (self._spacing >> 2) + register("search_span")
            )  # a quarter of a spacing past it
            p.set(self.found, self.anchor & self._at_anchor)
        if self._wide:
            self._choose_scan()
        self._sweep()
        self._next_trial()
        p.set(self._count, -1 - pause)

    def start_scan(self, modes: Word) -> None:
        """Add to `modes` what starts the spectrum, if a trial of it is about to begin."""
        p = self._p
        with p.If(self._scanning.is_set & (self._count >= -1) & (self._count < 0)):
            p.add(modes, (self.avoiding & mode("scan_apart")) + mode("scan"))

    def step(self, i: Word, q: Word, accept: Callable[[Word], None], retry: Word) -> None:
        """At an attempt's end, `accept` is given the amplitude of the line `found`, or `retry` is set."""
        p = self._p
        with p.If(self._count >= 0):
            p.add(self._sum_i, i + _HALF_STEP >> SEARCH_SHIFT)
            p.add(self._sum_q, q + _HALF_STEP >> SEARCH_SHIFT)
        p.add(self._count, 1)
        with p.If(self._count >= self._dwell):
            p.set(self._previous, self._magnitude)
            self._measure()
            on_spur = self.avoiding.is_set & (abs(self._line - self.spur) < register("search_spacing") >> 4)
            with p.If((self._stage < _PROBE) & (self._magnitude > self._best) & ~on_spur):
                p.set(self._best, self._magnitude)
                p.set(self.found, self._line)
            self._next_trial()
            p.add(self.trial, self._spacing)
            with p.If(self.trial > self._stop):
                with p.If(self._stage >= _PROBE):
                    self._conclude(accept, retry)
                with p.Else():
                    self._refine()

    def _choose_scan(self) -> None:
        p = self._p
        p.set(self._scanning, CLEAR)
        with p.If((register("scan_band") > 0) & (self._dwell > register("search_dwell"))):
            p.set(self._scanning, SET)
            p.set(self._spacing, register("scan_band"))
            p.set(self._reach, (register("scan_reach") & self.avoiding) + register("scan_reach"))
            for branch, name in ((p.If(self._dwell < self._longest), "short"), (p.Else(), "long")):
                with branch:
                    p.set(self._dwell, register(f"scan_{name}_dwell"))
                    p.set(self._scale, register(f"scan_{name}_scale"))

    def _measure(self) -> None:
        p = self._p
        magnitude(p, self._magnitude, self._sum_i, self._sum_q)
        if self._wide:
            p.set(self._line, self.trial)
            with p.If(self._scanning.is_set):
                p.set(self._magnitude, port(Source.PEAK))
                bin_step = register("scan_band") << FACTOR_BITS - SCAN_BITS
                p.add(self._line, multiply(bin_step, port(Source.PEAK_BIN)))

    def _refine(self) -> None:
        p = self._p
        with p.If(self._stage >= _FINAL):
            p.set(self._stage, _PROBE)
            p.set(self._spacing, register("subcarrier") << 1)
            p.set(self.trial, self.found - register("subcarrier"))
            p.set(self._stop, self.found + register("subcarrier"))
        if self._wide:
            with p.Elif(self._scanning.is_set & ~self.avoiding.is_set):
                p.set(self._stage, _FINAL)
                p.set(self._dwell, self._dwell << 1)
                p.set(self._reach, 0)
                self._sweep()
        with p.Else():
            if self._wide:
                with p.If(self._scanning.is_set):
                    p.set(self._scanning, CLEAR)
                    p.set(self._dwell, self._longest)
                    p.set(self._spacing, register("search_spacing") >> _LEVEL_SHIFT * (SEARCH_LEVELS - 1) - 1)
            with p.If(self._dwell < self._longest):
                p.set(self._dwell, self._dwell << _LEVEL_SHIFT)
                p.set(self._spacing, self._spacing >> _LEVEL_SHIFT)
            with p.If(self._dwell >= self._longest):
                p.set(self._stage, _FINAL)
            p.set(self._reach, (self._spacing << 1) + self._spacing)  # three trials to each side
            self._sweep()

    def _conclude(self, accept: Callable[[Word], None], retry: Word) -> None:
        p, allowed = self._p, self._reach
        # A carrier's neighbours are equal. A sideband's differ by over 3/8 of it, to an index of 1.1 rad.
        p.set(allowed, (self._best >> 1) + self._best >> 2)
        if self._wide:
            with p.If(self._scanning.is_set):
                p.set(allowed, allowed >> 1)  # a spectrum's magnitudes include its noise
        probed, mirrored = self._stage < _MIRROR, self._stage >= _MIRROR
        sideband = probed & (allowed < abs(self._magnitude - self._previous))
        # What modulates the line that was left stands alike on both its sides.
        with p.If(sideband | mirrored & (self._best >> 1 <= self._magnitude)):
            p.set(retry, SET)
        with p.Elif(probed & self.avoiding.is_set):
            p.set(self._stage, _MIRROR)
            p.set(self._spacing, 1)
            p.set([self.trial, self._stop], (self.spur << 1) - self.found)
        with p.Else():
            self._scale_best()
            with p.If(self.avoiding.is_set & (self._best < self._floor)):
                p.set(retry, SET)
            with p.Else():
                accept(self._best)

    def _scale_best(self) -> None:
        """It becomes an amplitude, as a `Loop` takes it."""
        p = self._p
        p.set(self._dwell, register("search_dwell"))
        if self._wide:
            with p.If(self._scanning.is_set):
                p.set(self._best, multiply(self._best << SCAN_MAGNITUDE_SHIFT, self._scale))
                p.set(self._dwell, 1)
        with p.If(self._dwell > 1), p.DoWhile(self._dwell > 1, _MAX_DWELL_DOUBLINGS):
            p.set(self._best, self._best >> 1)
            p.set(self._dwell, self._dwell >> 1)
        p.set(self._best, self._best + SEARCH_FLOOR << AMPLITUDE_SHIFT)

    def _sweep(self) -> None:
        p = self._p
        p.set(self._best, -1)
        p.set(self._stop, (self._spacing >> 1) + self.found + self._reach)
        p.set(self.trial, self.found - self._reach)

    def _next_trial(self) -> None:
        # The next block was mixed before this frequency took effect, so it does not count.
        self._p.set(self._count, -1)
        self._p.set([self._sum_i, self._sum_q], 0)
