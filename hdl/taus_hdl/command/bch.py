"""CLTUs of the BCH (63, 56) code: the search for the start sequence, and a Meggitt decoder."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.commanding.codes import BCH_CODEWORD_BYTES, BCH_DATA_BYTES, BCH_START

from ..pipeline import history, staged
from ..signatures.command import CommandSymbols, Octets
from .randomizer import Randomizer

_START_BITS = 8 * len(BCH_START)
#: The generator is (x + 1)(x⁶ + x + 1). The first factor tells an odd number of errors from an even one, and
#: the second tells where a single error is. These are the second's degree and lower terms.
_LOCATOR_BITS, _LOCATOR_TAPS = 6, 0b11
_LUT_INPUTS = 4
#: Clocks from a symbol until the buffer holds it and has been compared with the start sequence.
_VERDICT_CLOCKS = 4


def _several(bits: Value) -> Value:
    return Cat(bits[n] & bits[:n].any() for n in range(1, len(bits))).any()


class BchDecoder(wiring.Component):
    """A codeword's octets come 8 clocks apart, the last 62 clocks after its filler bit.

    A start sequence counts only if all of it came in lock, and after the last CLTU's end. With `detect` no
    error is allowed in it or in a codeword, and else one.
    """

    detect: In(1)
    randomized: In(1)
    symbols: In(CommandSymbols())
    octets: Out(Octets())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        symbols, octets = self.symbols, self.octets
        m.submodules.randomizer = randomizer = Randomizer()
        # One buffer is the search's window, holds a codeword's data, and gathers the octets as they leave.
        buffer = Signal(8 * BCH_DATA_BYTES)
        # One count goes through a codeword as it comes, and again as it leaves. In the search it stops at 16.
        place = Signal(range(8 * BCH_CODEWORD_BYTES))
        locator, odd = Signal(_LOCATOR_BITS), Signal()
        is_open, inverted, leaving, step = Signal(), Signal(), Signal(), Signal()
        in_parity, at_filler, window_full = place[3:] == BCH_DATA_BYTES, place.all(), place[4]

        m.d.sync += step.eq(symbols.valid | leaving)
        # The filler bit is taken as 0, so an error in the first bit leaves x⁶³ = 1, and each later one comes
        # to 1 in its turn.
        arriving = staged(m, (symbols.bit ^ inverted ^ in_parity) & ~at_filler, "arriving") & ~leaving
        mended = buffer[-1] ^ inverted ^ (locator == 1) ^ (randomizer.bit & self.randomized)
        with m.If(step):
            m.d.sync += locator.eq(Cat(arriving, locator[:-1]) ^ Mux(locator[-1], _LOCATOR_TAPS, 0))
            m.d.sync += odd.eq(odd ^ arriving)
            with m.If(~in_parity):
                m.d.sync += buffer.eq(Cat(Mux(leaving, mended, symbols.bit), buffer))
            with m.If(is_open | ~window_full):
                m.d.sync += place.eq(place + 1)
        m.d.comb += [randomizer.restart.eq(~is_open), randomizer.step.eq(leaving & ~in_parity)]

        gathered = history(m, leaving & place[:3].all() & ~in_parity, "gathered", 1)[1]
        m.d.sync += octets.valid.eq(gathered)
        with m.If(gathered):
            m.d.sync += octets.data.eq(buffer[:8])
        with m.If(leaving & at_filler):
            m.d.sync += [leaving.eq(0), step.eq(0)]
        with m.If(leaving & at_filler | ~is_open):
            m.d.sync += [locator.eq(0), odd.eq(0)]

        differences = buffer[:_START_BITS] ^ int.from_bytes(BCH_START)
        upright, inverse = self._near(m, differences, "upright"), self._near(m, ~differences, "inverse")
        complete = staged(m, place == 0, "complete")
        sound = staged(m, Mux(odd, locator.any() & ~self.detect, ~locator.any()), "sound")
        m.d.sync += [octets.started.eq(0), octets.corrected.eq(0), octets.ended.eq(0)]
        with m.If(history(m, symbols.valid & ~leaving, "taken", _VERDICT_CLOCKS)[-1]):
            with m.If(~symbols.locked | is_open & complete & ~sound):
                m.d.sync += [is_open.eq(0), place.eq(0), octets.ended.eq(is_open)]
            with m.Elif(is_open & complete):
                m.d.sync += [leaving.eq(1), step.eq(1), octets.corrected.eq(odd)]
            with m.Elif(~is_open & window_full & (upright | inverse)):
                m.d.sync += [is_open.eq(1), place.eq(0), inverted.eq(inverse), octets.started.eq(1)]
        return m

    def _near(self, m: Module, errors: Value, name: str) -> Value:
        """Whether no more `errors` are set than the mode allows, two clocks later."""
        groups = [errors[n : n + _LUT_INPUTS] for n in range(0, len(errors), _LUT_INPUTS)]
        some = staged(m, Cat(group.any() for group in groups), f"{name}_some")
        many = staged(m, Cat(_several(group) for group in groups), f"{name}_many")
        return staged(m, ~Mux(self.detect, some.any(), many.any() | _several(some)), name)
