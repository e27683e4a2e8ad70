"""The stage that makes transfer frames of the payload, the ranging report and the CLCW."""

from typing import Any

from amaranth import Module, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.stages import CONTROL_FIELD, FRAMER

from ..signatures.command import ControlField
from ..signatures.registers import StageRegisters
from ..signatures.transmit import FrameBytes, Report, Timing
from .frames import FrameBuilder
from .payload import PayloadBuffer


class Framer(wiring.Component):
    """Takes a data field, if there is one, at each marker, and starts the frame when the `report` comes.

    With the option `commands` it also has `control_registers`, and takes `control_field` at each marker.
    """

    latency = FRAMER.latency

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        ports = {
            "registers": In(StageRegisters(FRAMER)),
            "timing": In(Timing()),
            "report": In(Report()),
            "payload": In(stream.Signature(8)),
            "frames": Out(FrameBytes),
        }
        if options.commands:
            ports["control_registers"] = In(StageRegisters(CONTROL_FIELD))
            ports["control_field"] = In(ControlField())
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        options = self._options
        buffer, builder = PayloadBuffer(options), FrameBuilder(options.packets, options.commands)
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
        if options.commands:
            m.d.comb += builder.with_clcw.eq(self.control_registers.control_field)
            with m.If(self.timing.marker):
                m.d.sync += builder.clcw.eq(self.control_field.clcw)
        return m
