"""The code NCO and the regenerated code."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import CODE_STEP_BITS, PHASE_BITS
from taus_models.ranging.codes import CODES, COMPONENTS

from ..pipeline import staged
from ..signatures.tracking import VOTE_SIGNS, Chips

_CLOCK_VOTES = {"T4B": 4, "T2B": 2}
#: The counters run this many chips ahead, which leaves time to combine the components.
_LEAD = 2


def _truth_table(code: str) -> Const:
    """The chip, by C1 (bit 0) to C6 (bit 5)."""

    def chip(bits: int) -> bool:
        clock, *others = (2 * (bits >> k & 1) - 1 for k in range(len(COMPONENTS)))
        if code not in _CLOCK_VOTES:
            return clock > 0 or min(others) > 0
        return _CLOCK_VOTES[code] * clock + sum(s * c for s, c in zip(VOTE_SIGNS, others, strict=True)) > 0

    rows = 1 << len(COMPONENTS)
    return Const(sum(chip(bits) << bits for bits in range(rows)), rows)


class CodeGenerator(wiring.Component):
    """`start` marks a chip's first sample, and `epoch` that of chip 0.

    step     2⁻³² chips a sample, under half a chip
    code     0 T4B, 1 T2B, 2 DSN
    slips    a bit for each of C1 to C6 that is to stand still at the first edge after `load`
    phase    2⁻³² chips since the chip began
    chips    `chips_latency` after `phase`; `next` is right only from a chip's second sample
    origins  `origins_latency` after `phase`: a bit for each of C2 to C6 that stands at its index 0
    """

    chips_latency = 1
    origins_latency = 2

    step: In(CODE_STEP_BITS)
    code: In(range(len(CODES)))
    slips: In(len(COMPONENTS))
    load: In(1)
    phase: Out(PHASE_BITS)
    start: Out(1)
    epoch: Out(1)
    chips: Out(Chips, init={"clock": 1})
    origins: Out(len(VOTE_SIGNS))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += Cat(self.phase, self.start).eq(self.phase + self.step)
        held = Signal(len(COMPONENTS))
        with m.If(self.load):
            m.d.sync += held.eq(self.slips)
        with m.Elif(self.start):
            m.d.sync += held.eq(0)

        upcoming = Signal(len(VOTE_SIGNS))
        before_origin = []
        for k, pattern in enumerate(COMPONENTS[1:]):
            counter = Signal(range(len(pattern)), init=_LEAD, name=f"c{k + 2}")
            with m.If(self.start):
                m.d.sync += upcoming[k].eq(
                    Const(int(pattern[::-1], 2), 1 << len(counter)).bit_select(counter, 1)
                )
                with m.If(~held[k + 1]):
                    m.d.sync += counter.eq(Mux(counter >= len(pattern) - 1, 0, counter + 1))
            m.d.sync += self.origins[k].eq(counter == _LEAD)
            before_origin.append(counter == _LEAD - 1)

        chips = self.chips
        with m.If(self.start):
            m.d.sync += [chips.previous.eq(chips.current), chips.current.eq(chips.next)]
            m.d.sync += chips.clock.eq(chips.clock ^ ~held[0])
        with m.Switch(self.code):
            for number, code in enumerate(CODES):
                with m.Case(number):
                    m.d.sync += chips.next.eq(_truth_table(code).bit_select(Cat(~chips.clock, upcoming), 1))
        m.d.comb += self.epoch.eq(
            self.start & staged(m, Cat(*before_origin, ~chips.clock).all(), "last_chip")
        )
        return m
