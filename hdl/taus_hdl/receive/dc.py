"""Takes the converter's DC offset out."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import DC_FRACTION_BITS, DC_SHIFT

from ..pipeline import saturate
from ..signatures.samples import FineSample, Sample


class DcRemover(wiring.Component):
    """centred = sample − offset. While it is to `learn`, offset += centred / 2¹⁹; `forget` clears it.

    A sample of 0 in both arms stays 0. Else a muted converter would leave minus the offset, as a line.

    sample   converter steps, −2048 to 2047
    centred  1/16 of a step, saturated at the same size
    """

    latency = 1

    sample: In(Sample)
    learn: In(1)
    forget: In(1)
    centred: Out(FineSample)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for arm in Sample.members:
            centred = self.centred[arm]
            offset = Signal(signed(len(centred) + DC_SHIFT), name=f"offset_{arm}")
            difference = self.sample[arm].shift_left(DC_FRACTION_BITS) - offset.shift_right(DC_SHIFT)
            m.d.sync += centred.eq(Mux(self.sample.as_value().any(), saturate(difference, len(centred)), 0))
            with m.If(self.forget):
                m.d.sync += offset.eq(0)
            with m.Elif(self.learn):
                m.d.sync += offset.eq(offset + centred)
        return m
