"""What stands in for the measuring stage in a core without ranging."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.stages import MEASURE

from ..signatures.registers import StageRegisters
from ..signatures.tracking import CarrierTracking, CodeTracking
from ..signatures.transmit import Lead, Report, Timing


class NoMeasure(wiring.Component):
    """It has the ports and latency of `Measure`. It reports only the frame's count and carrier lock."""

    latency = MEASURE.latency

    registers: In(StageRegisters(MEASURE))
    timing: In(Timing())
    carrier: In(CarrierTracking())
    code: In(CodeTracking())
    lead: In(Lead())
    report: Out(Report())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        report = self.report
        frame = Signal.like(report.frame, name="frame", init=(1 << len(report.frame)) - 1)
        left = Signal(range(self.latency))
        with m.If(self.timing.marker):
            m.d.sync += [
                left.eq(self.latency - 1),
                frame.eq(frame + 1),
                report.locks.carrier.eq(self.carrier.locked),
            ]
        with m.Elif(left != 0):
            m.d.sync += left.eq(left - 1)
        m.d.sync += report.valid.eq(left == 1)
        m.d.comb += report.frame.eq(frame)
        return m
