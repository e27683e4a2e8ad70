"""The boot ROM, which sets the core where no host does."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from taus_models.board.registers import BOARD_REGISTERS
from taus_models.core.registers import REGISTERS

from ..bus.registers import RegisterBus
from ..pipeline import history, staged
from ..signatures.registers import shape_of
from .bridge import Packet

_FAULTS = REGISTERS["faults"]


class BootRom(wiring.Component):
    """Stands between `host` and `bus`. After a reset it makes `writes`, and the host waits.

    While `watch` is high it then reads `faults` whenever the host is idle. If `corrupt` is set it makes the
    writes again and clears that fault; `boots` keeps the count.
    """

    host: In(RegisterBus())
    bus: Out(RegisterBus())
    watch: In(1)
    boots: Out(BOARD_REGISTERS["boots"].width)

    def __init__(self, writes: Sequence[tuple[int, int]]) -> None:
        clear = _FAULTS.writes(_FAULTS.pack({"corrupt": 1}))
        self._rows = [{"address": address, "write": 1, "word": word} for address, word in (*writes, *clear)]
        self._rows.append({"address": _FAULTS.address})
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        host, bus = self.host, self.bus
        index = Signal(range(len(self._rows)))
        # Left to itself synthesis makes so short a table of logic cells, which an iCE40 is shorter of.
        m.submodules.rows = rows = memory.Memory(
            shape=Packet, depth=len(self._rows), init=self._rows, attrs={"rom_block": 1}
        )
        port = rows.read_port()
        m.d.comb += port.addr.eq(index)
        row = port.data
        booted = staged(m, index == len(self._rows) - 1, "booted")
        for_host = Signal()
        # A pause after each access lets the next row come out of the table, and the host lower `valid`.
        done = history(m, bus.ready, "done", 4)
        corrupt = staged(m, shape_of(_FAULTS)(bus.r_data[: _FAULTS.width]).corrupt, "corrupt")
        m.d.comb += [host.r_data.eq(bus.r_data), host.ready.eq(bus.ready & for_host)]

        starting = Signal()
        free = ~bus.valid & ~starting & ~done[1:].any()
        m.d.sync += starting.eq(free & (~booted | host.valid | self.watch))
        with m.If(free):
            m.d.sync += for_host.eq(booted & host.valid)
        m.d.sync += [
            bus.valid.eq(starting | bus.valid & ~bus.ready),
            bus.address.eq(Mux(for_host, host.address, row.address)),
            bus.write.eq(Mux(for_host, host.write, row.write)),
            bus.w_data.eq(Mux(for_host, host.w_data, row.word)),
        ]

        with m.If(done[1] & ~for_host):
            with m.If(~booted):
                m.d.sync += index.eq(index + 1)
            with m.Elif(corrupt):
                m.d.sync += index.eq(0)
        was_booted = history(m, booted, "was_booted", 1)[1]
        with m.If(booted & ~was_booted):
            m.d.sync += self.boots.eq(self.boots + 1)
        return m
