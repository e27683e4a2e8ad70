"""The demodulator's lock detector and its two loops. Each takes one step a symbol, whatever the rate."""

from bisect import bisect_right

from ...core import command_design as design


class LockDetector:
    """A cumulative sum of the symbols whose phase error is small, less those whose error is not."""

    def __init__(self, weak: bool) -> None:
        self._weak = weak
        self._up, self._down = design.SCORE_STEPS[weak]
        self._score = self._age = 0
        self.locked = False

    @property
    def gear(self) -> int:
        return self._weak + bisect_right(design.GEAR_SYMBOLS, self._age)

    def judge(self, hit: bool, transition: bool, carrier_lock: bool) -> None:
        """Only symbols after a transition lead to lock, so a tone gives none."""
        if self.locked or transition:
            moved = self._score + (self._up if hit else -self._down)
            self._score = min(max(moved, 0), (1 << design.SCORE_BITS) - 1)
        self._score *= carrier_lock
        self.locked = self._score >= (1 if self.locked else design.LOCK_SCORE)
        self._age = self._age + 1 if self.locked else 0


class CostasLoop:
    """Of second order. `offset` is in 2⁻¹⁴ cycles."""

    def __init__(self) -> None:
        self.offset = self._rate = 0

    def steer(self, error: int, gear: int, locked: bool) -> None:
        fine = error << design.RATE_FRACTION_BITS - design.PHASE_ERROR_BITS
        leak = 0 if locked else self._rate >> design.LEAK_SHIFT
        rate, span = self._rate - leak + (fine >> design.INTEGRAL_SHIFT + 2 * gear), 1 << design.RATE_BITS
        self._rate = (rate + span // 2) % span - span // 2
        moved = self._rate + (fine >> design.PROPORTIONAL_SHIFT + gear)
        self.offset += moved >> design.RATE_FRACTION_BITS - design.OFFSET_BITS
        self.offset %= 1 << design.OFFSET_BITS


class TimingLoop:
    """Of first order, since the subcarrier gives the rate."""

    def __init__(self) -> None:
        self._fraction = 0

    def steer(self, late: bool, gear: int) -> int:
        """For a transition. Gives the slots by which to move the next symbol's end."""
        step = design.TIMING_STEPS[gear]
        slots, self._fraction = divmod(
            self._fraction + (-step if late else step), 1 << design.TIMING_FRACTION_BITS
        )
        return slots
