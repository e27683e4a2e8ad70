"""The first stage: all that is done to the samples before the carrier is taken out."""

from typing import Any

from amaranth import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import FULL_SCALE
from taus_models.core.stages import FRONT_END

from ..pipeline import staged
from ..signatures.registers import StageRegisters
from ..signatures.samples import SampleStream


class FrontEnd(wiring.Component):
    """Passes each sample on a clock later, with its strobe, and flags one that stands at full scale.

    That clock is no part of the `latency`, which counts samples.
    """

    latency = FRONT_END.latency

    registers: In(StageRegisters(FRONT_END))
    uplink: In(SampleStream())
    samples: Out(SampleStream())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sample = staged(m, self.uplink.sample, "sample")
        m.d.sync += self.samples.valid.eq(self.uplink.valid)
        m.d.sync += self.registers.clipped.eq(self.samples.valid & (_clipped(sample.i) | _clipped(sample.q)))
        m.d.comb += self.samples.sample.eq(sample)
        return m


def _clipped(value: Value) -> Value:
    return (value == FULL_SCALE) | (value == -FULL_SCALE - 1)
