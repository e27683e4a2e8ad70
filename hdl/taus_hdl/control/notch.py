"""Keeps a known spur out of the carrier loop."""

from taus_models.core.design import NOTCH_COSINE, NOTCH_GUARD, NOTCH_SHIFT

from ..sequencer.expression import Expression, Term, Word, multiply
from ..sequencer.isa import FACTOR_BITS
from ..sequencer.program import Program
from .words import register


class Notch:
    """The arm, less a resonator's answer at the spur's distance from the carrier."""

    def __init__(self, p: Program) -> None:
        self._p = p
        self._turn, self._square, self._spur = p.variables("notch", "turn square spur")
        self.state = p.variables("notch", "input_1 input_2 output_1 output_2")

    def filter(self, arm: Word, distance: Expression) -> None:
        """`distance` is an NCO step. With 0, or any that would upset the loop, the arm is left unchanged."""
        p, turn, spur = self._p, self._turn, self._spur
        input_1, input_2, output_1, output_2 = self.state
        # As a factor, the turn of a block loses its whole cycles.
        p.set(turn, multiply(1 << FACTOR_BITS, multiply(distance, register("block_last") + 1)))
        with p.If(abs(turn) < NOTCH_GUARD):
            p.set(self.state, 0)
        with p.Else():
            p.set(self._square, multiply(turn, turn))
            cosine: Term = NOTCH_COSINE[-1]
            for term in reversed(NOTCH_COSINE[:-1]):
                p.set(spur, multiply(cosine, self._square))
                cosine = term - spur
            p.set(spur, multiply(output_1 << 2, cosine))
            p.add(spur, (output_2 >> NOTCH_SHIFT) - output_2)
            p.add(spur, arm - input_2 >> NOTCH_SHIFT + 1)
            p.set(input_2, input_1)
            p.set(input_1, arm)
            p.set(output_2, output_1)
            p.set(output_1, spur)
            p.set(arm, arm - spur)
