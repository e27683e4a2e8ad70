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


def outside(bus: str, commands: bool = False, external_frames: bool = False) -> dict[str, wiring.Member]:
    """The standard ports, with or without those of the command receiver and of a mission's own framer."""
    if bus not in _BUSES:
        raise InputError(f"there is no register port {bus!r}: choose {' or '.join(BUSES)}")
    port, signature, _ = _BUSES[bus]
    whole = _stream(8, last=True)
    return {
        "s_axis_uplink": In(_stream(2 * _LANE_BITS)),
        "m_axis_downlink": Out(_stream(2 * _LANE_BITS, ready=False)),
        "s_axis_payload": In(_stream(8)),
        port: In(signature()),
        **{f"{stage}_lock": Out(1) for stage in _LOCKS},
        "epoch": Out(1),
        "marker": Out(1),
        **({"m_axis_command": Out(whole), "bit_lock": Out(1)} if commands else {}),
        **({"s_axis_frame": In(whole), "m_axis_measurement": Out(whole)} if external_frames else {}),
        **({"clcw": Out(32)} if commands and external_frames else {}),
    }


class Ports(wiring.Component):
    """It adds no clock to the samples. An uplink value past 12 bits saturates, which the core flags."""

    def __init__(self, bus: str, core: wiring.Signature) -> None:
        self._commands, self._external_frames = "commands" in core.members, "frames" in core.members
        super().__init__({**outside(bus, self._commands, self._external_frames), "core": In(core)})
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
            m.d.comb += [*_given(core.commands, self.m_axis_command), self.bit_lock.eq(core.bit_lock)]
        if self._external_frames:
            frame = self.s_axis_frame
            m.d.comb += [
                core.frames.valid.eq(frame.tvalid),
                core.frames.payload.data.eq(frame.tdata),
                core.frames.payload.last.eq(frame.tlast),
                frame.tready.eq(core.frames.ready),
                *_given(core.measurements, self.m_axis_measurement),
            ]
        if self._commands and self._external_frames:
            m.d.comb += self.clcw.eq(core.clcw)
        return m


def _given(inside: Any, port: Any) -> list[Any]:
    """Joins one of the core's streams of frames or packets to its port."""
    return [
        port.tvalid.eq(inside.valid),
        port.tdata.eq(inside.payload.data),
        port.tlast.eq(inside.payload.last),
        inside.ready.eq(port.tready),
    ]


def _saturated(lane: Value) -> Value:
    upper = lane[SAMPLE_BITS - 1 :]
    return Mux(upper.all() | ~upper.any(), lane, Mux(lane[-1], -FULL_SCALE - 1, FULL_SCALE))
