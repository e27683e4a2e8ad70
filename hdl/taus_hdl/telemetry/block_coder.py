"""The stage that makes each frame a block of bits behind a marker."""

from typing import Any

from amaranth import Module, ResetInserter
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.code_settings import built_codes
from taus_models.core.options import BuildOptions
from taus_models.core.stages import BLOCK_CODER, TM_MARKER
from taus_models.core.stages.codes import FRAME_CODES

from ..signatures.registers import StageRegisters
from ..signatures.transmit import BlockBits, FrameBytes, Lead, Timing
from .frame_coder import FrameCoder
from .reed_solomon import ReedSolomon
from .synchronizer import Serializer, Synchronizer


class BlockCoder(wiring.Component):
    """The code, the randomizer and the marker. The marker's first bit stands `latency` clocks after its edge.

    Reed-Solomon sends a frame as it comes. With the option `turbo` or `ldpc` there is the port
    `code_registers`. Those codes bring their own markers and set `lead`: they take a frame while they send
    the one before, and change over at each `restart`.
    """

    latency = BLOCK_CODER.latency

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        self._code_markers = {number: code.marker for number, code in built_codes(options).items()}
        self._other_markers = list(dict.fromkeys(self._code_markers.values()))
        ports = {
            "registers": In(StageRegisters(BLOCK_CODER)),
            "timing": In(Timing()),
            "frames": In(FrameBytes),
            "bits": Out(BlockBits),
            "lead": Out(Lead()),
        }
        if options.builds(FRAME_CODES):
            ports["code_registers"] = In(StageRegisters(FRAME_CODES))
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        each_frame = ResetInserter(self.timing.restart)
        serializer, synchronizer = Serializer(), Synchronizer(TM_MARKER, self._other_markers)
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
        if self._options.builds(FRAME_CODES):
            self._add_frame_coder(m, synchronizer)
        return m

    def _add_frame_coder(self, m: Module, synchronizer: Synchronizer) -> None:
        """While one of its codes is in use, it takes the frames and gives the blocks."""
        m.submodules.frame_coder = coder = FrameCoder(self._options)
        wiring.connect(m, wiring.flipped(self.code_registers), coder.registers)
        m.d.comb += [
            coder.restart.eq(self.timing.restart),
            coder.frames.payload.eq(self.frames.payload),
            coder.frames.valid.eq(self.frames.valid & coder.in_use),
            coder.bits.ready.eq(synchronizer.block.ready),
            synchronizer.blank.eq(coder.in_use & ~coder.whole),
            self.lead.frame_ahead.eq(coder.in_use),
        ]
        with m.If(coder.in_use):
            m.d.comb += [
                self.frames.ready.eq(coder.frames.ready),
                synchronizer.block.payload.eq(coder.bits.payload),
                synchronizer.block.valid.eq(coder.bits.valid),
            ]
        m.d.sync += synchronizer.choice.eq(0)
        for number, marker in self._code_markers.items():
            with m.If(self.code_registers.block_code.code == number):
                m.d.sync += synchronizer.choice.eq(1 + self._other_markers.index(marker))
