"""The stage that makes downlink samples of channel symbols."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.stages import CONVENTIONAL

from ..pipeline import history
from ..signatures.registers import StageRegisters
from ..signatures.samples import Sample
from ..signatures.tracking import CarrierTracking, CodeTracking
from ..signatures.transmit import Symbols, Timing
from .bpsk import Bpsk
from .phase_modulator import PhaseModulator


class Modulator(wiring.Component):
    """BPSK, through the phase modulator if that is built. A change of mode waits for a marker.

    sample  converter steps, within ±2047
    """

    registers: In(StageRegisters(CONVENTIONAL))
    timing: In(Timing())
    symbols: In(Symbols)
    carrier: In(CarrierTracking())
    code: In(CodeTracking())
    sample: Out(Sample)

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bpsk = bpsk = Bpsk()
        wiring.connect(m, wiring.flipped(self.timing), bpsk.timing)
        wiring.connect(m, wiring.flipped(self.symbols), bpsk.symbols)
        if not self._options.phase_modulator:
            m.d.comb += self.sample.i.eq(bpsk.level)
            return m

        m.submodules.phase = phase = PhaseModulator(self._options)
        wiring.connect(m, wiring.flipped(self.registers), phase.registers)
        wiring.connect(m, wiring.flipped(self.carrier), phase.carrier)
        wiring.connect(m, wiring.flipped(self.code), phase.code)
        regenerative = Signal()
        with m.If(self.timing.marker):
            m.d.sync += regenerative.eq(self.registers.regenerative)
        m.d.comb += [
            phase.level.eq(bpsk.level),
            phase.regenerative.eq(history(m, regenerative, "mode", Bpsk.latency - 1)[-1]),
            self.sample.eq(phase.sample),
        ]
        return m
