"""Code acquisition and the check that goes on after it: sequential tests on all 75 shifts."""

from collections.abc import Callable

from taus_models.core.design import (
    ACCEPT_UNIT,
    AMPLITUDE_SHIFT,
    LEAST_DOUBT,
    LEAST_MARGIN,
    PATIENCE_SHIFT,
    SCORE_MEAN_BITS,
    UNIT,
)
from taus_models.core.registers import REGISTERS
from taus_models.ranging.codes import CODES, COMPONENTS

from ..sequencer.expression import CLEAR, SET, Condition, Expression, Word, divide, multiply, port
from ..sequencer.isa import FACTOR_BITS
from ..sequencer.program import Program
from ..signatures.control import LANE_WORDS, SLOT_WORDS, SLOTS
from ..signatures.tracking import VOTE_SIGNS
from .words import Sink, Source, flags, register, strategy

_FLUSH, _SEARCH, _ALIGN, _SETTLE, _CHECK = range(5)
_PATTERNS = COMPONENTS[1:]
_CODE_MASK = (1 << REGISTERS["ranging_code"].fields[0].width) - 1
_BINS = port(Source.BIN_0), port(Source.BIN_1)
_LOWEST_SCORE = -(1 << 30)


class CodeSearch:
    """A round takes each component in turn: one block to drain its bins, then one for each shift.

    A component is found when its best shift leads the next by the evidence in `code_accept`. In lock, Page's
    cumulative sum gathers doubt while the aligned score is under half of that expected.
    """

    def __init__(self, p: Program, amplitude: Word, noise: Word, flag_word: Word, commands: bool) -> None:
        self._commands = commands
        self._p, self._amplitude, self._noise, self._flags = p, amplitude, noise, flag_word
        self._phase, self._component, self._keep = p.variables("code", "phase component keep")
        self._shift, self._last_shift, self._peak = p.variables("code", "shift last_shift peak")
        self._expected, self._elapsed, self._needed = p.variables("code", "expected elapsed needed")
        self._passed, self._margin, self._score = p.variables("code", "passed margin score")
        self._aligned, self._best, self._second = p.variables("code", "aligned best second")
        self._score_sum, self._share, self._peakless = p.variables("code", "score_sum share peakless")
        self._slips = p.array("code.slips", len(_PATTERNS))
        self._doubts = p.array("code.doubts", len(_PATTERNS))
        # Each twice over, so that a shift needs no remainder.
        self._totals = [p.array(f"code.c{k + 2}", 2 * len(pattern)) for k, pattern in enumerate(_PATTERNS)]

    @property
    def locked(self) -> Condition:
        return self._phase >= _SETTLE

    def reset(self) -> None:
        self._p.set([self._phase, self._component, self._keep], 0)
        self._p.set(self._shift, -1)

    def step(self, give_up: Callable[[], None]) -> None:
        """`give_up` is run when the search starts afresh for want of a result."""
        p = self._p
        p.index(0)
        with p.If((self._phase >= _ALIGN) & (self._phase < _SETTLE)):
            self._align()
        with p.If(self._shift < 0):
            self._for_component(self._drain)
            p.set([self._best, self._second], _LOWEST_SCORE)
            p.set([self._shift, self._score_sum], 0)
        with p.Else():
            self._correlate()
            with p.If(self._shift < self._last_shift):
                p.add(self._shift, 1)
            with p.Else():
                self._judge()
                p.set(self._shift, -1)
                p.add(self._component, 1)
                with p.If(self._component >= len(_PATTERNS)):
                    self._end_round(give_up)

    def freeze(self) -> None:
        """Hold the lane that the next step will drain."""
        p = self._p
        with p.If(self._shift < 0):
            p.add(self._flags, flags(frozen=1))
            with p.If(self._component >= sum(lane == 0 for lane, _ in SLOTS)):
                p.add(self._flags, flags(frozen=1))

    def _for_component(self, body: Callable[[int], None]) -> None:
        p = self._p
        last = len(_PATTERNS) - 1  # the longest comes first, and so after the fewest jumps
        for k in range(last, 0, -1):
            with (p.If if k == last else p.Elif)(self._component >= k):
                body(k)
        with p.Else():
            body(0)

    def _align(self) -> None:
        p = self._p
        for k, left in enumerate(self._slips):
            with p.If(left > 0):
                p.add(left, -1)
                p.add(self._flags, flags(slips=1 << 1 + k))

    def _begin_round(self) -> None:
        p = self._p
        p.set(
            self._expected,
            multiply(self._amplitude, register("code_peak")) + (self._expected & self._keep) + 1,
        )
        p.set(self._elapsed, (self._elapsed & self._keep) + 2 * ACCEPT_UNIT)
        p.set([self._passed, self._peakless], CLEAR)

    def _drain(self, k: int) -> None:
        p, (lane, slot), totals, length = self._p, SLOTS[k], self._totals[k], len(_PATTERNS[k])
        if k == 0:
            self._begin_round()
        p.set(self._last_shift, length - 1)
        # The bin is the third operand, read five clocks after its address and sampled two early: READ_CLOCKS.
        with p.CountDown(length, port(Sink.BIN_ADDRESS), lane * LANE_WORDS + slot * SLOT_WORDS):
            p.set([totals[0], totals[length], port(Sink.CLEAR_BIN)], (totals[0] & self._keep) + _BINS[lane])
        p.set(self._share, (1 << SCORE_MEAN_BITS) // length)

    def _correlate(self) -> None:
        p = self._p
        p.index(self._shift)
        self._for_component(self._score_component)
        p.set(self._score_sum, self._score + self._score_sum)
        with p.If(self._score > self._best):
            p.set(self._second, self._best)
            p.set(self._best, self._score)
            p.set(self._peak, self._shift)
        with p.Elif(self._score > self._second):
            p.set(self._second, self._score)
        with p.If(self._shift < 1):
            p.set(self._aligned, self._score)

    def _score_component(self, k: int) -> None:
        p = self._p
        score: Expression = self._totals[k][0]  # every component begins with +1
        for word, bit in zip(self._totals[k][1:], _PATTERNS[k][1:], strict=False):
            score = score + word if bit == "1" else score - word
        p.set(self._score, score)
        if VOTE_SIGNS[k] < 0:
            with p.If(register("ranging_code") & _CODE_MASK < CODES.index("DSN")):
                p.set(self._score, -self._score)

    def _evidence(self, setting: str) -> Expression:
        return multiply(multiply(register(setting), self._noise), self._noise)

    def _judge(self) -> None:
        p, doubt = self._p, self._doubts[0]
        p.index(self._component)
        with p.If(strategy("level_scores")):
            # A carrier loop that lags leaks the carrier into every bin, which moves all scores alike.
            p.set(self._score, multiply(self._score_sum, self._share << FACTOR_BITS - SCORE_MEAN_BITS))
            for score in (self._aligned, self._best, self._second):
                p.set(score, score - self._score)
        with p.If(self._phase >= _CHECK):
            p.set(doubt, doubt + UNIT // 2 - divide(self._aligned, self._expected << AMPLITUDE_SHIFT))
            with p.If(doubt < 0):
                p.set(doubt, 0)
            with p.If(self._evidence("code_reject") + LEAST_DOUBT < doubt):
                p.set(self._phase, _FLUSH)
                p.add(register("code_losses"), 1)
        with p.Elif((self._phase >= _SEARCH) & (self._phase < _ALIGN)):
            p.set(self._slips[0], self._peak)
            p.set(doubt, 0)
            p.set(self._needed, self._evidence("code_accept"))
            p.set(self._margin, divide(self._best - self._second, self._expected))
            # This and the least margin refuse another code's peaks, and those of swapped I and Q.
            with p.If(self._expected >> 1 > self._best):
                p.set(self._peakless, SET)
            with p.Elif(self._leads):
                p.add(self._passed, 1)

    @property
    def _leads(self) -> Condition:
        leads = (self._margin >= LEAST_MARGIN) & (multiply(self._elapsed, self._margin) >= self._needed)
        if not self._commands:
            return leads
        # A tone makes the scores a sinusoid, in which the next has at least cos(2π/7) of the best.
        return leads & ((self._best >> 1 >= self._second) | ~strategy("lone_peak"))

    def _end_round(self, give_up: Callable[[], None]) -> None:
        p = self._p
        p.set([self._component, self._keep], CLEAR)
        with p.If((self._phase >= _SEARCH) & (self._phase < _ALIGN) & (self._passed < len(_PATTERNS))):
            # What another code has left in the totals takes longer to outweigh than a fresh search does.
            with p.If(self._peakless.is_set & strategy("drop_stale")):
                p.set(self._needed, self._needed >> 1)
            with p.If(self._elapsed >> PATIENCE_SHIFT <= self._needed):
                p.set(self._keep, -1)
            with p.Else():
                give_up()
        with p.Elif(self._phase < _CHECK):
            p.add(self._phase, 1)
