"""The register file, built from the one description in `taus_models.core.registers`."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.registers import ADDRESS_BITS, CORE_WORDS, REGISTERS, WORD_BITS, Access

from ..pipeline import history, staged
from ..sequencer.sequencer import HostPort
from .settings import Settings, held_registers, shape_of

_FAULTS, _MEASUREMENT = REGISTERS["faults"], REGISTERS["measurement"]


class RegisterBus(wiring.Signature):
    """Raise `valid` and hold everything until `ready`, which lasts a clock and comes with `r_data`.

    `address` counts 32-bit words. An access waits while the control program runs: 1,900 clocks at most.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "valid": Out(1),
                "write": Out(1),
                "address": Out(ADDRESS_BITS),
                "w_data": Out(WORD_BITS),
                "ready": In(1),
                "r_data": In(WORD_BITS),
            }
        )


class RegisterFile(wiring.Component):
    """Every word that can be written is kept in `memory`, and some also in `settings`.

    A bit of `faults` that is high for a clock sets its sticky bit. Words that the map lacks read as 0.
    """

    bus: In(RegisterBus())
    memory: Out(HostPort())
    settings: Out(Settings)
    status: In(REGISTERS["status"].width)
    measurement: In(_MEASUREMENT.width)
    faults: In(shape_of(_FAULTS))
    changed: Out(1)
    restart_receiver: Out(1, init=1)
    restart_transmitter: Out(1, init=1)

    def __init__(self, options: BuildOptions) -> None:
        self._held = held_registers(options)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus, memory = self.bus, self.memory
        with m.If(bus.valid):
            named, among = self._decode(m)

        # An access waits for the memory, and then takes three clocks.
        waiting = Signal()
        taken = history(m, waiting & memory.granted, "taken", 3)
        m.d.sync += waiting.eq(bus.valid & ~taken.any())
        # Two flip-flops must agree, so that no single upset makes a write.
        writing = taken[1] & staged(m, taken[0] & bus.write, "writing")
        writable = among[Access.LIVE] | among[Access.TRANSMITTER] | among[Access.RECEIVER]
        m.d.comb += [
            memory.address.eq(bus.address),
            memory.w_data.eq(bus.w_data),
            memory.write.eq(waiting & bus.write & writable),
            bus.ready.eq(taken[3]),
        ]
        with m.If(writing):
            self._hold_settings(m, named)

        halted = Signal()
        corrupt = self.faults.corrupt | self._watch_parity(m, writing)
        raised = Signal.like(self.faults, name="raised")
        sticky = Signal(_FAULTS.width)
        m.d.comb += [raised.eq(self.faults), raised.corrupt.eq(halted & ~staged(m, halted, "was_halted"))]
        m.d.sync += sticky.eq(raised.as_value() | sticky & ~Mux(writing & named["faults"][0], bus.w_data, 0))

        failed = halted | self.faults.overrun | self.faults.upset
        stopped = ~self.settings.control.run
        m.d.comb += self.changed.eq(writing & (among[Access.RECEIVER] | among[Access.TRANSMITTER]))
        m.d.sync += [
            halted.eq((halted | corrupt) & ~self.changed),
            self.restart_receiver.eq(stopped | writing & among[Access.RECEIVER] | failed),
            self.restart_transmitter.eq(stopped | writing & among[Access.TRANSMITTER]),
        ]

        # In the memory, the words of the last four stay 0.
        upper = Signal(_MEASUREMENT.width - WORD_BITS)
        sources = (
            (staged(m, bus.address < CORE_WORDS, "in_core"), memory.r_data),
            (named["status"][0], self.status),
            (named["faults"][0], sticky),
            (named["measurement"][0], self.measurement[:WORD_BITS]),
            (named["measurement"][1], upper),
        )
        with m.If(taken[2]):
            m.d.sync += bus.r_data.eq(reduce(or_, (Mux(selected, value, 0) for selected, value in sources)))
            with m.If(named["measurement"][0]):
                m.d.sync += upper.eq(self.measurement[WORD_BITS:])
        return m

    def _decode(self, m: Module) -> tuple[dict[str, list[Value]], dict[Access, Value]]:
        """A clock later: whether the address is each word of each register, and of any with each access."""
        named, words = {}, dict.fromkeys(Access, 0)
        for name, register in REGISTERS.items():
            addresses = range(register.address, register.address + register.words)
            named[name] = [staged(m, self.bus.address == word, f"at_{word}") for word in addresses]
            words[register.access] |= sum(1 << word for word in addresses)
        among = {
            access: staged(
                m, Const(mask, 1 << ADDRESS_BITS).bit_select(self.bus.address, 1), access.name.lower()
            )
            for access, mask in words.items()
        }
        return named, among

    def _hold_settings(self, m: Module, named: dict[str, list[Value]]) -> None:
        for register in self._held:
            value = self.bus.w_data
            if register.words > 1:
                upper = Signal(register.width - WORD_BITS, name=f"{register.name}_upper")
                with m.If(named[register.name][1]):
                    m.d.sync += upper.eq(value)
                value = Cat(value, upper)
            with m.If(named[register.name][0]):
                m.d.sync += self.settings[register.name].eq(value)

    def _watch_parity(self, m: Module, writing: Value) -> Value:
        """High when the settings' parity changes with no write to explain it."""
        groups = Signal(len(self._held))
        m.d.sync += groups.eq(Cat(Value.cast(self.settings[register.name]).xor() for register in self._held))
        parity = history(m, groups.xor(), "parity", 2)
        return (parity[1] != parity[2]) & ~history(m, writing, "written", 3)[-1]
