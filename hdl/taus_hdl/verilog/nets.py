"""Amaranth's signals as named Verilog nets: one for each field of a structure."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import Any

from amaranth.hdl import Format, Signal

from .attributes import attributes
from .keywords import escaped


@dataclass(eq=False)
class Net:
    """Bits `offset` to `offset + width` of `signal`, or a helper wire with no signal."""

    name: str
    width: int
    signal: Signal | None = None
    offset: int = 0
    read: set[int] = field(default_factory=set)
    live: bool = False

    @property
    def range(self) -> str:
        return f"[{self.width - 1}:0] " if self.width > 1 else ""

    @property
    def init(self) -> int:
        assert self.signal is not None
        return self.signal.init >> self.offset

    @property
    def attributes(self) -> str:
        """Each net of a signal has all of its attributes."""
        return "" if self.signal is None else attributes(self.signal.attrs, self.name)

    def select(self, low: int, high: int) -> str:
        if high - low == self.width:
            return self.name
        return f"{self.name}[{low}]" if high - low == 1 else f"{self.name}[{high - 1}:{low}]"


def fields(signal: Any) -> list[tuple[tuple[str, ...], int, int]]:
    """The path, first bit and end of each plain field in a signal."""

    def walk(shown: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], int]]:
        if isinstance(shown, Format.Struct):
            for name, inner in shown._fields.items():
                yield from walk(inner, (*path, name))
        else:
            yield path, len(shown._chunks[0][0] if isinstance(shown, Format) else shown._value)

    result, low = [], 0
    for path, width in walk(signal._format, ()):
        result.append((path, low, low + width))
        low += width
    return result if low == len(signal) else [((), 0, len(signal))]


class Nets:
    """Hands out nets and names, and lists the nets in the order that they are first read.

    `cuts` has the bits at which a signal is split besides its fields' edges, by the signal's `id`.
    """

    def __init__(self, cuts: Mapping[int, set[int]]) -> None:
        self._cuts = cuts
        self.wanted: list[Net] = []
        self._by_signal: dict[int, list[Net]] = {}
        self._names = {"clk", "rst", "unused", "row"}

    def name(self, *parts: str) -> str:
        base = re.sub(r"\W|_+", "_", "_".join(parts)).strip("_")
        name = next(n for k in count() if (n := f"{base}_{k}" if k else base) not in self._names)
        self._names.add(name)
        return escaped(name)

    def declare(self, signal: Signal, path: tuple[str, ...]) -> list[Net]:
        """Give `signal` its nets. The first declaration stands."""
        if id(signal) not in self._by_signal:
            nets = self._by_signal[id(signal)] = []
            cuts = self._cuts.get(id(signal), ())
            for inner, low, high in fields(signal):
                edges = sorted({low, high, *(cut for cut in cuts if low < cut < high)})
                for start, stop in pairwise(edges):
                    suffix = (f"from{start - low}",) if len(edges) > 2 else ()
                    nets.append(Net(self.name(*path, *inner, *suffix), stop - start, signal, start))
        return self._by_signal[id(signal)]

    def covering(self, signal: Signal, low: int, high: int) -> Iterator[tuple[Net, int, int]]:
        """Each net within these bits of a signal, with the range of its own bits, lowest first."""
        for net in self.declare(signal, ("tied", signal.name)):
            start, stop = max(low - net.offset, 0), min(high - net.offset, net.width)
            if start < stop:
                yield net, start, stop

    def want(self, net: Net) -> None:
        if not net.live:
            net.live = True
            self.wanted.append(net)

    def read(self, net: Net, low: int, high: int) -> str:
        self.want(net)
        net.read.update(range(low, high))
        return net.select(low, high)
