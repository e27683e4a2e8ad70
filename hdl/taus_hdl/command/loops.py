"""The demodulator's lock detector and its two loops. Each takes one step a symbol, whatever the rate."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core import command_design as design

from ..pipeline import history, staged
from .correlator import Stretch

PhaseError = signed(max(design.PHASE_ERRORS).bit_length() + 1)

_GEARS = range(len(design.TIMING_STEPS))


class LockDetector(wiring.Component):
    """A cumulative sum of the symbols that `hit`, less those that do not. `locked` follows by `latency`.

    Only symbols after a `transition` lead to lock, so a tone gives none. The inputs hold after `valid`.

    weak  the symbols are as weak as the LDPC code allows
    gear  of both loops, from 0, the widest; it follows `locked` by a clock
    """

    latency = 3

    valid: In(1)
    hit: In(1)
    transition: In(1)
    carrier_lock: In(1)
    weak: In(1)
    locked: Out(1)
    gear: Out(_GEARS)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        steps = history(m, self.valid, "steps", self.latency - 1)
        score, age = Signal(design.SCORE_BITS), Signal(range(design.GEAR_SYMBOLS[-1] + 1))
        changes = Array(change for up, down in design.SCORE_STEPS for change in (-down, up))
        moved = staged(m, score + changes[Cat(self.hit, self.weak)], "moved")
        with m.If(steps[1]):
            with m.If(~self.carrier_lock):
                m.d.sync += score.eq(0)
            with m.Elif(self.locked | self.transition):
                m.d.sync += score.eq(Mux(moved < 0, 0, Mux(moved[design.SCORE_BITS], -1, moved)))
        with m.If(steps[2]):
            locked = Mux(self.locked, score.any(), score >= design.LOCK_SCORE)
            m.d.sync += [self.locked.eq(locked), age.eq(Mux(locked, age + ~age[-1], 0))]
        m.d.sync += self.gear.eq(self.weak)
        for passed, symbols in enumerate(design.GEAR_SYMBOLS, 1):
            with m.If(age[symbols.bit_length() - 1 :].any()):
                m.d.sync += self.gear.eq(Mux(self.weak, passed + 1, passed))
        return m


class CostasLoop(wiring.Component):
    """rate += error/2^(4 + 2·gear), less rate/32 out of lock; offset += rate + error/2^(1 + gear).

    error   2⁻⁷ cycles, within ±16; it, `gear` and `locked` are taken with `valid`
    gear    0 to 4
    offset  2⁻¹⁴ cycles, modulo a cycle; it moves `latency` clocks after `valid`
    """

    latency = 4

    valid: In(1)
    error: In(PhaseError)
    gear: In(_GEARS)
    locked: In(1)
    offset: Out(design.OFFSET_BITS)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        steps = history(m, self.valid, "steps", self.latency - 1)
        rate = Signal(signed(design.RATE_BITS))
        fine = self.error.shift_left(design.RATE_FRACTION_BITS - design.PHASE_ERROR_BITS)
        dropped = design.RATE_FRACTION_BITS - design.OFFSET_BITS
        with m.If(steps[0]):
            integrals = Array(fine.shift_right(design.INTEGRAL_SHIFT + 2 * gear) for gear in _GEARS)
            proportions = Array(fine.shift_right(design.PROPORTIONAL_SHIFT + g + dropped) for g in _GEARS)
            integral = staged(m, integrals[self.gear], "integral")
            proportion = staged(m, proportions[self.gear], "proportion")
        # One adder serves the leak and then the integral.
        leak = Mux(self.locked, -1, ~rate.shift_right(design.LEAK_SHIFT))
        with m.If(steps[:2].any()):
            m.d.sync += rate.eq(rate + Mux(steps[0], leak, integral) + steps[0])
        moved = staged(m, proportion + rate.shift_right(dropped), "moved")
        with m.If(steps[3]):
            m.d.sync += self.offset.eq(self.offset + moved)
        return m


class TimingLoop(wiring.Component):
    """Of first order, since the subcarrier gives the rate. Each `valid` moves the symbol clock by a step.

    late     the clock is behind the symbols
    gear     0 to 4, for a step of 2 slots down to 1/16
    stretch  whole slots, from `latency` clocks after `valid` until they are `taken`
    """

    latency = 2

    valid: In(1)
    late: In(1)
    gear: In(_GEARS)
    taken: In(1)
    stretch: Out(Stretch)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        fraction = Signal(design.TIMING_FRACTION_BITS)
        shape = signed(len(fraction) + Stretch.width)
        steps = Array(Const(sign * step, shape) for step in design.TIMING_STEPS for sign in (1, -1))
        step = staged(m, steps[Cat(self.late, self.gear)], "step")
        with m.If(history(m, self.valid, "stepping", 1)[1]):
            m.d.sync += Cat(fraction, self.stretch).eq(fraction + step)
        with m.Elif(self.taken):
            m.d.sync += self.stretch.eq(0)
        return m
