"""A running checksum over the settings and the program's constants."""

from ..sequencer.expression import CLEAR, SET, Word, port
from ..sequencer.isa import Mode
from ..sequencer.program import Program
from .words import Sink, Source


def guard_words(p: Program, words: range, rewrite: bool) -> None:
    """Add one word a block. The first pass after a write gives the sum that later passes must match.

    With `rewrite` each word is stored again. A failed check bit then costs one restart, and not one a pass.
    """
    place, total, reference, learning = p.variables("guard", "place total reference learning")
    with p.If(port(Source.CHANGED).is_set):
        p.set([learning, port(Sink.CLEAR_CHANGED)], SET)
        p.set([place, total], 0)
    p.index(place)
    word = Word(Mode.INDEXED, words.start, "guarded[index]")
    if rewrite:
        p.set(word, word)
    p.add(total, word)
    p.add(place, 1)
    with p.If(place >= len(words)):
        with p.If(learning.is_set):
            p.set(reference, total)
        with p.Elif((total < reference) | (total > reference)):
            p.set(port(Sink.CORRUPT), SET)
        p.set([place, total, learning], CLEAR)
