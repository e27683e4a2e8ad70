"""All of a board that runs on its one clock. Bitstream and simulated board are made of this same Verilog."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.board.design import DOWN_DELAY_SAMPLES, UP_DELAY_SAMPLES
from taus_models.board.image import Image
from taus_models.board.registers import Source
from taus_models.board.selftest import SelfTest

from ..pipeline import history, staged
from ..transponder import Transponder
from .boot import BootRom
from .bridge import UartBridge
from .converters import AdcPath, DacPath
from .registers import BoardRegisters
from .uplink import SelfTestUplink

MODULE = "taus_board"
LEDS = ("carrier", "chip", "code", "epoch")
#: Long enough for a modest oscilloscope.
STROBE_CLOCKS = 8


def delay_samples(image: Image, iq: bool) -> float:
    """The calibrated delay from the stream `adc` to the stream `dac`, the core's included."""
    # Each path's last register is read as soon as it is written. The choice of the self-test is one more.
    registers = AdcPath.latency - 1 + DacPath.latency - 1 + image.selftest
    return image.options.delay_samples + registers + (0 if iq else DOWN_DELAY_SAMPLES + UP_DELAY_SAMPLES)


class BoardLogic(wiring.Component):
    """The core with its UART bridge, its converters' path and, in some images, the self-test.

    `adc` and `dac` hold each channel's code, channel 0 lowest. For each `adc_valid` there is a `dac_valid`,
    `latency` clocks later. `leds` shows the three locks, and a bit that changes at each epoch.
    """

    latency = 1 + Transponder.latency + 1

    def __init__(self, image: Image) -> None:
        self.image = image
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "adc_valid": In(1),
                "adc": In(image.adc_bits * image.channels),
                "dac_valid": Out(1),
                "dac": Out(image.dac_bits * image.channels),
                "leds": Out(len(LEDS)),
                "epoch": Out(1),
                "marker": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        image = self.image
        strobes = history(m, self.adc_valid, "strobes", self.latency)
        adc, dac = AdcPath(image.adc_bits, image.channels), DacPath(image.dac_bits, image.channels)
        m.submodules.bridge = bridge = UartBridge(round(image.clock_hz / image.baud), image.options.commands)
        m.submodules.registers = registers = BoardRegisters(image)
        m.submodules.adc = EnableInserter(strobes[0])(adc)
        m.submodules.core = core = Transponder(image.options)
        m.submodules.dac = EnableInserter(strobes[-2])(dac)

        wiring.connect(m, registers.core, core.bus)
        wiring.connect(m, registers.payload, core.payload)
        if image.options.commands:
            wiring.connect(m, core.commands, registers.commands)
        path = registers.path
        m.d.comb += [
            bridge.rx.eq(self.rx),
            self.tx.eq(bridge.tx),
            Cat(adc.codes).eq(self.adc),
            adc.iq.eq(path.iq),
            dac.iq.eq(path.iq),
            dac.sample.eq(core.downlink.sample),
            self.dac.eq(Cat(dac.codes)),
            self.dac_valid.eq(strobes[-1]),
            self.leds[:-1].eq(core.locks),
            self.epoch.eq(_stretched(m, core.epoch, "epoch")),
            self.marker.eq(_stretched(m, core.marker, "marker")),
        ]
        m.d.sync += self.leds[-1].eq(self.leds[-1] ^ core.epoch)

        listening = path.source == Source.CONVERTERS
        if not image.selftest:
            wiring.connect(m, bridge.bus, registers.bus)
            m.d.comb += core.uplink.sample.eq(adc.sample)
            m.d.sync += core.uplink.valid.eq(strobes[0] & listening)
            return m

        idle = Signal(init=1)
        m.d.sync += idle.eq(path.source != Source.SELFTEST)
        uplink = SelfTestUplink()
        m.submodules.uplink = ResetInserter(idle)(EnableInserter(strobes[0])(uplink))
        m.submodules.boot = boot = BootRom(SelfTest().writes(image.options, iq=image.channels > 1))
        wiring.connect(m, bridge.bus, boot.host)
        wiring.connect(m, boot.bus, registers.bus)
        m.d.comb += [
            boot.watch.eq(~idle),
            registers.boots.eq(boot.boots),
            uplink.delay.eq(registers.test_delay),
            uplink.offset.eq(registers.test_offset),
            uplink.signal.eq(registers.test_level.signal),
            uplink.noise.eq(registers.test_level.noise),
            core.uplink.sample.eq(staged(m, Mux(idle, adc.sample, uplink.sample), "chosen")),
        ]
        m.d.sync += core.uplink.valid.eq(strobes[0] & Mux(idle, listening, uplink.primed))
        return m


def _stretched(m: Module, strobe: Value, name: str) -> Value:
    """High for `STROBE_CLOCKS` from the clock after `strobe`."""
    count = Signal(STROBE_CLOCKS.bit_length(), name=f"{name}_count")
    with m.If(strobe):
        m.d.sync += count.eq(STROBE_CLOCKS)
    with m.Elif(count[-1]):
        m.d.sync += count.eq(count + 1)
    return count[-1]
