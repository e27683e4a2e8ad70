"""Keeps a known spur out of the carrier loop."""

from ...core.design import NOTCH_COSINE, NOTCH_GUARD, NOTCH_SHIFT
from ..fixed import multiply


class Notch:
    """The arm, less a resonator's answer at the spur's distance from the carrier."""

    def __init__(self, block_samples: int) -> None:
        self._block_samples = block_samples
        self._inputs = self._outputs = (0, 0)

    def filter(self, arm: int, distance: int) -> int:
        """`distance` is an NCO step. With 0, or any that would upset the loop, the arm passes unchanged."""
        turn = (multiply(distance, self._block_samples) + (1 << 15)) % (1 << 16) - (1 << 15)
        if abs(turn) < NOTCH_GUARD:
            self._inputs = self._outputs = (0, 0)
            return arm
        square, cosine = multiply(turn, turn), 0
        for term in reversed(NOTCH_COSINE):
            cosine = term - multiply(cosine, square)
        last, before = self._outputs
        spur = (arm - self._inputs[1] >> NOTCH_SHIFT + 1) + multiply(last << 2, cosine)
        spur += (before >> NOTCH_SHIFT) - before
        self._inputs, self._outputs = (arm, self._inputs[0]), (spur, last)
        return arm - spur
