"""From the standard ports to the core's own."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import FULL_SCALE, SAMPLE_BITS
from taus_models.errors import InputError

from ..bus.axi_lite import AxiLite, AxiLiteBridge
from ..bus.wishbone import Wishbone, WishboneBridge

#: Each bus's port, its signature and its bridge.
_BUSES: dict[str, tuple[str, Any, Any]] = {
    "wishbone": ("wb", Wishbone, WishboneBridge),
    "axi-lite": ("s_axil", AxiLite, AxiLiteBridge),
}
BUSES = tuple(_BUSES)
_LANE_BITS = 16
_LOCKS = ("carrier", "chip", "code")


def _stream(bits: int, ready: bool = True, last: bool = False) -> wiring.Signature:
    members = {"tdata": Out(bits), "tvalid": Out(1), **({"tready": In(1)} if ready else {})}
    return wiring.Signature(members | ({"tlast": Out(1)} if last else {}))


def outside(bus: str, commands: bool = False) -> dict[str, wiring.Member]:
    """The standard ports, with or without those of the command receiver."""
    if bus not in _BUSES:
        raise InputError(f"there is no register port {bus!r}: choose {' or '.join(BUSES)}")
    port, signature, _ = _BUSES[bus]
    return {
        "s_axis_uplink": In(_stream(2 * _LANE_BITS)),
        "m_axis_downlink": Out(_stream(2 * _LANE_BITS, ready=False)),
        "s_axis_payload": In(_stream(8)),
        port: In(signature()),
        **{f"{stage}_lock": Out(1) for stage in _LOCKS},
        "epoch": Out(1),
        "marker": Out(1),
        **({"m_axis_command": Out(_stream(8, last=True)), "bit_lock": Out(1)} if commands else {}),
    }


class Ports(wiring.Component):
    """It adds no clock to the samples. An uplink value past 12 bits saturates, which the core flags."""

    def __init__(self, bus: str, core: wiring.Signature) -> None:
        self._commands = "commands" in core.members
        super().__init__({**outside(bus, self._commands), "core": In(core)})
        self._port, _, self._bridge = _BUSES[bus]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bridge = bridge = self._bridge()
        core, uplink, downlink, payload = (
            self.core,
            self.s_axis_uplink,
            self.m_axis_downlink,
            self.s_axis_payload,
        )
        wiring.connect(m, wiring.flipped(getattr(self, self._port)), getattr(bridge, self._port))
        wiring.connect(m, bridge.bus, wiring.flipped(core.bus))
        m.d.comb += [
            core.uplink.valid.eq(uplink.tvalid),
            core.uplink.sample.i.eq(_saturated(uplink.tdata[:_LANE_BITS])),
            core.uplink.sample.q.eq(_saturated(uplink.tdata[_LANE_BITS:])),
            uplink.tready.eq(1),
            downlink.tvalid.eq(core.downlink.valid),
            downlink.tdata[:_LANE_BITS].eq(core.downlink.sample.i),
            downlink.tdata[_LANE_BITS:].eq(core.downlink.sample.q),
            core.payload.valid.eq(payload.tvalid),
            core.payload.payload.eq(payload.tdata),
            payload.tready.eq(core.payload.ready),
            Cat(getattr(self, f"{stage}_lock") for stage in _LOCKS).eq(core.locks),
            self.epoch.eq(core.epoch),
            self.marker.eq(core.marker),
        ]
        if self._commands:
            command = self.m_axis_command
            m.d.comb += [
                command.tvalid.eq(core.commands.valid),
                command.tdata.eq(core.commands.payload.data),
                command.tlast.eq(core.commands.payload.last),
                core.commands.ready.eq(command.tready),
                self.bit_lock.eq(core.bit_lock),
            ]
        return m


def _saturated(lane: Value) -> Value:
    upper = lane[SAMPLE_BITS - 1 :]
    return Mux(upper.all() | ~upper.any(), lane, Mux(lane[-1], -FULL_SCALE - 1, FULL_SCALE))
