"""The symbol NCO. It counts time in samples, so that an edge's place in its sample needs no multiplier."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import PERIOD_FRACTION_BITS, PERIOD_WHOLE_BITS

from ..pipeline import staged

#: A span of time in samples.
Span = data.StructLayout({"fraction": PERIOD_FRACTION_BITS, "whole": PERIOD_WHOLE_BITS})
#: `until` is the time to the next edge, and `symbols_left` counts from that edge to a marker edge.
#: `edge` says that it falls in this sample, and `marker` that it also starts a frame.
Timing = data.StructLayout({"until": Span, "symbols_left": 16, "edge": 1, "marker": 1})


class SymbolTimer(wiring.Component):
    """Edge j stands at 1 + j·period samples. `period` is 4 or more."""

    period: In(Span)
    frame_symbols: In(16)
    timing: Out(Timing)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        until = Signal(Span, init={"whole": 1})
        left = Signal(16)
        edge = Signal()
        following = staged(m, until.fraction + self.period.fraction, "following")
        at_marker = staged(m, left == 0, "at_marker")
        m.d.sync += [
            until.whole.eq(Mux(edge, self.period.whole, until.whole) - ~(edge & following[-1])),
            edge.eq(until.whole == 1),
        ]
        with m.If(edge):
            m.d.sync += [until.fraction.eq(following), left.eq(Mux(at_marker, self.frame_symbols, left) - 1)]
        m.d.comb += [
            self.timing.until.eq(until),
            self.timing.symbols_left.eq(left),
            self.timing.edge.eq(edge),
            self.timing.marker.eq(edge & at_marker),
        ]
        return m
