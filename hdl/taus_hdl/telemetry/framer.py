"""The stage that makes transfer frames of the payload and the ranging report."""

from typing import Any

from amaranth import Module, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.stages import FRAMER

from ..signatures.registers import StageRegisters
from ..signatures.transmit import FrameBytes, Report, Timing
from .frames import FrameBuilder
from .payload import PayloadBuffer


class Framer(wiring.Component):
    """Takes a data field, if there is one, at each marker, and starts the frame when the `report` comes."""

    latency = FRAMER.latency

    registers: In(StageRegisters(FRAMER))
    timing: In(Timing())
    report: In(Report())
    payload: In(stream.Signature(8))
    frames: Out(FrameBytes)

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        buffer, builder = PayloadBuffer(self._options), FrameBuilder(self._options.packets)
        m.submodules.buffer = buffer
        m.submodules.builder = ResetInserter(self.timing.restart)(builder)

        wiring.connect(m, wiring.flipped(self.payload), buffer.payload)
        wiring.connect(m, buffer.field, builder.field)
        wiring.connect(m, wiring.flipped(self.registers), builder.registers)
        wiring.connect(m, wiring.flipped(self.report), builder.report)
        wiring.connect(m, builder.frames, wiring.flipped(self.frames))

        data_frames = Signal.like(builder.data_frames, name="data_frames")
        with m.If(self.timing.restart):  # the field is still that of the frame before
            m.d.sync += data_frames.eq(data_frames + buffer.field.present)
        m.d.comb += [
            buffer.marker.eq(self.timing.marker),
            buffer.data_bytes.eq(self.registers.data_bytes),
            builder.data_frames.eq(data_frames),
        ]
        return m
