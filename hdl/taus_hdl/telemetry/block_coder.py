"""The stage that makes each frame a block of bits behind a marker."""

from typing import Any

from amaranth import Module, ResetInserter
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.stages import BLOCK_CODER, TM_MARKER

from ..signatures.registers import StageRegisters
from ..signatures.transmit import BlockBits, FrameBytes, Lead, Timing
from .reed_solomon import ReedSolomon
from .synchronizer import Serializer, Synchronizer


class BlockCoder(wiring.Component):
    """Reed-Solomon, randomizer and marker. The marker's first bit stands `latency` clocks after its edge.

    These codes send a frame as it comes, so `lead` stays low. One that needs the whole frame first sets it,
    takes the frame while it sends the one before, and changes over at each `restart`.
    """

    latency = BLOCK_CODER.latency

    registers: In(StageRegisters(BLOCK_CODER))
    timing: In(Timing())
    frames: In(FrameBytes)
    bits: Out(BlockBits)
    lead: Out(Lead())

    def __init__(self, options: BuildOptions, marker: bytes = TM_MARKER) -> None:
        self._options, self._marker = options, marker
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        each_frame = ResetInserter(self.timing.restart)
        serializer, synchronizer = Serializer(), Synchronizer(self._marker)
        m.submodules.serializer = each_frame(serializer)
        m.submodules.synchronizer = each_frame(synchronizer)

        blocks = wiring.flipped(self.frames)
        if self._options.reed_solomon:
            encoder = ReedSolomon()
            m.submodules.reed_solomon = each_frame(encoder)
            m.d.comb += encoder.interleave.eq(self.registers.interleave)
            m.d.comb += encoder.dual_basis.eq(self.registers.dual_basis)
            wiring.connect(m, blocks, encoder.frames)
            blocks = encoder.blocks
        wiring.connect(m, blocks, serializer.bytes)
        wiring.connect(m, serializer.bits, synchronizer.block)
        wiring.connect(m, synchronizer.bits, wiring.flipped(self.bits))
        m.d.comb += synchronizer.randomizer.eq(self.registers.randomizer)
        return m
