"""The register file, built from the one description in `taus_models.core.registers`."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.options import BuildOptions
from taus_models.core.registers import ADDRESS_BITS, CORE_WORDS, HOST, REGISTERS, WORD_BITS, Access, Register
from taus_models.core.stages import COMMAND, RECEIVE, STAGES, TRANSMIT
from taus_models.core.stages.stage import Share

from ..pipeline import history, staged
from ..sequencer.sequencer import HostPort
from ..signatures.registers import ChainRegisters, Restarts, is_reading, shape_of, wires


def wired_registers(options: BuildOptions) -> list[Register]:
    """Those that gateware reads or drives. The rest live only in the sequencer's memory."""
    stages = (stage for stage in (HOST, *STAGES) if options.builds(stage))
    names = {register.name for stage in stages for register, _ in wires(stage).values()}
    return [register for name, register in REGISTERS.items() if name in names]


def _unbuilt_bits(options: BuildOptions, register: Register) -> int:
    """The fields that stages which are left out have in a shared register. They need no flip-flops."""
    declared = (each for stage in STAGES if not options.builds(stage) for each in stage.registers)
    shares = (each for each in declared if isinstance(each, Share) and each.register.name == register.name)
    return sum((1 << share.field.width) - 1 << share.bit for share in shares)


def _layout(registers: list[Register]) -> data.StructLayout:
    return data.StructLayout({register.name: shape_of(register) for register in registers})


def _words(m: Module, register: Register, value: Value, at_low_word: Value) -> list[Value]:
    """A reading's words. The high one is as it stood when the low one was read."""
    if register.words == 1:
        return [value]
    upper = Signal(register.width - WORD_BITS, name=f"{register.name}_upper")
    with m.If(at_low_word):
        m.d.sync += upper.eq(value[WORD_BITS:])
    return [value[:WORD_BITS], upper]


class RegisterBus(wiring.Signature):
    """Raise `valid` and hold everything until `ready`, which lasts a clock and comes with `r_data`.

    An access waits while the control program runs, which is less than a block.

    address  in 32-bit words
    w_data   the word to write
    r_data   the word read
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
    """Every word that can be written is kept in `memory`, and those that a stage is wired to also here.

    Words that the map lacks read as 0.
    """

    bus: In(RegisterBus())
    memory: Out(HostPort())
    receive: Out(ChainRegisters(RECEIVE))
    command: Out(ChainRegisters(COMMAND))
    transmit: Out(ChainRegisters(TRANSMIT))
    restarts: Out(Restarts())

    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        wired = wired_registers(options)
        self._held = [register for register in wired if not is_reading(register)]
        self._driven = [register for register in wired if is_reading(register)]
        self._settings = Signal(_layout(self._held), name="settings")
        self._readings = Signal(_layout(self._driven), name="readings")
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus, memory, restarts, faults = self.bus, self.memory, self.restarts, self._readings.faults
        self._wire_stages(m)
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
        corrupt = faults.corrupt | self._watch_parity(m, writing)
        raised = Signal.like(faults, name="raised")
        sticky = Signal(faults.shape().size)
        m.d.comb += [raised.eq(faults), raised.corrupt.eq(halted & ~staged(m, halted, "was_halted"))]
        m.d.sync += sticky.eq(raised.as_value() | sticky & ~Mux(writing & named["faults"][0], bus.w_data, 0))

        failed = halted | faults.overrun | faults.upset
        stopped = ~self._settings.control.run
        m.d.comb += restarts.changed.eq(writing & (among[Access.RECEIVER] | among[Access.TRANSMITTER]))
        m.d.sync += [
            halted.eq((halted | corrupt) & ~restarts.changed),
            restarts.receiver.eq(stopped | writing & among[Access.RECEIVER] | failed),
            restarts.transmitter.eq(stopped | writing & among[Access.TRANSMITTER]),
        ]

        # In the memory, the words of the readings stay 0.
        sources = [(staged(m, bus.address < CORE_WORDS, "in_core"), memory.r_data)]
        with m.If(taken[2]):
            for register in self._driven:
                value = sticky if register.access == Access.STICKY else self._readings[register.name]
                words = _words(m, register, Value.cast(value), named[register.name][0])
                sources += zip(named[register.name], words, strict=True)
            m.d.sync += bus.r_data.eq(reduce(or_, (Mux(selected, value, 0) for selected, value in sources)))
        return m

    def _wire_stages(self, m: Module) -> None:
        for chain, stages in ((self.receive, RECEIVE), (self.command, COMMAND), (self.transmit, TRANSMIT)):
            for stage in filter(self._options.builds, stages):
                for name, (register, field) in wires(stage).items():
                    port = getattr(getattr(chain, stage.name), name)
                    whole = (self._readings if is_reading(register) else self._settings)[register.name]
                    bits = whole[field] if field else whole
                    m.d.comb += bits.eq(port) if is_reading(register) else port.eq(bits)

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
            if unbuilt := _unbuilt_bits(self._options, register):
                value &= ~unbuilt
            with m.If(named[register.name][0]):
                m.d.sync += self._settings[register.name].eq(value)

    def _watch_parity(self, m: Module, writing: Value) -> Value:
        """High when the settings' parity changes with no write to explain it."""
        groups = Signal(len(self._held))
        m.d.sync += groups.eq(Cat(Value.cast(self._settings[register.name]).xor() for register in self._held))
        parity = history(m, groups.xor(), "parity", 2)
        return (parity[1] != parity[2]) & ~history(m, writing, "written", 3)[-1]
