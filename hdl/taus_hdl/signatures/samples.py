"""Streams that stand for real time, and so have a strobe but no back-pressure."""

from amaranth import signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from taus_models.core.design import ARM_BITS, DC_FRACTION_BITS, SAMPLE_BITS

Sample = data.StructLayout({"i": signed(SAMPLE_BITS), "q": signed(SAMPLE_BITS)})
#: A sample with fraction bits.
FineSample = data.StructLayout(dict.fromkeys("iq", signed(SAMPLE_BITS + DC_FRACTION_BITS)))
Arms = data.StructLayout({"in_phase": signed(ARM_BITS), "quadrature": signed(ARM_BITS)})


class SampleStream(wiring.Signature):
    """Samples with a strobe.

    sample  I and Q in converter steps, −2048 to 2047
    """

    def __init__(self) -> None:
        super().__init__({"valid": Out(1), "sample": Out(Sample)})


class Baseband(wiring.Signature):
    """The carrier-corrected stream. Any number of stages may take it.

    It moves on with each input sample, and holds the arms of the sample `CARRIER.latency` before. In lock the
    residual carrier is on `in_phase`, and all that modulates its phase is on `quadrature`.

    arms  127/16 of a converter step, within ±23,100
    """

    def __init__(self) -> None:
        super().__init__({"valid": Out(1), "arms": Out(Arms)})
