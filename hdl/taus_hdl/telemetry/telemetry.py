"""From payload and measurement to channel symbols."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions

from ..bus.settings import Settings
from ..control.controls import Locks
from ..measure.queue import Report
from .coding import ChannelCoder
from .frames import FrameBuilder
from .payload import PayloadBuffer
from .reed_solomon import ReedSolomon


class Telemetry(wiring.Component):
    """Gives `symbol` SYMBOL_LATENCY clocks after each `edge`. A frame shows the `locks` at its `marker`."""

    settings: In(Settings)
    edge: In(1)
    marker: In(1)
    frame: In(8)
    locks: In(Locks)
    report: In(Report)
    payload: In(stream.Signature(8))
    symbol: Out(1)

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.buffer = buffer = PayloadBuffer(self._options)
        m.submodules.builder = builder = FrameBuilder(self._options.packets)
        m.submodules.coder = coder = ChannelCoder(self._options)
        wiring.connect(m, wiring.flipped(self.payload), buffer.payload)
        wiring.connect(m, buffer.field, builder.field)
        settings, form = self.settings, self.settings.frame_format
        locks = Signal(Locks)
        with m.If(self.marker):
            m.d.sync += locks.eq(self.locks)
        m.d.comb += [
            buffer.marker.eq(self.marker),
            buffer.data_bytes.eq(settings.data_bytes),
            builder.restart.eq(coder.restart),
            builder.request.eq(coder.request),
            builder.source.eq(settings.frame_source),
            builder.data_bytes.eq(settings.data_bytes),
            builder.crc.eq(form.crc),
            builder.code_phase.eq(form.code_phase & self._options.code_phase),
            builder.frame.eq(self.frame),
            builder.locks.eq(locks),
            builder.report.eq(self.report),
            coder.edge.eq(self.edge),
            coder.marker.eq(self.marker),
            coder.coding.randomizer.eq(form.randomizer),
            coder.coding.convolutional.eq(form.convolutional),
            coder.coding.nrz_m.eq(form.nrz_m),
            coder.byte.eq(builder.byte),
            self.symbol.eq(coder.symbol),
        ]
        if self._options.reed_solomon:
            m.submodules.reed_solomon = encoder = ReedSolomon()
            m.d.comb += [
                encoder.interleave.eq(form.interleave),
                encoder.dual_basis.eq(form.dual_basis),
                encoder.byte_in.eq(builder.byte),
                encoder.valid_in.eq(builder.valid),
                coder.byte.eq(encoder.byte),
            ]
        return m
