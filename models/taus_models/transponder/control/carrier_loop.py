"""The carrier's loop, which also learns a ramp and sets its bandwidth by the level."""

from ...core.configure import Configuration
from ...core.design import (
    NARROW_ABOVE,
    RAMP_HOLD_SHIFT,
    RAMP_NARROW_ABOVE,
    RAMP_WIDEN_BELOW,
    RAMP_WIDEN_SHIFT,
    SETTLED_LEVEL,
    SETTLED_SKEW,
    WIDEN_BELOW,
)
from ..fixed import multiply
from .loop import Loop


class CarrierLoop(Loop):
    """The gear counts octaves from the nominal bandwidth. The window's length goes as 1 / bandwidth."""

    def __init__(self, configuration: Configuration) -> None:
        super().__init__(configuration, "carrier")
        self._learns_ramp = configuration["strategy.ramp"]
        self._widest, self._narrowest = configuration["carrier_wider"], -configuration["carrier_narrower"]
        self._thresholds = configuration["carrier_threshold"], configuration["carrier_wider_threshold"]
        self._ramp = self._gear = self._wider_threshold = 0
        self._crowded = False

    def start(self, amplitude: int, rate: int, weak: bool, crowded: bool) -> None:
        """Pull in, without the wider first gear if the line is `weak` and the loop can narrow.

        A line that is `crowded` by a spur is spared that gear too, and is widened for only by a ramp.
        """
        self.open(amplitude, rate)
        self.pull_in()
        self._ramp, self._gear, self._crowded = 0, 0, crowded
        self._threshold, self._wider_threshold = self._thresholds
        if crowded or (weak and self._narrowest):
            self.gains, self._gears_left, self._windows_left = self.lock_gains, 1, 2

    def steer(self) -> int:
        return self.filter(ramp=self._ramp)

    def _advance(self) -> None:
        super()._advance()
        if self.locked and self._learns_ramp:
            # The mean error times ki is the ramp that the integrator supplies. Half of it is taken over.
            self._ramp += multiply(self.gains[1], self.skew) >> 1
        settled = self.locked and self.level < SETTLED_LEVEL and abs(self.skew) < SETTLED_SKEW
        most, least = NARROW_ABOVE, WIDEN_BELOW
        if self._gear > 0:
            most = RAMP_NARROW_ABOVE if abs(self._ramp) > self.gains[1] >> RAMP_HOLD_SHIFT else most // 2
        if self._gear >= 0:
            steep = abs(self._ramp) > self.gains[1] >> RAMP_WIDEN_SHIFT
            least = RAMP_WIDEN_BELOW if steep else 0 if self._crowded else least // 2
        if settled and self._gear > self._narrowest and self.limit > most:
            self._halve_gains()
            self._gear, self.window = self._gear - 1, self.window << 1
            self._threshold, self._wider_threshold = self._wider_threshold >> 1, self._threshold
        elif self._gear < self._widest and self.limit < least:
            self.gains = self.gains[0] << 1, self.gains[1] << 2
            self._gear, self.window = self._gear + 1, self.window >> 1
            self._threshold, self._wider_threshold = self._wider_threshold, self._threshold << 1

    def _settle(self) -> None:
        if self._gear == 0:
            super()._settle()
