"""The core. Its top level is the block diagram."""

from typing import Any

from amaranth import EnableInserter, Module, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import FULL_SCALE
from taus_models.core.options import BuildOptions

from .bus.registers import RegisterBus, RegisterFile
from .control.controller import Controller
from .control.controls import Locks
from .pipeline import SampleStream, staged
from .receive.receiver import Receiver
from .transmit.transmitter import Transmitter


class Transponder(wiring.Component):
    """A telemetry-ranging transponder.

    `uplink` takes up to one sample a clock, and `downlink` gives one for each, `latency` clocks later. Time
    is counted in samples, so gaps between them change nothing. `payload` moves only while samples do.

    With each downlink sample come the `locks`, the strobes `epoch` and `marker`, whose distance is τ_s to
    within a sample, and the two NCO steps, in 2⁻³² cycles and chips a sample.
    """

    latency = 2

    uplink: In(SampleStream())
    downlink: Out(SampleStream())
    payload: In(stream.Signature(8))
    bus: In(RegisterBus())
    locks: Out(Locks)
    epoch: Out(1)
    marker: Out(1)
    carrier_step: Out(32)
    code_step: Out(31)

    def __init__(self, options: BuildOptions | None = None) -> None:
        self.options = options or BuildOptions()
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        tick = Signal()
        m.d.sync += [tick.eq(self.uplink.valid), self.downlink.valid.eq(tick)]
        sample = staged(m, self.uplink.sample, "sample")

        registers, receiver = RegisterFile(self.options), Receiver()
        controller, transmitter = Controller(self.options), Transmitter(self.options)
        m.submodules.registers = registers
        m.submodules.receiver = ResetInserter(registers.restart_receiver)(receiver)
        m.submodules.controller = controller
        m.submodules.transmitter = ResetInserter(registers.restart_transmitter)(
            EnableInserter(tick)(transmitter)
        )

        wiring.connect(m, wiring.flipped(self.bus), registers.bus)
        wiring.connect(m, registers.memory, controller.host)
        wiring.connect(m, controller.bins, receiver.bins)
        wiring.connect(m, receiver.tracking, transmitter.tracking)
        settings, tracking = registers.settings, receiver.tracking
        m.d.comb += [
            receiver.tick.eq(tick),
            receiver.sample.eq(sample),
            receiver.block_last.eq(settings.block_last),
            receiver.code.eq(settings.ranging_code.code),
            receiver.square.eq(settings.ranging_code.square),
            receiver.controls.eq(controller.controls),
            controller.start.eq(receiver.block_done),
            controller.sums.eq(receiver.sums),
            controller.restart.eq(registers.restart_receiver),
            controller.changed.eq(registers.changed),
            transmitter.settings.eq(settings),
            transmitter.payload.payload.eq(self.payload.payload),
            transmitter.payload.valid.eq(self.payload.valid),
            self.payload.ready.eq(transmitter.payload.ready & tick & ~registers.restart_transmitter),
            self.downlink.sample.eq(transmitter.sample),
            registers.status.eq(tracking.locks),
            registers.measurement.eq(transmitter.latest),
            registers.faults.clipped.eq(
                staged(m, tick & (_clipped(sample.i) | _clipped(sample.q)), "clipped")
            ),
            registers.faults.dropped.eq(transmitter.drops),
            registers.faults.overrun.eq(controller.overrun),
            registers.faults.upset.eq(controller.upset),
            registers.faults.corrupt.eq(controller.corrupt),
        ]
        m.d.sync += [
            self.locks.eq(tracking.locks),
            self.epoch.eq(tracking.epoch & tick),
            self.marker.eq(transmitter.marker & tick),
            self.carrier_step.eq(tracking.carrier_step),
            self.code_step.eq(tracking.code_step),
        ]
        return m


def _clipped(value: Any) -> Any:
    return (value == FULL_SCALE) | (value == -FULL_SCALE - 1)
