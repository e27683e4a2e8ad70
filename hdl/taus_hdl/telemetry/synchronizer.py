"""From a block's bytes to the bits that are sent: the marker, and then the block, randomized."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.stages import RANDOMIZERS

from ..signatures.transmit import BlockBits, FrameBytes

#: Each randomizer's polynomial, by the powers of x in it, and its first bits, the earliest in bit 0.
_RANDOMIZERS = {"short": ((8, 7, 5, 3, 0), 0xFF), "long": ((17, 14, 0), 0b1_1000_1110_0011_1000)}


class Serializer(wiring.Component):
    """Each byte as bits, the highest first. It waits a clock between bytes."""

    bytes: In(FrameBytes)
    bits: Out(stream.Signature(1))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        byte = Signal(8, reset_less=True)
        sent = Signal(range(8))
        with m.If(~self.bits.valid):
            m.d.sync += [byte.eq(self.bytes.payload.data), self.bits.valid.eq(self.bytes.valid)]
        with m.Elif(self.bits.ready):
            m.d.sync += [byte.eq(byte << 1), sent.eq(sent + 1), self.bits.valid.eq(~sent.all())]
        m.d.comb += [self.bytes.ready.eq(~self.bits.valid), self.bits.payload.eq(byte[-1])]
        return m


class Synchronizer(wiring.Component):
    """After each reset: `marker`, of any length, and then `block` with the randomizer added.

    Each bit stands two clocks after the last was taken. It never waits for the block: a bit that is late, or
    past the block's end, counts as 0.

    randomizer  0 none, 1 short, 2 long
    """

    randomizer: In(2)
    block: In(stream.Signature(1))
    bits: Out(BlockBits)

    def __init__(self, marker: bytes) -> None:
        self._marker = Cat(Const(byte, 8)[::-1] for byte in marker)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits, block = self.bits, self.block
        place = Signal(range(len(self._marker)))
        in_block = Signal()
        with m.If(~bits.valid):
            m.d.sync += bits.valid.eq(1)
            with m.If(in_block):
                m.d.sync += bits.payload.eq(block.payload & block.valid ^ self._randomize(m))
            with m.Else():
                m.d.sync += bits.payload.eq(Const.cast(self._marker).bit_select(place, 1))
                m.d.sync += [place.eq(place + 1), in_block.eq(place == len(self._marker) - 1)]
        with m.Elif(bits.ready):
            m.d.sync += bits.valid.eq(0)
        m.d.comb += block.ready.eq(~bits.valid & in_block)
        return m

    def _randomize(self, m: Module) -> Value:
        """The next bit of the chosen sequence."""
        chosen = []
        for name, ((degree, *taps), start) in _RANDOMIZERS.items():
            state = Signal(degree, name=f"{name}_randomizer", init=start)
            m.d.sync += state.eq(Cat(state[1:], Cat(state[tap] for tap in taps).xor()))
            chosen.append(state[0] & (self.randomizer == RANDOMIZERS.index(name)))
        return Cat(chosen).any()
