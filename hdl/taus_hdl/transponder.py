"""The core. Its top level is the block diagram."""

from typing import Any

from amaranth import Module, ResetInserter
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from taus_models.core.command_design import FIRST_CLCW
from taus_models.core.design import CODE_STEP_BITS, PHASE_BITS
from taus_models.core.options import BuildOptions

from .bus.registers import RegisterBus, RegisterFile
from .command.receiver import CommandReceiver
from .control.controller import Controller
from .receive.block_timer import BlockTimer
from .receive.carrier import Carrier
from .receive.front_end import FrontEnd
from .receive.ranging import NoRanging, Ranging
from .receive.spectrum import Spectrum
from .signatures.command import CommandBytes
from .signatures.samples import SampleStream
from .signatures.tracking import Locks, locks
from .signatures.transmit import FrameBytes
from .transmitter import Transmitter

#: With longer frames the core is a block RAM too large for an UP5K. With parity it is so in any case.
_ROOMY_FRAME_BYTES = 1792


class Transponder(wiring.Component):
    """A telemetry-ranging transponder.

    `uplink` takes up to one sample a clock, and `downlink` gives one for each, `latency` clocks later. Time
    is counted in samples, so gaps between them change nothing. `payload` moves only while samples do.

    With each downlink sample come the strobes `epoch` and `marker`, whose distance is τ_s to within a sample,
    and these:

    locks         of the carrier, the chips and the code
    carrier_step  2⁻³² cycles a sample, modulo a cycle
    code_step     2⁻³² chips a sample, under half a chip

    With the option `commands` it also has `bit_lock`, and gives the accepted frames on the stream `commands`.

    With `external_frames` it takes whole `frames`, which move only while samples do, and gives the packets on
    `measurements`. With both options there is also this, for the mission's framer:

    clcw          as of the last sample; bit 31 is sent first
    """

    latency = 2

    def __init__(self, options: BuildOptions | None = None) -> None:
        self.options = options or BuildOptions()
        ports = {
            "uplink": In(SampleStream()),
            "downlink": Out(SampleStream()),
            "payload": In(stream.Signature(8)),
            "bus": In(RegisterBus()),
            "locks": Out(Locks),
            "epoch": Out(1),
            "marker": Out(1),
            "carrier_step": Out(PHASE_BITS),
            "code_step": Out(CODE_STEP_BITS),
        }
        if self.options.commands:
            ports |= {"commands": Out(CommandBytes), "bit_lock": Out(1)}
        if self.options.external_frames:
            ports |= {"frames": In(FrameBytes), "measurements": Out(FrameBytes)}
        if self.options.external_frames and self.options.commands:
            ports["clcw"] = Out(32, init=FIRST_CLCW)
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.registers = registers = RegisterFile(self.options)
        restarting = ResetInserter(registers.restarts.receiver)
        m.submodules.front_end = front_end = FrontEnd()
        m.submodules.block_timer = block_timer = restarting(BlockTimer())
        short_of_ram = self.options.max_frame_bytes > _ROOMY_FRAME_BYTES and not self.options.memory_parity
        m.submodules.carrier = carrier = restarting(Carrier(table_in_logic=short_of_ram))
        m.submodules.ranging = ranging = restarting(NoRanging() if self.options.no_ranging else Ranging())
        m.submodules.controller = controller = Controller(self.options)
        m.submodules.transmitter = transmitter = Transmitter(self.options)

        # Each sample.
        connect(m, flipped(self.uplink), front_end.uplink)
        connect(m, front_end.samples, carrier.samples, block_timer.samples, transmitter.pace)
        connect(m, carrier.baseband, ranging.baseband)
        connect(m, carrier.tracking, transmitter.carrier)
        connect(m, ranging.tracking, transmitter.code)
        connect(m, flipped(self.payload), transmitter.payload)
        connect(m, transmitter.downlink, flipped(self.downlink))

        # Each block.
        connect(m, block_timer.blocks, carrier.blocks, ranging.blocks, controller.blocks)
        connect(m, controller.carrier, carrier.control)
        connect(m, controller.ranging, ranging.control)

        # The host.
        connect(m, flipped(self.bus), registers.bus)
        connect(m, registers.memory, controller.host)
        connect(m, registers.restarts, controller.restarts, transmitter.restarts)
        connect(m, registers.receive.front_end, front_end.registers)
        connect(m, registers.receive.block_timer, block_timer.registers)
        connect(m, registers.receive.carrier, carrier.registers)
        connect(m, registers.receive.ranging, ranging.registers)
        connect(m, registers.receive.controller, controller.registers)
        connect(m, registers.transmit, transmitter.registers)

        if self.options.wide_search:
            m.submodules.spectrum = spectrum = restarting(Spectrum())
            connect(m, carrier.baseband, spectrum.baseband)
            connect(m, block_timer.blocks, spectrum.blocks)
            connect(m, controller.spectrum, spectrum.control)
            connect(m, registers.receive.spectrum, spectrum.registers)

        if self.options.commands:
            m.submodules.command = command = CommandReceiver(self.options)
            connect(m, carrier.baseband, command.baseband)
            connect(m, carrier.tracking, command.carrier)
            connect(m, command.commands, flipped(self.commands))
            connect(m, command.control_field, transmitter.control_field)
            connect(m, block_timer.blocks, command.blocks)
            connect(m, controller.command, command.control)
            connect(m, registers.restarts, command.restarts)
            connect(m, registers.command, command.registers)
            m.d.sync += self.bit_lock.eq(command.locked)

        tick = front_end.samples.valid
        if self.options.external_frames:
            connect(m, flipped(self.frames), transmitter.frames)
            connect(m, transmitter.measurements, flipped(self.measurements))
        if "clcw" in self.signature.members:
            with m.If(tick):
                m.d.sync += self.clcw.eq(command.control_field.clcw)

        m.d.sync += [
            self.locks.eq(locks(carrier.tracking, ranging.tracking)),
            self.epoch.eq(ranging.tracking.epoch & tick),
            self.marker.eq(transmitter.timing.marker & tick),
            self.carrier_step.eq(carrier.tracking.step),
            self.code_step.eq(ranging.tracking.step),
        ]
        return m
