"""BPSK with exact edges."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import SAMPLE_BITS

from ..pipeline import history
from ..telemetry.coding import SYMBOL_LATENCY

_SHARE_BITS = SAMPLE_BITS - 1


class Bpsk(wiring.Component):
    """±2047, with 1 as +. The sample that holds an edge is the mean of the two levels, weighted by time.

    `inside` is the edge's place in its sample, and `symbol` follows `edge` by SYMBOL_LATENCY clocks.
    """

    latency = SYMBOL_LATENCY + 2

    edge: In(1)
    inside: In(_SHARE_BITS)
    symbol: In(1)
    level: Out(signed(SAMPLE_BITS))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        held = Signal(_SHARE_BITS, reset_less=True)
        old_share = Signal(_SHARE_BITS, reset_less=True)
        sent = Signal()
        started = Signal()
        with m.If(self.edge):
            m.d.sync += held.eq(self.inside)
        arrives = history(m, self.edge, "edges", SYMBOL_LATENCY)[-1]
        m.d.sync += old_share.eq(Mux(arrives & (self.symbol != sent), held, 0))
        with m.If(arrives):
            m.d.sync += [sent.eq(self.symbol), started.eq(1)]
        # ±(2047 − 2·share) is the share itself with some bits inverted.
        bits = old_share ^ sent.replicate(_SHARE_BITS)
        m.d.sync += self.level.eq(Mux(started, Cat(1, bits[:-1], ~bits[-1]), 0))
        return m
