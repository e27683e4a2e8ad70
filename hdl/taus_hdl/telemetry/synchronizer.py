"""From a block's bytes to the bits that are sent: the marker, and then the block, randomized."""

from collections.abc import Sequence
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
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

    With `others` it has two more ports:

    choice      0 for `marker`, and from 1 for the others
    blank       0, 1, 0, 1 … is sent in the marker's place
    """

    def __init__(self, marker: bytes, others: Sequence[bytes] = ()) -> None:
        self._markers = [Cat(Const(byte, 8)[::-1] for byte in each) for each in (marker, *others)]
        ports = {"randomizer": In(2), "block": In(stream.Signature(1)), "bits": Out(BlockBits)}
        if others:
            ports |= {"choice": In(range(len(self._markers))), "blank": In(1)}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits, block = self.bits, self.block
        place = Signal(range(max(map(len, self._markers))))
        in_block = Signal()
        marker_bit, ends_marker = self._marker(m, place)
        with m.If(~bits.valid):
            m.d.sync += bits.valid.eq(1)
            with m.If(in_block):
                m.d.sync += bits.payload.eq(block.payload & block.valid ^ self._randomize(m))
            with m.Else():
                m.d.sync += bits.payload.eq(marker_bit)
                m.d.sync += [place.eq(place + 1), in_block.eq(ends_marker)]
        with m.Elif(bits.ready):
            m.d.sync += bits.valid.eq(0)
        m.d.comb += block.ready.eq(~bits.valid & in_block)
        return m

    def _marker(self, m: Module, place: Value) -> tuple[Value, Value]:
        """The marker's bit at `place`, and whether it is the last."""
        bits = [Const.cast(marker).bit_select(place, 1) for marker in self._markers]
        ends = [place == len(marker) - 1 for marker in self._markers]
        if len(self._markers) == 1:
            return bits[0], ends[0]
        last = Signal()  # a clock late, which is as long as `place` rests before each bit
        m.d.sync += last.eq(Array(ends)[self.choice])
        return Mux(self.blank, place[0], Array(bits)[self.choice]), last

    def _randomize(self, m: Module) -> Value:
        """The next bit of the chosen sequence."""
        chosen = []
        for name, ((degree, *taps), start) in _RANDOMIZERS.items():
            state = Signal(degree, name=f"{name}_randomizer", init=start)
            m.d.sync += state.eq(Cat(state[1:], Cat(state[tap] for tap in taps).xor()))
            chosen.append(state[0] & (self.randomizer == RANDOMIZERS.index(name)))
        return Cat(chosen).any()
