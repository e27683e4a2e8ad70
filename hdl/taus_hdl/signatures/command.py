"""Between the stages of the command receiver, and from it to the framer and the host.

The demodulator keeps time with the samples. The stages after it run on every clock, and have finished with
each symbol before the next can come. What the telemetry shows of them changes only with a symbol, so that
gaps between samples change no result.
"""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import Out

from taus_models.core.command_design import CONFIDENCE_BITS

#: Accepted frames, whole and with their header and CRC. The `last` byte of each is marked.
CommandBytes = stream.Signature(data.StructLayout({"data": 8, "last": 1}))
#: FARM-1's variables: V(R), the count of B frames modulo 4, and the three flags.
FarmState = data.StructLayout({"expected": 8, "b_count": 2, "retransmit": 1, "wait": 1, "lockout": 1})


class CommandSymbols(wiring.Signature):
    """`valid` lasts a clock, and the rest holds until the next. Symbols come with or without lock.

    bit         the hard decision, in either polarity unless the link is NRZ-M
    confidence  the size of the symbol's sum; its mean is from 6, in strong noise, to 31
    locked      the demodulator's lock, with this symbol counted
    """

    def __init__(self) -> None:
        super().__init__(
            {"valid": Out(1), "bit": Out(1), "confidence": Out(CONFIDENCE_BITS), "locked": Out(1)}
        )


class Octets(wiring.Signature):
    """What a CLTU holds, corrected and derandomized, fill included. Each strobe lasts a clock.

    started    a start sequence was found
    data       the next octet; it comes with `valid`, and holds until the one after
    corrected  errors were corrected in a codeword
    ended      the CLTU is over, at a rejected codeword or a loss of lock; it follows its last octet as an
               octet would, and comes once for each `started`, before the next
    """

    def __init__(self) -> None:
        super().__init__(
            {"started": Out(1), "valid": Out(1), "data": Out(8), "corrected": Out(1), "ended": Out(1)}
        )


class ControlField(wiring.Signature):
    """For the telemetry frames. It changes only in a clock that has a sample.

    clcw  its first bit is bit 31
    """

    def __init__(self) -> None:
        super().__init__({"clcw": Out(32)})
