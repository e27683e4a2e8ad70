"""The registers on a Wishbone B4 classic port."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.registers import ADDRESS_BITS, WORD_BITS

from ..pipeline import staged
from .registers import RegisterBus


class Wishbone(wiring.Signature):
    """As the master sees it. `adr` counts 32-bit words."""

    def __init__(self) -> None:
        request = {
            "cyc": 1,
            "stb": 1,
            "we": 1,
            "adr": ADDRESS_BITS,
            "sel": WORD_BITS // 8,
            "dat_w": WORD_BITS,
        }
        answer = {"dat_r": In(WORD_BITS), "ack": In(1), "err": In(1)}
        super().__init__({**{name: Out(width) for name, width in request.items()}, **answer})


class WishboneBridge(wiring.Component):
    """A write of less than a word changes nothing, and gets `err`.

    An access that the master gives up is still carried out, but not answered.
    """

    wb: In(Wishbone())
    bus: Out(RegisterBus())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        wb, bus = self.wb, self.bus
        asked = wb.cyc & wb.stb
        awaited = Signal()
        refused = Signal()
        m.d.sync += [awaited.eq(awaited & asked), refused.eq(0)]
        with m.If(bus.valid):
            m.d.sync += bus.valid.eq(~bus.ready)
        with m.Elif(asked & ~refused):
            partial = wb.we & ~wb.sel.all()
            m.d.sync += [bus.valid.eq(~partial), refused.eq(partial), awaited.eq(1)]
            request = staged(m, Cat(wb.we, wb.adr, wb.dat_w), "request")
        m.d.comb += [
            Cat(bus.write, bus.address, bus.w_data).eq(request),
            wb.ack.eq(asked & awaited & bus.ready),
            wb.err.eq(asked & refused),
            wb.dat_r.eq(bus.r_data),
        ]
        return m
