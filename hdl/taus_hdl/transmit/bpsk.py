"""BPSK with exact edges."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import SAMPLE_BITS
from taus_models.core.stages import BPSK
from taus_models.core.stages.delay import SYMBOL_LATENCY

from ..pipeline import history, staged
from ..signatures.transmit import Symbols, Timing

_SHARE_BITS = SAMPLE_BITS - 1


class Turns(wiring.Signature):
    """`turn`: a square subcarrier turns the level over in this sample, unless a symbol starts in it.

    place  from the sample's start, in 2⁻¹¹ samples
    """

    def __init__(self) -> None:
        super().__init__({"turn": Out(1), "place": Out(_SHARE_BITS)})


class Bpsk(wiring.Component):
    """The sample that holds an edge is the mean of the two levels, weighted by time to 2⁻¹¹ of a sample.

    It takes a symbol SYMBOL_LATENCY clocks after each edge, and cannot wait. `latency` counts from the edge.
    With `subcarrier` there is the port `turns`.

    level  converter steps: ±2047, or between at an edge; 0 before the first
    """

    latency = SYMBOL_LATENCY + BPSK.latency

    def __init__(self, subcarrier: bool = False) -> None:
        self._subcarrier = subcarrier
        ports = {"timing": In(Timing()), "symbols": In(Symbols), "level": Out(signed(SAMPLE_BITS))}
        super().__init__(ports | ({"turns": In(Turns())} if subcarrier else {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        inside = Signal(_SHARE_BITS, reset_less=True)
        old_share = Signal(_SHARE_BITS, reset_less=True)
        sent = Signal()
        started = Signal()
        with m.If(self.timing.edge):
            m.d.sync += inside.eq(self.timing.until.fraction[-_SHARE_BITS:])
        edges = history(m, self.timing.edge, "edges", SYMBOL_LATENCY + 1)
        m.d.comb += self.symbols.ready.eq(edges[SYMBOL_LATENCY])
        symbol, arrives = staged(m, self.symbols.payload, "symbol"), edges[-1]
        m.d.sync += old_share.eq(Mux(arrives & (symbol != sent), inside, 0))
        with m.If(arrives):
            m.d.sync += [sent.eq(symbol), started.eq(1)]
        if self._subcarrier:
            turning = history(m, self.turns.turn, "turning", SYMBOL_LATENCY + 1)[-1]
            place = staged(m, self.turns.place, "place", SYMBOL_LATENCY + 1)
            with m.If(turning & ~arrives):
                m.d.sync += [sent.eq(~sent), old_share.eq(place)]
        # ±(2047 − 2·share) is the share itself with some bits inverted.
        bits = old_share ^ sent.replicate(_SHARE_BITS)
        m.d.sync += self.level.eq(Mux(started, Cat(1, bits[:-1], ~bits[-1]), 0))
        return m
