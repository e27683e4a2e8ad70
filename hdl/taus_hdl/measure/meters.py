"""The two kinds of measurement, from the NCOs' phases.

The downlink's edges stand half a sample before the symbol timer's, because a sample is the mean of the time
round it. Both meters allow for that, so the calibrated delay is a whole number of samples.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import (
    CODE_STEP_BITS,
    EDGE_PLACE_BITS,
    EDGE_STEP_BITS,
    ETA_INSIDE_BITS,
    ETA_NCO_BITS,
    ETA_TIME_BITS,
    PERIOD_FRACTION_BITS,
    PERIOD_WHOLE_BITS,
    PHASE_BITS,
)
from taus_models.ranging.codes import PERIOD_CHIPS
from taus_models.ranging.field import CODE_PHASE_FRACTION_BITS, ETA_FRACTION_BITS, VALUE_BITS

from ..pipeline import history, staged
from ..signatures.tracking import CodeTracking
from ..signatures.transmit import Span, Timing
from .divider import Divider

#: The bits of the code NCO's words, and of a `Span`, that the η meter keeps.
_NCO = slice(CODE_STEP_BITS - ETA_NCO_BITS, CODE_STEP_BITS)
_TIME = slice(PERIOD_FRACTION_BITS - ETA_TIME_BITS, None)
_TIME_WIDTH = PERIOD_WHOLE_BITS + ETA_TIME_BITS
_WHOLE_BITS = VALUE_BITS - ETA_FRACTION_BITS
#: The lead may hold a whole symbol, so its quotient has a whole bit.
_SYMBOL_BITS = ETA_FRACTION_BITS + 1
# The η meter's timetable, in clocks from the one after the epoch.
_INSIDE_KNOWN = 2 * ETA_INSIDE_BITS
_SYMBOLS_KNOWN = _INSIDE_KNOWN + 2 * _SYMBOL_BITS + 1
_DONE_EARLY, _DONE = _SYMBOLS_KNOWN + 2, _SYMBOLS_KNOWN + 4
#: A measurement against a marker is `done` before this many clocks after it, and one against the next is not.
METER_LATENCY = _DONE + 3


class EtaMeter(wiring.Component):
    """The τ_s counter: η = symbols_left + (until + phase/step + ½) / period, in 16.24, at each epoch.

    If that makes a whole frame, the epoch came just before a marker that the timer has already passed. η is
    then the fraction alone, and is `done` two clocks sooner, which puts it with that marker.

    period         17.32 samples, 4 or more
    frame_symbols  1 to 65,535
    value          16.24 symbols, rounded down; less than a frame
    """

    code: In(CodeTracking())
    timing: In(Timing())
    period: In(Span)
    frame_symbols: In(_WHOLE_BITS)
    value: Out(VALUE_BITS)
    done: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.inside = inside = Divider(ETA_NCO_BITS, ETA_INSIDE_BITS)
        m.submodules.symbols = symbols = Divider(_TIME_WIDTH + 1, _SYMBOL_BITS)
        busy = Signal()
        clock = Signal(range(_DONE + 2))
        second = Signal()
        until = Signal(_TIME_WIDTH, reset_less=True)
        left = Signal(_WHOLE_BITS, reset_less=True)
        step = Signal(ETA_NCO_BITS, reset_less=True)

        with m.If(~busy):
            m.d.sync += [busy.eq(self.code.epoch), clock.eq(0), second.eq(0)]
            m.d.sync += [until.eq(self.timing.until.as_value()[_TIME]), left.eq(self.timing.symbols_left)]
            with m.If(~self.code.start):  # keep the step that led to this sample
                m.d.sync += step.eq(self.code.step[_NCO])
        with m.Else():
            m.d.sync += [clock.eq(clock + 1), busy.eq(clock != _DONE), second.eq(second | symbols.load)]

        half = inside.quotient[-1]
        plus_half = Cat(Const(0, ETA_TIME_BITS - ETA_INSIDE_BITS), inside.quotient[:-1], ~half, half)
        m.d.comb += [
            inside.dividend.eq(self.code.phase[_NCO]),
            inside.divisor.eq(step),
            inside.load.eq(~busy),
            inside.step.eq(busy & ~second & clock[0]),
            symbols.dividend.eq(until + plus_half),
            symbols.divisor.eq(self.period.as_value()[_TIME] << 1),
            symbols.load.eq(staged(m, clock == _INSIDE_KNOWN - 1, "inside_known")),
            symbols.step.eq(staged(m, second & clock[0] & (clock < _SYMBOLS_KNOWN - 1), "symbol_step")),
        ]

        with m.If(busy):
            whole = staged(m, (left + symbols.quotient[-1])[:_WHOLE_BITS], "whole")
            passed = staged(m, whole == self.frame_symbols, "passed")
        m.d.comb += self.value.eq(Cat(symbols.quotient[:-1], Mux(passed, 0, whole)))
        m.d.sync += self.done.eq(Mux(passed, clock == _DONE_EARLY, clock == _DONE))
        return m


class CodePhaseMeter(wiring.Component):
    """The code phase at each marker edge: chip number + phase + (until + ½)·step, in 20.20.

    The chip's number is counted from an epoch in lock, so there is no measurement before the first.

    value  20.20 chips, less than the code's period
    """

    code: In(CodeTracking())
    timing: In(Timing())
    value: Out(VALUE_BITS)
    done: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        code = self.code
        number = Signal(VALUE_BITS - CODE_PHASE_FRACTION_BITS, reset_less=True)
        counting = Signal()
        with m.If(code.start):
            m.d.sync += number.eq(Mux(code.epoch, 0, number + 1))
        m.d.sync += counting.eq(code.locked & (counting | code.epoch))

        marked = history(m, self.timing.marker, "marked", 1)[1]
        due = history(m, marked & counting, "due", 3)
        place, half_sample = self.timing.until.fraction[-EDGE_PLACE_BITS:], 1 << EDGE_PLACE_BITS - 1
        inside = staged(m, place + half_sample, "inside")
        step = staged(m, code.step[PHASE_BITS - EDGE_STEP_BITS :], "step")
        fraction = staged(m, code.phase[-CODE_PHASE_FRACTION_BITS:], "fraction")
        with m.If(marked):
            advance = staged(m, inside * step, "advance")
            advance = advance[EDGE_PLACE_BITS + EDGE_STEP_BITS - CODE_PHASE_FRACTION_BITS :]
            start = staged(m, Cat(fraction, number), "start")
        with m.If(due[1]):
            total = staged(m, (start + advance)[:VALUE_BITS], "total")
        with m.If(due[2]):
            chip = total[CODE_PHASE_FRACTION_BITS:]
            m.d.sync += self.value.eq(
                Cat(total[:CODE_PHASE_FRACTION_BITS], Mux(chip == PERIOD_CHIPS, 0, chip))
            )
        m.d.comb += self.done.eq(due[3])
        return m
