"""The stage that makes downlink samples of channel symbols."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.stages import CONVENTIONAL, SUBCARRIER

from ..pipeline import history
from ..signatures.registers import StageRegisters
from ..signatures.samples import Sample
from ..signatures.tracking import CarrierTracking, CodeTracking
from ..signatures.transmit import Symbols, Timing
from .bpsk import Bpsk
from .phase_modulator import PhaseModulator
from .subcarrier import SineSubcarrier, SquareSubcarrier


class Modulator(wiring.Component):
    """BPSK, on any subcarrier, through the phase modulator if that is built.

    A change of mode waits for a marker. The option `subcarrier` adds the port `subcarrier_registers`.

    sample  converter steps, within ±2047
    """

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        ports = {
            "registers": In(StageRegisters(CONVENTIONAL)),
            "timing": In(Timing()),
            "symbols": In(Symbols),
            "carrier": In(CarrierTracking()),
            "code": In(CodeTracking()),
            "sample": Out(Sample),
        }
        if options.subcarrier:
            ports["subcarrier_registers"] = In(StageRegisters(SUBCARRIER))
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bpsk = bpsk = Bpsk(self._options.subcarrier)
        wiring.connect(m, wiring.flipped(self.timing), bpsk.timing)
        wiring.connect(m, wiring.flipped(self.symbols), bpsk.symbols)
        if not self._options.phase_modulator:
            m.d.comb += self.sample.i.eq(bpsk.level)
            return m

        m.submodules.phase = phase = PhaseModulator(self._options)
        wiring.connect(m, wiring.flipped(self.registers), phase.registers)
        wiring.connect(m, wiring.flipped(self.carrier), phase.carrier)
        wiring.connect(m, wiring.flipped(self.code), phase.code)
        level = self._add_subcarriers(m, bpsk, phase) if self._options.subcarrier else bpsk.level
        m.d.comb += [
            phase.level.eq(level),
            phase.regenerative.eq(self._from_marker(m, self.registers.regenerative, "regenerative")),
            self.sample.eq(phase.sample),
        ]
        return m

    def _add_subcarriers(self, m: Module, bpsk: Bpsk, phase: PhaseModulator) -> Value:
        """Gives the level with the sine's sign."""
        registers = self.subcarrier_registers
        m.submodules.square = square = SquareSubcarrier()
        m.submodules.sine = sine = SineSubcarrier()
        for block in (square, sine):
            wiring.connect(m, wiring.flipped(registers), block.registers)
            wiring.connect(m, wiring.flipped(self.timing), block.timing)
        wiring.connect(m, square.turns, bpsk.turns)
        m.d.comb += [
            phase.index.eq(sine.index),
            phase.residual.eq(self._from_marker(m, registers.modulation.residual, "residual")),
        ]
        # A level is 0 or odd, and an odd number is negated by inverting its upper bits.
        odd, upper = bpsk.level[0], bpsk.level[1:]
        return Cat(odd, upper ^ (sine.negative & odd).replicate(len(upper)))

    def _from_marker(self, m: Module, flag: Value, name: str) -> Value:
        """`flag` as it stood at the last marker, in step with BPSK's level."""
        held = Signal(name=name)
        with m.If(self.timing.marker):
            m.d.sync += held.eq(flag)
        return history(m, held, f"{name}_since", Bpsk.latency - 1)[-1]
