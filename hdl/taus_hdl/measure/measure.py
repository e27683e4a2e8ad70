"""The stage that measures the code against the markers, and reports it to the framer."""

from typing import Any

from amaranth import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.stages import MEASURE

from ..signatures.registers import StageRegisters
from ..signatures.tracking import CarrierTracking, CodeTracking, locks
from ..signatures.transmit import Lead, Report, Timing
from .meters import CodePhaseMeter, EtaMeter
from .queue import MeasurementQueue


class Measure(wiring.Component):
    """Gives a `report` `latency` clocks after each marker, for the frame that is built then."""

    latency = MEASURE.latency

    registers: In(StageRegisters(MEASURE))
    timing: In(Timing())
    carrier: In(CarrierTracking())
    code: In(CodeTracking())
    lead: In(Lead())
    report: Out(Report())

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        registers, report = self.registers, self.report
        timing, code = wiring.flipped(self.timing), wiring.flipped(self.code)
        m.submodules.eta = eta = EtaMeter()
        m.submodules.queue = queue = MeasurementQueue()

        wiring.connect(m, timing, eta.timing)
        wiring.connect(m, code, eta.code)
        m.d.comb += [
            eta.period.eq(registers.symbol_period),
            eta.frame_symbols.eq(registers.frame_symbols),
            queue.measured.eq(eta.done),
            queue.value.eq(eta.value),
        ]
        if self._options.code_phase:
            m.submodules.code_phase = code_phase = CodePhaseMeter()
            wiring.connect(m, timing, code_phase.timing)
            wiring.connect(m, code, code_phase.code)
            m.d.comb += report.code_phase.eq(registers.code_phase)
            with m.If(registers.code_phase):
                m.d.comb += [queue.measured.eq(code_phase.done), queue.value.eq(code_phase.value)]

        with m.If(timing.marker):
            m.d.sync += report.locks.eq(locks(self.carrier, self.code))
            # The count is still that of the frame before.
            level, bits = self.code.level, len(report.level_part)
            m.d.sync += report.level_part.eq(Mux(queue.frame[0], level[-bits:], level[:bits]))
        m.d.comb += [
            queue.marker.eq(timing.marker),
            queue.frame_ahead.eq(self.lead.frame_ahead),
            queue.defer_frames.eq(registers.defer_frames),
            report.valid.eq(queue.decided),
            report.frame.eq(queue.frame),
            report.measurement.eq(queue.report),
            registers.measurement.eq(queue.latest),
            registers.dropped.eq(queue.drops),
        ]
        return m
