"""A block's ports, as both backends name them."""

from collections.abc import Iterator

from amaranth.hdl import Signal, Value
from amaranth.lib import wiring

from .nets import fields


def port_signals(block: wiring.Component) -> Iterator[tuple[tuple[str, ...], wiring.Flow, Signal]]:
    """A constant in a signature, such as `ready` of a stream that is always ready, is no port."""
    for path, member, value in block.signature.flatten(block):
        if isinstance(signal := Value.cast(value), Signal) and len(signal):
            yield tuple(map(str, path)), member.flow, signal


def port_names(block: wiring.Component) -> dict[str, tuple[wiring.Flow, Value]]:
    """Each port but `clk` and `rst`, with its direction and bits. The field a.b.c is the port a_b_c."""
    ports: dict[str, tuple[wiring.Flow, Value]] = {}
    for path, flow, signal in port_signals(block):
        for inner, low, high in fields(signal):
            if (name := "_".join([*path, *inner])) in (*ports, "clk", "rst"):
                raise NotImplementedError(f"two ports would be called {name}: rename one")
            ports[name] = flow, signal[low:high]
    return ports
