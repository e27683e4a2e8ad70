"""The stage that makes the CLCW."""

from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.stages import REPORTER

from ..signatures.command import CommandSymbols, ControlField, FarmState
from ..signatures.control import Blocks
from ..signatures.registers import StageRegisters

#: The first byte: a CLCW of version 1, with no status, and COP-1 in effect.
_HEAD = Const(0x01, 8)


class Reporter(wiring.Component):
    """Shows the two locks as they stand, and the FARM as it stood at the last symbol.

    farm      FARM-1's variables
    taken     either of its counts was seen to move in the last whole block
    bit_lock  the demodulator's lock at that block's end
    """

    registers: In(StageRegisters(REPORTER))
    symbols: In(CommandSymbols())
    blocks: In(Blocks())
    carrier_lock: In(1)
    farm: In(FarmState)
    control_field: Out(ControlField())
    taken: Out(1)
    bit_lock: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shown = Signal(FarmState)
        with m.If(self.symbols.valid):
            m.d.sync += shown.eq(self.farm)
        counts, before = Cat(shown.expected[0], shown.b_count[0]), Signal(2)
        with m.If(self.blocks.ended[0]):
            m.d.sync += [
                before.eq(counts),
                self.taken.eq(counts != before),
                self.bit_lock.eq(self.symbols.locked),
            ]
        flags = Cat(shown.retransmit, shown.wait, shown.lockout, ~self.symbols.locked, ~self.carrier_lock)
        clcw = Cat(
            shown.expected, Const(0), shown.b_count, flags, Const(0, 2), self.registers.virtual_channel, _HEAD
        )
        m.d.comb += [self.control_field.clcw.eq(clcw), self.registers.clcw.eq(clcw)]
        return m
