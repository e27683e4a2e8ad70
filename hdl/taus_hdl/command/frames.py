"""What passes between the blocks of the frame acceptor."""

from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from taus_models.commanding.codes import MAX_FRAME_BYTES

#: From a frame's last octet to its verdict, and from there to the FARM's outcome.
VERDICT_CLOCKS, OUTCOME_CLOCKS = 3, 1


class FrameOctets(wiring.Signature):
    """The octets of what may be a frame, before it is checked. `valid` lasts a clock.

    data   the octet
    count  the frame's octets before this clock, from 0 to 1,024; it stands until the frame's outcome
    first  this octet is the frame's first
    last   this octet is the frame's last
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "valid": Out(1),
                "data": Out(8),
                "count": Out(range(MAX_FRAME_BYTES + 1)),
                "first": Out(1),
                "last": Out(1),
            }
        )


class ValidFrames(wiring.Signature):
    """A strobe for each type of frame that has passed every check. They come 3 clocks apart or more.

    number  an AD frame's N(S), or the value of a Set V(R); it stands from 2 clocks before the strobe
    """

    def __init__(self) -> None:
        super().__init__({"ad": Out(1), "bd": Out(1), "unlock": Out(1), "set_vr": Out(1), "number": Out(8)})


class Events(wiring.Signature):
    """A strobe for each of these counters. The register map says what they count."""

    def __init__(self, *counters: str) -> None:
        super().__init__({name: Out(1) for name in counters})


class Room(wiring.Signature):
    """The state of the buffer.

    stored  all of the frame that was just checked is in it
    spare   it can keep a frame of any length, and then store another
    """

    def __init__(self) -> None:
        super().__init__({"stored": Out(1), "spare": Out(1)})
