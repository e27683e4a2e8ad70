"""The stage that regenerates the ranging code, and correlates the baseband with it."""

from typing import Any

from amaranth import EnableInserter, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.stages import CARRIER, RANGING

from ..pipeline import history, staged
from ..signatures.control import LANES, Blocks, RangingControl
from ..signatures.registers import StageRegisters
from ..signatures.samples import Baseband
from ..signatures.tracking import CodeTracking
from .code_generator import CodeGenerator
from .correlator import Correlator
from .fold import Fold
from .reference import Reference

#: From a chip's first input sample until the correlator ends the chip before it.
_TO_CHIPS = CARRIER.latency + Correlator.chip_latency


class Ranging(wiring.Component):
    """The code NCO keeps time with the input, and its reference meets `baseband` as late as that comes."""

    registers: In(StageRegisters(RANGING))
    baseband: In(Baseband())
    blocks: In(Blocks())
    control: In(RangingControl())
    tracking: Out(CodeTracking())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        registers, control, tracking, ended = self.registers, self.control, self.tracking, self.blocks.ended
        generator, reference, correlator = CodeGenerator(), Reference(), Correlator()
        each_sample = EnableInserter(self.baseband.valid)
        m.submodules.generator = each_sample(generator)
        m.submodules.reference = each_sample(reference)
        m.submodules.correlator = each_sample(correlator)
        m.submodules.fold = fold = Fold()

        freezing, frozen = Signal(LANES), Signal(LANES)
        with m.If(self.baseband.valid):
            with m.If(ended[0]):
                m.d.sync += [
                    tracking.step.eq(control.step),
                    tracking.chip_locked.eq(control.chip_locked),
                    tracking.locked.eq(control.code_locked),
                    tracking.level.eq(control.level),
                    freezing.eq(control.frozen),
                ]
            with m.If(ended[_TO_CHIPS]):
                m.d.sync += frozen.eq(freezing)
            start = history(m, generator.start, "starts", CARRIER.latency)[-1]
            clock = staged(m, generator.chips.clock, "clock", CARRIER.latency - generator.chips_latency)
            origins = staged(m, generator.origins, "origins", _TO_CHIPS - generator.origins_latency)

        wiring.connect(m, wiring.flipped(control.bins), fold.bins)
        m.d.comb += [
            generator.step.eq(tracking.step),
            generator.code.eq(registers.code),
            generator.slips.eq(control.slips),
            generator.load.eq(ended[0]),
            tracking.phase.eq(generator.phase),
            tracking.start.eq(generator.start),
            tracking.epoch.eq(generator.epoch & tracking.locked),
            tracking.chips.eq(generator.chips),
        ]
        m.d.comb += [
            reference.phase.eq(generator.phase),
            reference.chips.eq(generator.chips),
            reference.dither.eq(self.blocks.place),
            reference.whole_code.eq(tracking.locked),
            reference.square.eq(registers.square),
        ]
        m.d.comb += [
            correlator.quadrature.eq(self.baseband.arms.quadrature),
            correlator.slope.eq(reference.slope),
            correlator.weight.eq(reference.weight),
            correlator.clock.eq(clock),
            correlator.start.eq(start),
            correlator.ended.eq(ended[CARRIER.latency :]),
            control.sums.eq(correlator.sums),
        ]
        m.d.comb += [
            fold.chip_ends.eq(correlator.chip_ends & self.baseband.valid),
            fold.skip.eq(frozen | correlator.chip_is_short.replicate(LANES)),
            fold.origins.eq(origins),
            fold.soft.eq(correlator.soft),
        ]
        m.d.comb += [registers.chip_lock.eq(tracking.chip_locked), registers.code_lock.eq(tracking.locked)]
        return m


class NoRanging(Ranging):
    """Its place in a core without ranging. The controller finds no range clock in sums that stay 0."""

    def elaborate(self, platform: Any) -> Module:
        return Module()
