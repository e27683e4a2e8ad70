"""A block coder that works a frame ahead, as a turbo or LDPC coder must: it sends each frame backwards.

It is no part of the core. It shows that the stages round it have room for one, and for its longer marker.
"""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring

from taus_hdl.pipeline import history, ram
from taus_hdl.telemetry import block_coder as gateware
from taus_models.core.configure import Configuration
from taus_models.core.options import BuildOptions
from taus_models.transponder.signatures import Bits
from taus_models.transponder.telemetry import block_coder as model

#: As long as that of the turbo code of rate 1/6.
MARKER = bytes(range(0x0B, 0xFB, 10))
_LONGEST_FRAME = 63


class BackwardsModel(model.BlockCoder):
    frame_ahead = True

    def __init__(self, configuration: Configuration) -> None:
        super().__init__(configuration, MARKER)
        self._held: bytes | None = None

    def encode(self, frame: bytes) -> Bits:
        before, self._held = self._held or bytes(len(frame)), frame
        return super().encode(before[::-1])


class Backwards(gateware.BlockCoder):
    def __init__(self, options: BuildOptions) -> None:
        super().__init__(options, MARKER)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sender = sender = gateware.BlockCoder(self._options, self._marker)
        wiring.connect(m, wiring.flipped(self.registers), sender.registers)
        wiring.connect(m, wiring.flipped(self.timing), sender.timing)
        wiring.connect(m, sender.bits, wiring.flipped(self.bits))
        slot, stored, left = Signal(), Signal(range(_LONGEST_FRAME + 1)), Signal(range(_LONGEST_FRAME + 1))
        read, write = ram(m, "frames", 8, 2 << len(stored))
        sent = sender.frames.valid & sender.frames.ready
        m.d.comb += [
            self.lead.frame_ahead.eq(1),
            self.frames.ready.eq(1),
            write.en.eq(self.frames.valid),
            write.addr.eq(Cat(stored, slot)),
            write.data.eq(self.frames.payload.data),
            read.addr.eq(Cat((left - 1)[: len(left)], ~slot)),
            sender.frames.payload.data.eq(read.data),
            sender.frames.payload.last.eq(left == 1),
        ]
        moved = history(m, self.timing.restart | sent, "moved", 1)[1]
        m.d.comb += sender.frames.valid.eq((left != 0) & ~moved)
        m.d.sync += [stored.eq(stored + self.frames.valid), left.eq(left - sent)]
        with m.If(self.timing.restart):
            m.d.sync += [slot.eq(~slot), stored.eq(0), left.eq(stored)]
        return m
