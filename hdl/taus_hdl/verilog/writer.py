"""Lays a design out as one Verilog module: ports, declarations, and a section for each block."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Cat, Fragment
from amaranth.hdl._mem import MemoryInstance
from amaranth.lib import wiring

from .attributes import attributes
from .expressions import Expressions, literal
from .keywords import escaped
from .nets import Net, Nets
from .ports import port_names, port_signals
from .statements import Statements, Steps, bare, indent, simplify, stores

_WORDS_A_LINE = 4
_UNNAMED = "$signature__"


def to_verilog(block: wiring.Component, name: str) -> str:
    """The module `name`, with a clock `clk` and a synchronous reset `rst`.

    What no output needs is cut, but for signals that have attributes and memories that have `keep`.
    """
    return _Writer(block).module(name)


@dataclass(eq=False)
class _Section:
    path: tuple[str, ...]
    fragment: Any
    wires: Steps
    clocked: Steps
    #: The name of its words, if it is a memory.
    memory: str = ""

    @property
    def is_kept_memory(self) -> bool:
        return bool(self.memory and self.fragment._attrs.get("keep"))


def _sections(fragment: Any, path: tuple[str, ...]) -> Iterator[_Section]:
    """One for each block, a parent before its children."""
    place = ".".join(path) or "the top"
    if set(fragment.statements) - {"comb", "sync"} or type(fragment) not in (Fragment, MemoryInstance):
        raise NotImplementedError(f"{place} has an instance or a second clock")
    if fragment.domains or fragment.attrs:
        raise NotImplementedError(f"{place} has a clock domain or attributes of its own")
    wires, clocked = (simplify(fragment.statements.get(name, ())) for name in ("comb", "sync"))
    yield _Section(path, fragment, wires, clocked)
    for number, (inner, name, _) in enumerate(fragment.subfragments):
        yield from _sections(inner, (*path, name or f"u{number}"))


def _cuts(sections: list[_Section]) -> dict[int, set[int]]:
    """A wire is assigned whole, so a signal is split wherever any block's combinational store to it ends."""
    cuts: dict[int, set[int]] = defaultdict(set)
    for section in sections:
        for store in stores(section.wires):
            cuts[id(store.signal)] |= {store.low, store.high}
    return cuts


class _Writer:
    def __init__(self, block: wiring.Component) -> None:
        self._sections = list(_sections(Fragment.get(block, None), ()))
        self._nets = Nets(_cuts(self._sections))
        self._expressions = Expressions(self._nets)
        self._statements = Statements(self._nets, self._expressions)
        self._drivers: dict[Net, tuple[_Section, bool]] = {}
        self._ports = port_names(block)
        self._inputs = [
            net
            for path, flow, signal in port_signals(block)
            if flow == wiring.In
            for net in self._nets.declare(signal, path)
        ]
        self._outputs = {
            self._nets.name(n): bits for n, (flow, bits) in self._ports.items() if flow == wiring.Out
        }
        for section in self._sections:
            self._collect(section)

    def module(self, name: str) -> str:
        outputs = [f"assign {port} = {self._expressions.bits(bits)};" for port, bits in self._outputs.items()]
        for net, (section, _) in self._drivers.items():
            if net.attributes or section.is_kept_memory:
                self._nets.want(net)
        for net in self._nets.wanted:  # it grows as each driver reads further nets
            if net in self._drivers:
                self._drive(self._drivers[net][0], [net])
        body: list[str] = []
        live: dict[_Section, list[Net]] = defaultdict(list)
        for net, (section, _) in self._drivers.items():
            live[section] += [net] if net.live else []
        for section in self._sections:
            if lines := self._drive(section, live[section]):
                body += ["", f"// {'.'.join(section.path) or name}", *lines]
        helpers = [f"assign {net.name} = {bare(text)};" for net, text in self._expressions.helpers.items()]
        ports = ["input wire clk", "input wire rst"] + [
            attributes(bits.value.attrs, port)
            + f"{'input' if flow == wiring.In else 'output'} wire {Net(port, len(bits)).range}{escaped(port)}"
            for port, (flow, bits) in self._ports.items()
        ]
        lines = [*self._declarations(), "", *helpers, *body, "", *outputs, self._unused()]
        header = [f"module {name} (", ",\n".join(indent(ports)), ");"]
        return "\n".join(
            ["`default_nettype none", *header, *indent(lines), "endmodule", "`default_nettype wire", ""]
        )

    def _collect(self, section: _Section) -> None:
        """Name the nets that a block drives."""
        path = section.path
        if isinstance(section.fragment, MemoryInstance):
            section.memory = self._nets.name(*path, "words")
            if section.is_kept_memory and not section.fragment._read_ports:
                raise NotImplementedError(f"{section.memory} is to be kept, but has no read port")
            for port in section.fragment._read_ports:
                for net in self._nets.declare(port._data, (*path, "data")):
                    self._claim(net, section, True)
        for inner in self._sections:
            if inner.path[:-1] == path and isinstance(inner.fragment, MemoryInstance):
                self._name_ports(inner.fragment, inner.path)
        for steps, clocked in ((section.wires, False), (section.clocked, True)):
            for store in stores(steps):
                self._nets.declare(store.signal, (*(path or ("top",)), store.signal.name))
                for net, _, _ in self._nets.covering(store.signal, store.low, store.high):
                    self._claim(net, section, clocked)

    def _claim(self, net: Net, section: _Section, clocked: bool) -> None:
        if net in self._inputs or self._drivers.setdefault(net, (section, clocked)) != (section, clocked):
            raise NotImplementedError(f"{net.name} is driven from two places")

    def _name_ports(self, memory: Any, path: tuple[str, ...]) -> None:
        """A port that no variable held has no name from Amaranth."""
        for kind, ports in (("read", memory._read_ports), ("write", memory._write_ports)):
            for port in ports:
                inputs = [port._addr, port._en, *([port._data] if kind == "write" else [])]
                for signal in Cat(inputs)._rhs_signals():
                    if signal.name.startswith(_UNNAMED):
                        self._nets.declare(signal, (*path, kind, signal.name.removeprefix(_UNNAMED)))

    def _drive(self, section: _Section, nets: list[Net]) -> list[str]:
        self._expressions.scope = section.path
        if section.memory:
            return self._memory(section.fragment, section.memory) if nets else []
        registers = [net for net in nets if self._drivers[net][1]]
        lines = [
            f"assign {net.name} = {bare(self._statements.wire(net, section.wires))};"
            for net in nets
            if net not in registers
        ]
        if not registers:
            return lines
        clocked = self._statements.registers(set(registers), section.clocked)
        resets = [
            f"{n.name} <= {literal(n.init, n.width)};"
            for n in registers
            if n.signal is not None and not n.signal.reset_less
        ]
        if resets:
            clocked += ["if (rst) begin", *indent(resets), "end"]
        starts = [f"{net.name} = {literal(net.init, net.width)};" for net in registers]
        return [
            *lines,
            "initial begin",
            *indent(starts),
            "end",
            "always @(posedge clk) begin",
            *indent(clocked),
            "end",
        ]

    def _memory(self, memory: Any, name: str) -> list[str]:
        bits = self._expressions.bits
        width, rows = len(memory._read_ports[0]._data), memory._data.init._raw
        # Synthesis reads a loop much more slowly than a list, so zeros are listed too.
        words = [f"{name}[{n}] = {literal(row, width)};" for n, row in enumerate(rows)]
        filling = [" ".join(words[n : n + _WORDS_A_LINE]) for n in range(0, len(words), _WORDS_A_LINE)]
        accesses, starts = [], []
        for port in memory._read_ports + memory._write_ports:
            if port._domain != "sync" or len(port._en) != 1 or getattr(port, "_transparent_for", ()):
                raise NotImplementedError(f"{name} has a port that is not plain and clocked")
            word = f"{name}[{bare(bits(port._addr))}]"
            if port in memory._read_ports:
                nets = ", ".join(
                    net.name for net, _, _ in reversed([*self._nets.covering(port._data, 0, width)])
                )
                access = f"{{{nets}}} <= {word};"
                starts.append(f"initial {{{nets}}} = {literal(0, width)};")
            else:
                access = f"{word} <= {bare(bits(port._data))};"
            accesses.append(f"if ({bare(bits(port._en))}) {access}")
        return [
            f"{attributes(memory._attrs, name)}reg [{width - 1}:0] {name} [0:{len(rows) - 1}];",
            *("initial begin", *indent(filling), "end"),
            # Block RAM gives its output no first value, but an X there would spread through a simulation.
            *("`ifndef SYNTHESIS", *starts, "`endif"),
            *("always @(posedge clk) begin", *indent(accesses), "end"),
        ]

    def _declarations(self) -> list[str]:
        from_memory = self._memory_outputs()
        lines = {net: f"reg {net.range}{net.name};" for net in from_memory}
        for net in self._nets.wanted:
            if net in self._inputs or net in from_memory:
                continue
            if net.signal is None or (net in self._drivers and not self._drivers[net][1]):
                lines[net] = f"wire {net.range}{net.name};"
            elif net in self._drivers:
                lines[net] = f"reg {net.range}{net.name};"
            else:
                lines[net] = f"wire {net.range}{net.name} = {literal(net.init, net.width)};"
        by_name = sorted(lines, key=lambda net: lines[net].split(" = ")[0].split()[-1])
        return [net.attributes + lines[net] for net in by_name]

    def _memory_outputs(self) -> list[Net]:
        live = {section for net, (section, _) in self._drivers.items() if section.memory and net.live}
        return [net for net, (section, _) in self._drivers.items() if section in live]

    def _unused(self) -> str:
        """Linters take a wire of this name as saying that its inputs are left unread on purpose."""
        nets = dict.fromkeys([*self._inputs, *self._memory_outputs(), *self._nets.wanted])
        partly_read = [net.name for net in nets if len(net.read) < net.width]
        return f"wire unused = &{{1'b0, clk, rst, {', '.join(partly_read)}}};".replace(", }", "}")
