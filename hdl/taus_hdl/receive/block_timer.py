"""Cuts the samples into the blocks at whose rate the loops run."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.stages import BLOCK_TIMER

from ..signatures.control import Blocks
from ..signatures.registers import StageRegisters
from ..signatures.samples import SampleStream


class BlockTimer(wiring.Component):
    """Counts `samples` from 0 to `block_last`, again and again."""

    registers: In(StageRegisters(BLOCK_TIMER))
    samples: In(SampleStream())
    blocks: Out(Blocks())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        blocks = self.blocks
        # The count runs a sample ahead, so that `ended` comes from a register.
        count = Signal.like(self.registers.block_last, name="count", init=1)
        ends = count == self.registers.block_last
        with m.If(self.samples.valid):
            m.d.sync += [
                count.eq(Mux(ends, 0, count + 1)),
                blocks.place.eq(count),
                blocks.ended.eq(blocks.ended << 1 | ends),
            ]
        m.d.sync += blocks.done.eq(blocks.ended[-1] & self.samples.valid)
        return m
