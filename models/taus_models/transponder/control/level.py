"""The uplink's level, as the jitter that it leaves in a range."""

from ...core.configure import Configuration
from ...core.design import BALANCE_FLOOR, BALANCE_MEMORY, BALANCE_SHIFT, JITTER_BITS, WINDOW_TICK
from ...ranging.field import level_code
from ..fixed import divide, multiply
from .loop import Loop


class Level:
    """`code` is the floating number that the frames carry. It takes a block for each place that it shifts."""

    def __init__(self, configuration: Configuration, loop: Loop) -> None:
        self._scale, self._loop = configuration["level_scale"], loop
        self.code = self._coming = self._shifts = self._sum = self._carrier = 0
        self.forget()

    def forget(self) -> None:
        self._windows = self._usual = self._drift = 0
        self.due = False

    def detect(self, carrier_i: int) -> None:
        self._sum += divide(carrier_i, self._loop.amplitude)

    def close_window(self) -> None:
        """Call it before the loop's own."""
        self._carrier, self._sum = self._loop.mean(self._sum), 0

    def take_window(self) -> None:
        """A good window has closed in chip lock. Its measurement is `due`, if the level is sent at all."""
        self.due = self._scale > 0

    def measure(self) -> None:
        """A range clock that has moved against the carrier counts, if it outweighs the noise."""
        self.due = False
        loop = self._loop
        share = divide(loop.level, loop.level + abs(self._carrier))
        self._windows = min(self._windows + 1, BALANCE_MEMORY)
        self._usual += divide(share - self._usual, self._windows * WINDOW_TICK)
        self._drift += divide(share - self._usual, self._usual) - self._drift >> BALANCE_SHIFT
        noise = multiply(self._scale, loop.noise) + 1
        jitter = min(max(noise, 2 * (abs(self._drift) - BALANCE_FLOOR - noise)), (1 << JITTER_BITS) - 1)
        self._coming, self._shifts = level_code(jitter), JITTER_BITS - jitter.bit_length()

    def publish(self) -> None:
        if self._shifts:
            self._shifts -= 1
        else:
            self.code = self._coming
