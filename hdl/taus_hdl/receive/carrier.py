"""The stage that takes the carrier out."""

from typing import Any

from amaranth import EnableInserter, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.stages import CARRIER

from ..signatures.control import Blocks, CarrierControl
from ..signatures.registers import StageRegisters
from ..signatures.samples import Arms, Baseband, SampleStream
from ..signatures.tracking import CarrierTracking
from .dc import DcRemover
from .mixer import Mixer
from .sums import running_sum


class Carrier(wiring.Component):
    """Takes out the DC offset, mixes down to `baseband`, and sums its arms for the controller."""

    latency = CARRIER.latency

    registers: In(StageRegisters(CARRIER))
    samples: In(SampleStream())
    blocks: In(Blocks())
    control: In(CarrierControl())
    baseband: Out(Baseband())
    tracking: Out(CarrierTracking())

    def __init__(self, table_in_logic: bool = False) -> None:
        self._table_in_logic = table_in_logic
        super().__init__()

    def elaborate(self, platform: Any) -> Any:
        m = Module()
        m.submodules.dc = dc = DcRemover()
        m.submodules.mixer = mixer = Mixer(self._table_in_logic)
        control, tracking, ended = self.control, self.tracking, self.blocks.ended
        with m.If(ended[0]):
            m.d.sync += [
                tracking.step.eq(control.step),
                tracking.turnaround_step.eq(control.turnaround_step),
                tracking.locked.eq(control.locked),
                dc.learn.eq(control.learn_dc),
                dc.forget.eq(control.forget_dc),
            ]
        m.d.comb += [
            dc.sample.eq(self.samples.sample),
            mixer.sample.eq(dc.centred),
            mixer.step.eq(tracking.step),
            self.baseband.valid.eq(self.samples.valid),
            self.baseband.arms.eq(mixer.arms),
            self.registers.carrier_lock.eq(tracking.locked),
        ]
        for arm in Arms.members:
            total = running_sum(m, arm, mixer.arms[arm], ended[self.latency + 1])
            m.d.comb += control.sums[arm].eq(total)
        return EnableInserter(self.samples.valid)(m)
