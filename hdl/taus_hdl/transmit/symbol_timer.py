"""The symbol NCO. It counts time in samples, so that an edge's place in its sample needs no multiplier."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import FIRST_EDGE
from taus_models.core.stages import SYMBOL_TIMER

from ..pipeline import staged
from ..signatures.registers import StageRegisters
from ..signatures.transmit import Span, Timing


class SymbolTimer(wiring.Component):
    """Edge j stands at 1 + j·symbol_period samples, and a marker at every frame_symbols-th."""

    registers: In(StageRegisters(SYMBOL_TIMER))
    timing: Out(Timing())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        period, timing = Span(self.registers.symbol_period), self.timing
        until = Signal(Span, init={"whole": FIRST_EDGE})
        left = Signal.like(timing.symbols_left, name="left")
        edge = Signal()
        following = staged(m, until.fraction + period.fraction, "following")
        at_marker = staged(m, left == 0, "at_marker")
        m.d.sync += [
            until.whole.eq(Mux(edge, period.whole, until.whole) - ~(edge & following[-1])),
            edge.eq(until.whole == 1),
            timing.restart.eq(timing.marker),
        ]
        with m.If(edge):
            m.d.sync += until.fraction.eq(following)
            m.d.sync += left.eq(Mux(at_marker, self.registers.frame_symbols, left) - 1)
        m.d.comb += [
            timing.until.eq(until),
            timing.symbols_left.eq(left),
            timing.edge.eq(edge),
            timing.marker.eq(edge & at_marker),
        ]
        return m
