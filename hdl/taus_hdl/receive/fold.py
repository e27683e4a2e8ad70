"""Soft chips, summed by their place in each of the components C2 to C6: the parallel code search's memory."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from taus_models.core.design import BIN_SHIFT
from taus_models.ranging.codes import LENGTHS

from ..pipeline import history, ram, staged
from ..signatures.control import LANES, SLOT_WORDS, SLOTS, SUM_BITS, BinPort
from .correlator import SOFT_BITS

_PLACE_BITS = (SLOT_WORDS - 1).bit_length()


class Fold(wiring.Component):
    """bins[k][n mod length k] += soft chip n. It runs on every clock, whatever the sample strobe does.

    `chip_ends` comes at least 2 clocks after the last, and 3 after it if the chip is added.

    skip     with `chip_ends`: a bit for each lane that is to leave the chip out
    origins  with `chip_ends`: a bit for each of C2 to C6 whose next chip is its index 0
    soft     the chip, for the two clocks that follow; a bin holds its sum modulo 2³²
    """

    chip_ends: In(1)
    skip: In(LANES)
    origins: In(len(SLOTS))
    soft: In(signed(SOFT_BITS))
    bins: In(BinPort())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ended = history(m, self.chip_ends, "ended", 2)
        origins = staged(m, self.origins, "origins", 2)
        places = [Signal(range(length + 1), name=f"c{k + 2}") for k, length in enumerate(LENGTHS[1:])]
        with m.If(ended[2]):
            m.d.sync += [place.eq(Mux(origins[k], 0, place + 1)) for k, place in enumerate(places)]

        soft = Signal.like(self.soft, reset_less=True)
        selected = Signal()
        with m.If(self.bins.select):
            m.d.sync += selected.eq(self.bins.address[-1])

        for lane in range(LANES):
            members = [places[k] for k, (home, _) in enumerate(SLOTS) if home == lane]
            turns = history(m, self.chip_ends & ~self.skip[lane], f"turns_{lane}", len(members) + 2)
            read, write = ram(m, f"lane_{lane}", SUM_BITS, len(members) * SLOT_WORDS)
            address = Signal(len(read.addr), name=f"address_{lane}", reset_less=True)
            with m.If(self.bins.select & (self.bins.address[-1] == lane)):
                m.d.sync += address.eq(self.bins.address)
            for slot, place in enumerate(members):
                with m.If(turns[slot]):
                    m.d.sync += address.eq(Cat(place, Const(0, _PLACE_BITS - len(place)), Const(slot)))
            with m.If(turns[2]):
                m.d.sync += soft.eq(self.soft)

            old = staged(m, read.data, f"old_{lane}")
            clear = self.bins.clear & (selected == lane)
            m.d.comb += [
                read.addr.eq(address),
                write.addr.eq(staged(m, address, f"write_address_{lane}", 3)),
                write.data.eq(staged(m, Mux(clear, 0, old + soft)[:SUM_BITS], f"new_{lane}")),
                write.en.eq(staged(m, clear | turns[3:].any(), f"write_{lane}")),
                self.bins.values[lane].eq(old[BIN_SHIFT:]),
            ]
        return m
