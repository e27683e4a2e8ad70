"""The sequencer with the control program, and its ports."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.stages import CONTROLLER

from ..sequencer.isa import WORD_BITS, Input, Output
from ..sequencer.sequencer import HostPort, Sequencer
from ..signatures.control import Blocks, CarrierControl, CommandControl, RangingControl, SpectrumControl
from ..signatures.registers import Restarts, StageRegisters
from .budget import budget
from .firmware import compile_firmware
from .words import Controls, Sink, Source


class Controller(wiring.Component):
    """When a block is `done` it reads each stage's sums and steers it, before the next block ends.

    A restart of the receiver returns it to the carrier search.
    """

    registers: In(StageRegisters(CONTROLLER))
    restarts: In(Restarts())
    host: In(HostPort())
    blocks: In(Blocks())
    carrier: Out(CarrierControl())
    ranging: Out(RangingControl())
    spectrum: Out(SpectrumControl())
    command: Out(CommandControl())

    def __init__(self, options: BuildOptions) -> None:
        self._image = compile_firmware(options)
        self._parity = options.memory_parity
        budget(self._image)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sequencer = sequencer = Sequencer(self._image, len(Source), len(Sink), self._parity)
        wiring.connect(m, wiring.flipped(self.host), sequencer.host)
        carrier, ranging, restart = self.carrier, self.ranging, self.restarts.receiver
        controls = Signal(Controls)
        fresh = Signal(init=1)
        changed = Signal(init=1)
        sources = {
            Source.CARRIER_I: carrier.sums.in_phase,
            Source.CARRIER_Q: carrier.sums.quadrature,
            Source.CLOCK: ranging.sums.clock,
            Source.TIMING: ranging.sums.timing,
            Source.BIN_0: ranging.bins.values[0],
            Source.BIN_1: ranging.bins.values[1],
            Source.FRESH: _flag(fresh),
            Source.CHANGED: _flag(changed),
            Source.PEAK: self.spectrum.peak,
            Source.PEAK_BIN: self.spectrum.bin,
            Source.COMMANDED: _flag(self.command.taken),
            Source.BIT_LOCK: _flag(self.command.bit_lock),
        }
        m.d.comb += [
            sequencer.inputs[source - Input.FIRST_FREE].eq(value) for source, value in sources.items()
        ]
        writes = {sink: sequencer.strobes[sink - Output.FIRST_FREE] for sink in Sink}

        for name in Controls.members:
            with m.If(restart):
                m.d.sync += controls[name].eq(0)
            with m.Elif(writes[Sink[name.upper()]]):
                m.d.sync += controls[name].eq(sequencer.data)
        m.d.sync += [
            fresh.eq(restart | fresh & ~writes[Sink.CLEAR_FRESH]),
            changed.eq(self.restarts.changed | changed & ~writes[Sink.CLEAR_CHANGED]),
        ]
        m.d.comb += [
            sequencer.start.eq(self.blocks.done & ~restart),
            ranging.bins.address.eq(sequencer.data),
            ranging.bins.select.eq(writes[Sink.BIN_ADDRESS]),
            ranging.bins.clear.eq(writes[Sink.CLEAR_BIN]),
            self.registers.overrun.eq(sequencer.overrun),
            self.registers.upset.eq(sequencer.upset),
            self.registers.corrupt.eq(writes[Sink.CORRUPT]),
        ]
        m.d.comb += [
            carrier.step.eq(controls.carrier_step),
            carrier.turnaround_step.eq(controls.turnaround_step),
            carrier.locked.eq(controls.flags.locks.carrier),
            carrier.learn_dc.eq(controls.modes.learn_dc),
            carrier.forget_dc.eq(controls.modes.forget_dc),
            self.spectrum.start.eq(controls.modes.scan),
            self.spectrum.apart.eq(controls.modes.scan_apart),
            self.command.step.eq(controls.command_step),
            ranging.step.eq(controls.code_step),
            ranging.slips.eq(controls.flags.slips),
            ranging.frozen.eq(controls.flags.frozen),
            ranging.chip_locked.eq(controls.flags.locks.chip),
            ranging.code_locked.eq(controls.flags.locks.code),
            ranging.level.eq(controls.level),
        ]
        return m


def _flag(bit: Value) -> Value:
    """The program's flags are words that are negative when set."""
    return bit << WORD_BITS - 1
