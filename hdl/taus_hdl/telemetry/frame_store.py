"""Two frames: one arrives while the encoders read the one before."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from taus_models.core.options import MAX_FRAME_BYTES

from ..pipeline import ram, staged
from ..signatures.transmit import FrameBytes

BYTE_INDEX_BITS = ceil_log2(MAX_FRAME_BYTES)
#: From `StoredFrame.address` to its `bit`.
READ_LATENCY = 3


class StoredFrame(wiring.Signature):
    """An encoder's view of the frame. It may read in every clock.

    address  of a bit, from 0 for the highest of the first byte; `bit` follows READ_LATENCY clocks later
    """

    def __init__(self) -> None:
        super().__init__({"address": Out(BYTE_INDEX_BITS + 3), "bit": In(1)})


class FrameStore(wiring.Component):
    """From each `restart`, `stored` reads the frame that came since the restart before.

    `whole` tells that this frame ended in time, and had the right length.

    frame_bytes  the right length, up to `longest`
    """

    restart: In(1)
    frame_bytes: In(BYTE_INDEX_BITS)
    frames: In(FrameBytes)
    stored: In(StoredFrame())
    whole: Out(1)

    def __init__(self, longest: int) -> None:
        self._index_bits = ceil_log2(longest)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        frames, address, bits = self.frames, self.stored.address, self._index_bits
        read, write = ram(m, "frames", 8, 2 << bits)
        slot = Signal()
        count = Signal(BYTE_INDEX_BITS + 1)
        ended = Signal()
        with m.If(self.restart):
            m.d.sync += [slot.eq(~slot), count.eq(0), ended.eq(0)]
            m.d.sync += self.whole.eq(ended & (count == self.frame_bytes))
        with m.Elif(frames.valid):
            m.d.sync += [count.eq(count + 1), ended.eq(frames.payload.last)]

        byte, place = staged(m, read.data, "byte"), staged(m, address[:3], "place", READ_LATENCY - 1)
        m.d.comb += [
            frames.ready.eq(1),
            write.en.eq(frames.valid),
            write.addr.eq(Cat(count[:bits], slot)),
            write.data.eq(frames.payload.data),
            read.addr.eq(Cat(address[3:][:bits], ~slot)),
            self.stored.bit.eq(staged(m, byte[::-1].bit_select(place, 1), "chosen")),
        ]
        return m
