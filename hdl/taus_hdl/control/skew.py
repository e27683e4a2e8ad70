"""Watches the locked chip loop's mean timing error, which a jump or a tone on the range clock raises."""

from ..sequencer.expression import SET, Word
from ..sequencer.program import Program
from .loop import Loop
from .words import register, strategy


def judge_skew(p: Program, loop: Loop, restart: Word) -> None:
    """Page's cumulative sum of what each window's error has over 2 σ and `chip_skew`. Over 4 σ it restarts.

    A window out of lock clears the sum, and one comes before every lock.
    """
    doubt, carried = p.variables("skew", "doubt carried")
    p.set(doubt, loop.limit >> 1)
    p.set(doubt, abs(loop.skew) + carried - register("chip_skew") - doubt & loop.locked)
    p.set(carried, 0)
    with p.If(strategy("sum_skew") & (doubt >= 0)):
        p.set(carried, doubt)
    with p.If(doubt > loop.limit):
        p.set(restart, SET)
