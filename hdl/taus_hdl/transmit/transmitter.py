"""The transmit path: symbol timer, meters, telemetry and modulator."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions

from ..bus.settings import Settings
from ..measure.meters import CodePhaseMeter, EtaMeter
from ..measure.queue import Latest, MeasurementQueue
from ..pipeline import Sample, history
from ..receive.receiver import Tracking
from ..telemetry.telemetry import Telemetry
from .bpsk import Bpsk
from .phase_modulator import PhaseModulator
from .symbol_timer import SymbolTimer, Timing


class Transmitter(wiring.Component):
    """One sample a clock. `marker` is high in the sample in which the symbol timer passes a marker edge."""

    settings: In(Settings)
    tracking: In(Tracking())
    payload: In(stream.Signature(8))
    sample: Out(Sample)
    marker: Out(1)
    latest: Out(Latest)
    drops: Out(1)

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.timer = timer = SymbolTimer()
        m.submodules.queue = queue = MeasurementQueue()
        m.submodules.telemetry = telemetry = Telemetry(self._options)
        m.submodules.bpsk = bpsk = Bpsk()
        wiring.connect(m, wiring.flipped(self.payload), telemetry.payload)
        settings, timing = self.settings, timer.timing
        m.d.comb += [
            timer.period.eq(settings.symbol_period),
            timer.frame_symbols.eq(settings.frame_symbols),
            queue.marker.eq(timing.marker),
            queue.defer_frames.eq(settings.defer_frames),
            telemetry.settings.eq(settings),
            telemetry.edge.eq(timing.edge),
            telemetry.marker.eq(timing.marker),
            telemetry.frame.eq(queue.frame),
            telemetry.locks.eq(self.tracking.locks),
            telemetry.report.eq(queue.report),
            bpsk.edge.eq(timing.edge),
            bpsk.inside.eq(timing.until.fraction[-len(bpsk.inside) :]),
            bpsk.symbol.eq(telemetry.symbol),
            self.sample.i.eq(bpsk.level),
            self.marker.eq(timing.marker),
            self.latest.eq(queue.latest),
            self.drops.eq(queue.drops),
        ]
        self._measure(m, timing, queue)
        if self._options.phase_modulator:
            self._modulate(m, bpsk)
        return m

    def _measure(self, m: Module, timing: Timing, queue: MeasurementQueue) -> None:
        m.submodules.eta = eta = EtaMeter()
        wiring.connect(m, wiring.flipped(self.tracking), eta.tracking)
        m.d.comb += [
            eta.timing.eq(timing),
            eta.period.eq(self.settings.symbol_period),
            eta.frame_symbols.eq(self.settings.frame_symbols),
            queue.measured.eq(eta.done),
            queue.value.eq(eta.value),
        ]
        if self._options.code_phase:
            m.submodules.code_phase = code_phase = CodePhaseMeter()
            wiring.connect(m, wiring.flipped(self.tracking), code_phase.tracking)
            m.d.comb += code_phase.timing.eq(timing)
            with m.If(self.settings.frame_format.code_phase):
                m.d.comb += [queue.measured.eq(code_phase.done), queue.value.eq(code_phase.value)]

    def _modulate(self, m: Module, bpsk: Bpsk) -> None:
        m.submodules.modulator = modulator = PhaseModulator(self._options)
        wiring.connect(m, wiring.flipped(self.tracking), modulator.tracking)
        settings = self.settings
        regenerative = Signal()
        with m.If(self.marker):
            m.d.sync += regenerative.eq(settings.mode.regenerative)
        m.d.comb += [
            modulator.level.eq(bpsk.level),
            modulator.regenerative.eq(history(m, regenerative, "mode", Bpsk.latency - 1)[-1]),
            modulator.modulation.ranging_index.eq(settings.ranging_index),
            modulator.modulation.telemetry_cos.eq(settings.telemetry_index.cos),
            modulator.modulation.telemetry_sin.eq(settings.telemetry_index.sin),
            modulator.modulation.chip_samples.eq(settings.chip_samples),
            modulator.modulation.square.eq(settings.ranging_code.square),
            self.sample.eq(modulator.sample),
        ]
