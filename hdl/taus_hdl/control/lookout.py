"""Decides whether the line that the carrier loop holds is the uplink, and when to look for another."""

from taus_models.core.design import (
    AMPLITUDE_SHIFT,
    BEAT_DC_FLOOR_SHIFT,
    BEAT_FLOOR_SHIFT,
    DC_GUARD,
    LOOK_FLOOR_SHIFT,
    LOOKOUT_MEAN_SHIFT,
    LOOKOUT_SETTLE_BLOCKS,
    PROVEN_WAIT_SHIFT,
    SEARCH_LEVELS,
)

from ..sequencer.expression import CLEAR, SET, Condition, Word, port
from ..sequencer.program import Program
from .beat import BeatDetector
from .carrier_search import CarrierSearch
from .clock_search import ClockSearch
from .loop import Loop
from .words import Source, limit, mode, register, shift_small, strategy

_AFTER, _MOVED, _SETTLE = register("look_after"), register("look_moved"), register("dc_settle")


class Lookout:
    """A line is *proven* once it has moved, or given code lock or a command.

    One that shows no range clock may be left. If it stood at 0 Hz it is then learnt as the DC offset, and
    else the search avoids it as a spur. Both are undone if a whole round of attempts finds nothing else.
    Each look lengthens the wait for the next.
    """

    def __init__(self, p: Program, loop: Loop, search: CarrierSearch, commands: bool) -> None:
        self._p, self._loop, self._search, self._beat = p, loop, search, BeatDetector(p, commands)
        self._commands = commands
        self.state = p.variables("lookout", "leaving proven removing patience attempts_left mean")
        self.leaving, self._proven, self._removing, self._patience, self._attempts_left, self._mean = (
            self.state
        )
        self._home, self._idle, self._at_dc = p.variables("lookout", "home idle at_dc")
        self._from_dc, self._floor, self._wait = p.variables("lookout", "from_dc floor wait")

    @property
    def learns_dc(self) -> Condition:
        elsewhere = self._proven.is_set | self._removing.is_set | strategy("dc_outside")
        looking = self._removing.is_set & ~self._loop.locked.is_set
        return (_SETTLE > 0) & (looking | (self._from_dc > DC_GUARD) & elsewhere)

    def smooth(self) -> None:
        """For every block. The loop's own frequency is too noisy to tell a carrier at 0 Hz by."""
        p, loop = self._p, self._loop
        with p.If(loop.locked.is_set):
            p.add(self._mean, shift_small(loop.rate - self._mean, LOOKOUT_MEAN_SHIFT))
        with p.Else():
            p.set(self._mean, loop.rate)
        p.set(self._from_dc, abs(self._mean + register("carrier_centre")))

    def rest(self) -> None:
        """For a block in which there is no line, or no doubt of it."""
        self._p.set(self._idle, 0)
        self._beat.reset(self._loop.amplitude)

    def prove(self) -> None:
        self._p.set(self._proven, SET)
        self._p.set([self._removing, self._patience], CLEAR)

    def take_command(self) -> None:
        """A frame proves the line. Bit lock would not: it also comes on a spur beside the carrier."""
        self.prove()
        self._p.set(self._idle, 0)

    def count(self) -> None:
        """First, for every block."""
        with self._p.If(_AFTER << PROVEN_WAIT_SHIFT + 1 > self._idle):
            self._p.add(self._idle, 1)

    def give_up(self) -> None:
        """The code search has found nothing. A carrier close to a stronger line lends it a range clock."""
        with self._p.If((_AFTER > 0) & ~self._proven.is_set & (self._idle >= self._patience + _AFTER)):
            self._p.set(self.leaving, SET)

    def watch(self, in_phase: Word, clock: ClockSearch) -> None:
        """For a block in carrier lock without chip lock. It may set `leaving`.

        In bit lock only a beat does so. A slow CLTU outlasts the wait for a blind look, and a carrier that is
        near enough to lend a spur its commands also beats with it.
        """
        p, wait = self._p, self._wait
        with p.If(_AFTER > 0):
            self._follow()
            p.set(self._floor, self._loop.amplitude >> AMPLITUDE_SHIFT + BEAT_FLOOR_SHIFT)
            with p.If(self._at_dc.is_set):
                p.set(self._floor, self._floor >> BEAT_DC_FLOOR_SHIFT - BEAT_FLOOR_SHIFT)
            self._beat.step(in_phase, self._floor)
            p.set(wait, (_AFTER << PROVEN_WAIT_SHIFT & self._proven) + self._patience)
            blind = ~self._proven.is_set & (strategy("look_blind") | self._removing.is_set)
            if self._commands:
                blind &= ~port(Source.BIT_LOCK).is_set
            with p.If((self._idle >= wait) & (self._beat.hears | blind & (self._idle >= wait + _AFTER))):
                # A carrier close to a stronger line lends it a range clock, so the first look is hasty.
                doubtful = self._at_dc.is_set & (clock.failures >= 1) | clock.is_faint(self._loop.amplitude)
                with p.If((wait <= 0) & doubtful | (clock.failures >= 2) & clock.sensing.is_set):
                    p.set(self.leaving, SET)

    def unlock(self, pause: Word) -> None:
        """The line is lost or left. `pause` is raised to the blocks for which the search is to wait."""
        p = self._p
        self.begin_round()
        with p.If(self.leaving.is_set):
            p.set(self._patience, (_AFTER >> 2) + self._patience + self._patience)
            limit(p, self._patience, most=_AFTER << 1)
            with p.If(self._at_dc.is_set):
                p.set(pause, _SETTLE)
                p.set(self._removing, SET)
                p.set(self._search.anchor, 0)
            with p.Else():
                self._search.avoid(self._mean, self._loop.amplitude >> LOOK_FLOOR_SHIFT)
        p.set([self._proven, self.leaving], CLEAR)

    def begin_round(self) -> None:
        self._p.set(self._attempts_left, SEARCH_LEVELS + 1)

    def count_attempt(self, modes: Word) -> None:
        """When a whole round has failed, the DC offset is forgotten: it may have been the carrier."""
        p = self._p
        with p.If(self._attempts_left > 0):
            p.add(self._attempts_left, -1)
            with p.If(self._attempts_left <= 0):
                p.set(modes, mode("forget_dc"))
                p.set([self._removing, self._search.avoiding], CLEAR)

    def _follow(self) -> None:
        p, search = self._p, self._search
        p.set(self._at_dc, self._from_dc - (_MOVED >> 2))
        with p.If(self._idle < LOOKOUT_SETTLE_BLOCKS):
            p.set(self._home, self._mean)
        with p.Elif(abs(self._mean - self._home) > _MOVED):
            p.set(self._home, self._mean)
            p.set(self._idle, LOOKOUT_SETTLE_BLOCKS)
            self.prove()
        with p.If(search.avoiding.is_set & (abs(self._mean - search.spur) < _MOVED)):
            p.set(self._proven, CLEAR)  # the spur has captured the loop
