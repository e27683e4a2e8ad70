"""What stands in for the measuring stage in a core without ranging."""

from typing import Any

from amaranth import Module, Signal

from .measure import Measure


class NoMeasure(Measure):
    """It has the ports and latency of `Measure`. It reports only the frame's count and carrier lock."""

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
