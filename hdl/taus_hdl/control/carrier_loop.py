"""The carrier's loop, which also learns a ramp and sets its bandwidth by the level."""

from taus_models.core.design import (
    NARROW_ABOVE,
    RAMP_HOLD_SHIFT,
    RAMP_NARROW_ABOVE,
    RAMP_WIDEN_BELOW,
    RAMP_WIDEN_SHIFT,
    SETTLED_LEVEL,
    SETTLED_SKEW,
    WIDEN_BELOW,
)

from ..sequencer.expression import Condition, Expression, Term, multiply
from ..sequencer.program import Program
from .loop import Loop
from .words import register, strategy


class CarrierLoop(Loop):
    """The gear counts octaves from the nominal bandwidth. The window's length goes as 1 / bandwidth.

    While the line is `crowded` by a spur, only a ramp widens the loop past its nominal gear.
    """

    def __init__(self, p: Program, crowded: Condition) -> None:
        super().__init__(p, "carrier", register("carrier_level"), p.variable("carrier.noise"))
        self._crowded = crowded
        self._ramp, self._gear = p.variables("carrier", "ramp gear")
        # Each is √2 times the one before. Holding two saves multiplying by that, and its rounding.
        self._threshold, self._wider_threshold = p.variables("carrier", "threshold wider_threshold")

    def start(self, amplitude: Term, rate: Term, weak: Condition) -> None:
        """Pull in. The wider first gear is left out if the line is crowded, or `weak` and it can narrow."""
        p = self._p
        self.open(amplitude, rate)
        self.pull_in()
        p.set([self._ramp, self._gear], 0)
        p.set(self._threshold, register("carrier_threshold"))
        p.set(self._wider_threshold, register("carrier_wider_threshold"))
        with p.If(self._crowded | weak & (register("carrier_narrower") > 0)):
            self.use_gains("carrier")
            p.set(self._gears_left, 1)
            p.set(self._windows_left, 2)

    def steer(self) -> Expression:
        return self.filter(ramp=self._ramp)

    def _advance(self) -> None:
        p, gear, limit = self._p, self._gear, self.limit
        super()._advance()
        with p.If(self.locked.is_set & strategy("ramp")):
            # The mean error times ki is the ramp that the integrator supplies. Half of it is taken over.
            p.add(self._ramp, multiply(self._ki, self.skew) >> 1)
        settled = self.locked.is_set & (self.level < SETTLED_LEVEL) & (abs(self.skew) < SETTLED_SKEW)
        p.set(self._scratch, abs(self._ramp))
        weak = (limit > NARROW_ABOVE // 2) & (self._ki >> RAMP_HOLD_SHIFT >= self._scratch)
        steep = (limit < RAMP_WIDEN_BELOW) & (self._ki >> RAMP_WIDEN_SHIFT < self._scratch)
        narrows = (gear > 0) & (weak | (limit > RAMP_NARROW_ABOVE)) | (gear <= 0) & (limit > NARROW_ABOVE)
        clear = (limit < WIDEN_BELOW // 2) & ~self._crowded
        widens = (gear >= 0) & (steep | clear) | (gear < 0) & (limit < WIDEN_BELOW)
        with p.If(narrows & settled & (gear + register("carrier_narrower") > 0)):
            self._narrow()
        with p.Elif(widens & (gear < register("carrier_wider"))):
            self._widen()

    def _narrow(self) -> None:
        p = self._p
        self._halve_gains()
        p.add(self._gear, -1)
        p.set(self.window, self.window << 1)
        p.set(self._scratch, self._wider_threshold >> 1)
        p.set(self._wider_threshold, self._threshold)
        p.set(self._threshold, self._scratch)

    def _widen(self) -> None:
        p = self._p
        p.set(self._scratch, self._threshold << 1)
        p.set(self._threshold, self._wider_threshold)
        p.set(self._kp, self._kp << 1)
        p.set(self._ki, self._ki << 2)
        p.add(self._gear, 1)
        p.set(self.window, self.window >> 1)
        p.set(self._wider_threshold, self._scratch)

    def _settle(self) -> None:
        with self._p.If((self._gear >= 0) & (self._gear <= 0)):
            super()._settle()
