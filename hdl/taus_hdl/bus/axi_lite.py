"""The registers on an AXI4-Lite port."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.registers import ADDRESS_BITS, WORD_BITS

from .registers import RegisterBus

_BYTE_BITS = 2
_OKAY, _SLVERR = 0, 2


class AxiLite(wiring.Signature):
    """As the master sees it. Addresses count bytes."""

    def __init__(self) -> None:
        address = ADDRESS_BITS + _BYTE_BITS
        super().__init__(
            {
                "awaddr": Out(address),
                "awprot": Out(3),
                "awvalid": Out(1),
                "awready": In(1),
                "wdata": Out(WORD_BITS),
                "wstrb": Out(WORD_BITS // 8),
                "wvalid": Out(1),
                "wready": In(1),
                "bresp": In(2),
                "bvalid": In(1),
                "bready": Out(1),
                "araddr": Out(address),
                "arprot": Out(3),
                "arvalid": Out(1),
                "arready": In(1),
                "rdata": In(WORD_BITS),
                "rresp": In(2),
                "rvalid": In(1),
                "rready": Out(1),
            }
        )


class AxiLiteBridge(wiring.Component):
    """One access at a time; reads and writes that both wait take turns.

    A write of less than a word changes nothing, and gets SLVERR. A request is accepted only once it has been
    carried out, so the master holds the address and the data, and the bridge needs no copy.
    """

    s_axil: In(AxiLite())
    bus: Out(RegisterBus())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        port, bus = self.s_axil, self.bus
        busy = Signal()
        refused = Signal()
        done = Signal()
        with m.If(~busy):
            wants_write = port.awvalid & port.wvalid
            writes = wants_write & ~(port.arvalid & bus.write)
            partial = writes & ~port.wstrb.all()
            with m.If(wants_write | port.arvalid):
                m.d.sync += [busy.eq(1), bus.write.eq(writes), bus.valid.eq(~partial)]
                m.d.sync += [refused.eq(partial), done.eq(partial)]
        with m.Elif(done):
            m.d.sync += [done.eq(0), port.bvalid.eq(bus.write), port.rvalid.eq(~bus.write)]
        with m.Elif(bus.ready):
            m.d.sync += [bus.valid.eq(0), done.eq(1), port.rdata.eq(bus.r_data)]
        with m.Elif(port.bvalid & port.bready | port.rvalid & port.rready):
            m.d.sync += [busy.eq(0), port.bvalid.eq(0), port.rvalid.eq(0)]
        m.d.comb += [
            bus.address.eq(Mux(bus.write, port.awaddr, port.araddr)[_BYTE_BITS:]),
            bus.w_data.eq(Mux(bus.write, port.wdata, 0)),
            port.awready.eq(done & bus.write),
            port.wready.eq(done & bus.write),
            port.arready.eq(done & ~bus.write),
            port.bresp.eq(Mux(refused, _SLVERR, _OKAY)),
            port.rresp.eq(_OKAY),
        ]
        return m
