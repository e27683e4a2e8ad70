"""Finds a DC offset under a residual carrier that is within a hertz or so of DC.

The carrier stands at right angles to its telemetry, so whatever of the line lies along the telemetry is
offset. What lies across it cannot be told from the carrier, and may have cancelled it. The line is therefore
replaced by one of the telemetry's size that has the carrier's phase, or its opposite. Once the carrier has
turned a little, the parts along the different axes give the whole offset.
"""

from cmath import sqrt
from math import copysign, hypot

import numpy as np

from .offset import Blocks, Moments
from .search import Signal

#: More than an imbalance of 1 dB between I and Q gives.
MIN_FLATNESS = 0.15

#: The telemetry's axis is measured over spells of at least this long and this many blocks.
_SPELL_S, _SPELL_BLOCKS = 0.04, 64
#: The line may be this far from square with the telemetry, which costs the code 2 % of its amplitude.
_TOLERATED_RAD = 0.2
#: The axes' squares have a mean of this size once they have turned evenly through a radian.
_TURNED = 0.84
_MIN_SPELLS, _MEMORY_SPELLS = 4, 4096


class Skew:
    """`offset` is what to take off. It is zero while the line looks like the carrier alone."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self._means, self._changes = Moments(), Moments()
        self._axes, self._parts = Moments(), Moments()
        self._last = self._line = self.offset = 0j

    def add(self, means: Signal, changes: Signal) -> None:
        """Take the next blocks' means, and each one's change from the one before."""
        self._means.add(means)
        self._changes.add(changes)
        if self._means.count < max(_SPELL_BLOCKS, _SPELL_S * self._blocks.rate_hz):
            return
        if self._changes.is_flat(MIN_FLATNESS):
            self._judge(self._means, self._changes.pseudo_variance / 2)
        self._means, self._changes = Moments(), Moments()

    def whole_offset(self) -> complex | None:
        """The offset that fits all the parts best, if the axis has turned far enough to tell."""
        if self._axes.count < _MIN_SPELLS:
            return None
        # The part of D along the axis a is (D + a²·D*) / 2.
        turn, part = self._axes.square / self._axes.count, self._parts.mean
        return 2 * (part - turn * part.conjugate()) / (1 - abs(turn) ** 2) if abs(turn) < _TURNED else None

    def _judge(self, means: Moments, spread: complex) -> None:
        axis = sqrt(spread / abs(spread))
        along = axis * (means.mean / axis).real
        least = hypot(_TOLERATED_RAD * abs(means.mean), means.doubt, self._blocks.own_mean(abs(spread)))
        # Two spells must agree at first, since a jump of phase or a burst of noise can fake one.
        if self.offset or (abs(along) > least and abs(along - self._last) < abs(along) / 2):
            size = abs(self._line) or self._blocks.amplitude(abs(spread))
            side = (1j * axis * (self._line or means.mean).conjugate()).real
            self._line = 1j * axis * copysign(size, side)
            self.offset = means.mean - self._line
            self._axes.add(np.array([axis]), _MEMORY_SPELLS)
            self._parts.add(np.array([along]), _MEMORY_SPELLS)
        self._last = along
