"""A second-order tracking loop with its gain control, gears and lock detector.

Carrier and chips have one each.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from taus_models.core.design import (
    LEAST_LEVEL,
    LEVEL_STEP_SHIFT,
    MOST_RISE,
    STEP_FRACTION_BITS,
    UNIT,
    WINDOW_TICK,
)

from ..sequencer.expression import (
    CLEAR,
    SET,
    Condition,
    Expression,
    Term,
    Word,
    accumulate,
    divide,
    multiply,
    port,
)
from ..sequencer.isa import Input
from ..sequencer.program import Program
from .words import limit, register

_FRACTION = (1 << STEP_FRACTION_BITS) - 1
_MISSES_TO_LOSE = 2


class Loop:
    """error = quadrature / amplitude; rate += ki·error; step = rate + kp·error. Each method adds code to `p`.

    `amplitude` is 32 times the in-phase arm's mean, so neither level nor noise sets the bandwidth.
    """

    def __init__(self, p: Program, name: str, amplitude: Word, noise: Word, settles: bool = False) -> None:
        """If it `settles`, its last gears take more windows than the others."""
        self._p, self._name, self._settles = p, name, settles
        self.amplitude, self.noise = amplitude, noise
        self.locked, self.rate, self.level, self.skew, self.limit = p.variables(
            name, "locked rate level skew limit"
        )
        self._kp, self._ki, self._misses, self.window = p.variables(name, "kp ki misses window")
        self._threshold = self._setting("threshold")
        self._gears_left, self._windows_left = p.variables(name, "gears_left windows_left")
        self._error, self._next_error = p.variables(name, "error next_error")
        self._remainder, self._scratch = p.variables(name, "remainder scratch")
        # The rate's fraction: 8 bits, then 16 more.
        self._fine, self._finest = p.variables(name, "fine finest")
        self._sums = p.variables(name, "level_sum error_sum noise_sum span")
        self._level_sum, self._error_sum, self._noise_sum, self._span = self._sums

    @property
    def window_full(self) -> Condition:
        return self._span >= self.window

    @property
    def in_last_gear(self) -> Condition:
        return self._gears_left <= 1

    @property
    def lost(self) -> Condition:
        return self._misses >= _MISSES_TO_LOSE

    def open(self, amplitude: Term, rate: Term) -> None:
        """Stand at `rate` with no feedback."""
        p = self._p
        p.set(self.amplitude, amplitude)
        p.set(self.rate, rate)
        state = [self._kp, self._ki, self._fine, self._finest, self._remainder, self._error, self._misses]
        p.set([self.locked, *state, *self._sums], CLEAR)

    def pull_in(self) -> None:
        self.use_gains(f"{self._name}_pull")
        self._p.set(self.window, self._setting("window"))
        self._p.set(self._gears_left, self._setting("gears"))
        self._p.set(self._windows_left, self._setting("gear_windows"))

    def use_gains(self, prefix: str) -> None:
        self._p.set(self._kp, register(f"{prefix}_kp"))
        self._p.set(self._ki, register(f"{prefix}_ki"))

    def detect(self, in_phase: Word, quadrature: Word) -> None:
        p = self._p
        p.add(self._level_sum, divide(in_phase, self.amplitude))
        p.set(self._next_error, divide(quadrature, self.amplitude))
        p.add(self._error_sum, self._next_error)
        # Steps between blocks show the noise, and are blind to a standing error.
        p.add(self._noise_sum, abs(self._next_error - self._error) >> 1)
        p.set(self._error, self._next_error)
        p.add(self._span, WINDOW_TICK)

    def filter(self, bias: Expression | None = None, ramp: Word | None = None) -> Expression:
        """The NCO step. The fraction that it cannot hold is carried to the next block."""
        p = self._p
        change = accumulate(self._ki, self._error, self._finest)
        p.add(self._fine, change if ramp is None else change + ramp)
        p.set(self._finest, port(Input.PRODUCT_LOW))
        p.add(self.rate, self._fine >> STEP_FRACTION_BITS)
        p.set(self._fine, self._fine & _FRACTION)
        wanted = multiply(self._kp, self._error) + self._fine + self._remainder
        p.set(self._scratch, wanted if bias is None else wanted + bias)
        p.set(self._remainder, self._scratch & _FRACTION)
        return (self._scratch >> STEP_FRACTION_BITS) + self.rate

    def mean(self, total: Word) -> Expression:
        """Of what has been summed over the open window."""
        return divide(total, self._span)

    def close_window(self) -> None:
        p = self._p
        p.set(self.level, self.mean(self._level_sum))
        p.set(self.skew, self.mean(self._error_sum))
        p.set(self.noise, self.mean(self._noise_sum))
        p.set(self.limit, multiply(self._threshold, self.noise))
        p.set(list(self._sums), 0)

    @contextmanager
    def judge(self) -> Iterator[None]:
        """A good window moves the amplitude a quarter of the way, moves the gears on, and runs the body."""
        p = self._p
        with p.If((self.level <= self.limit) | (self.level <= LEAST_LEVEL)):
            p.add(self._misses, 1)
        with p.Else():
            p.set(self._scratch, self.level - UNIT)
            limit(p, self._scratch, most=MOST_RISE)
            p.set(self._misses, 0)
            p.add(self.amplitude, multiply(self.amplitude, self._scratch << LEVEL_STEP_SHIFT))
            self._advance()
            yield

    def _advance(self) -> None:
        with self._p.If(~self.locked.is_set):
            self._shift_gear()

    def _shift_gear(self) -> None:
        p = self._p
        p.add(self._windows_left, -1)
        done = self._windows_left <= 0
        if self._settles:
            early = self._gears_left > self._setting("settling_gears")
            done &= early | (self._windows_left + self._setting("settling") <= 0)
        with p.If(done):
            p.set(self._windows_left, self._setting("gear_windows"))
            p.add(self._gears_left, -1)
            with p.If(self._gears_left <= 0):
                p.set(self.locked, SET)
                self._settle()
            with p.Else():
                self._halve_gains()

    def _settle(self) -> None:
        self.use_gains(self._name)

    def _halve_gains(self) -> None:
        self._p.set(self._kp, self._kp >> 1)
        self._p.set(self._ki, self._ki >> 2)

    def _setting(self, name: str) -> Word:
        return register(f"{self._name}_{name}")
