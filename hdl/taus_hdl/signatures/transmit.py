"""The symbol timer's beat, and the streams from the measurement to the modulator.

Each stream is pulled by the stage after it, and in the end by the symbol timer. At `Timing.restart` every
stream drops what it still holds. So a frame of the wrong length, or an upset, cannot move the next marker.
"""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import Out

from taus_models.core.design import PERIOD_FRACTION_BITS, PERIOD_WHOLE_BITS
from taus_models.ranging.field import LEVEL_PART_BITS, VALUE_BITS

from .tracking import Locks

#: A span of time in samples.
Span = data.StructLayout({"fraction": PERIOD_FRACTION_BITS, "whole": PERIOD_WHOLE_BITS})

#: Without `present`, only `dropped` counts. `age` is in frames; `value` is η in 16.24 or a phase in 20.20.
Measurement = data.StructLayout({"present": 1, "dropped": 1, "sequence": 8, "age": 16, "value": VALUE_BITS})

#: A frame's bytes, of which the `last` is marked.
FrameBytes = stream.Signature(data.StructLayout({"data": 8, "last": 1}))
#: The marker and the block after it, a bit at a time.
BlockBits = stream.Signature(1)
#: Channel symbols. A 1 is sent as +.
Symbols = stream.Signature(1)


class Timing(wiring.Signature):
    """`edge`: a symbol starts in this sample. `marker`: so does a frame. `restart` follows it by a sample.

    until         from this sample to the next edge, in 17.32 samples
    symbols_left  from that edge to a marker edge, 0 to 65,534
    """

    def __init__(self) -> None:
        super().__init__(
            {"until": Out(Span), "symbols_left": Out(16), "edge": Out(1), "marker": Out(1), "restart": Out(1)}
        )


class Report(wiring.Signature):
    """What the next frame says of ranging. `valid` lasts a sample; the rest holds until the next marker.

    frame        markers since the first, modulo 256
    locks        as they stood at the last marker
    level_part   the top of the level there in an even frame, and its bottom in an odd one
    measurement  a code phase if `code_phase` is set, and else η
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "valid": Out(1),
                "frame": Out(8),
                "locks": Out(Locks),
                "level_part": Out(LEVEL_PART_BITS),
                "code_phase": Out(1),
                "measurement": Out(Measurement),
            }
        )


class Lead(wiring.Signature):
    """Set by a block coder that needs a whole frame before it can send, and so sends each a frame later."""

    def __init__(self) -> None:
        super().__init__({"frame_ahead": Out(1)})
