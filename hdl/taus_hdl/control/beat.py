"""Hears a second line beside the one that the carrier loop holds."""

from collections.abc import Iterator
from contextlib import contextmanager

from taus_models.core.design import (
    AMPLITUDE_SHIFT,
    BEAT_LEVEL_SHIFT,
    BEAT_MEMORY_SHIFT,
    BEAT_MOST_LEAD,
    BEAT_STEP,
    BEAT_THRESHOLD,
)

from ..sequencer.expression import Condition, Word
from ..sequencer.program import Program
from .words import shift_small, strategy


class BeatDetector:
    """Phase modulation leaves the in-phase arm steady, and another line makes it swing.

    Noise does not correlate from block to block. A swing does, at a lag of one block or else of two.
    The level also steps when a subcarrier comes or goes. That swings to one side only, so with `commands`
    just the start of each swing counts.
    """

    def __init__(self, p: Program, commands: bool) -> None:
        self._p = p
        self._level, self._swing, self._sign = p.variables("beat", "level swing sign")
        self._signs, self._sums = p.variables("beat", "sign_1 sign_2"), p.variables("beat", "sum_1 sum_2")
        self._lead = p.variable("beat.lead") if commands else None

    @property
    def hears(self) -> Condition:
        first, second = (abs(total) > BEAT_THRESHOLD for total in self._sums)
        return first | second

    def reset(self, amplitude: Word) -> None:
        self._p.set(self._level, amplitude >> AMPLITUDE_SHIFT)
        self._p.set([*self._signs, *self._sums], 0)
        if self._lead is not None:
            self._p.set(self._lead, 0)

    def step(self, in_phase: Word, floor: Word) -> None:
        """A swing within ±`floor` counts as none."""
        p, swing, sign = self._p, self._swing, self._sign
        p.set(swing, in_phase - self._level)
        p.set(sign, 0)
        for total in self._sums:
            p.set(total, total - shift_small(total, BEAT_MEMORY_SHIFT))
        p.add(self._level, shift_small(swing, BEAT_LEVEL_SHIFT))
        with p.If(swing > floor), self._counting(1):
            p.set(sign, BEAT_STEP)
            for total, earlier in zip(self._sums, self._signs, strict=True):
                p.add(total, earlier)
        with p.Elif(swing + floor < 0), self._counting(-1):
            p.set(sign, -BEAT_STEP)
            for total, earlier in zip(self._sums, self._signs, strict=True):
                p.set(total, total - earlier)
        p.set(self._signs[1], self._signs[0])
        p.set(self._signs[0], sign)

    @contextmanager
    def _counting(self, side: int) -> Iterator[None]:
        """For a swing to this side, unless that side is too far ahead."""
        p, lead = self._p, self._lead
        if lead is None:
            yield
            return
        with p.If(lead < BEAT_MOST_LEAD if side > 0 else lead > -BEAT_MOST_LEAD):
            with p.If(strategy("skip_steps")):
                p.add(lead, side)
            yield
