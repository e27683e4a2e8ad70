"""The registers and ports that the control program works on, and the arithmetic that its parts share."""

from enum import IntEnum, auto
from typing import Any

from amaranth.lib import data

from taus_models.core.command_design import STEP_BITS
from taus_models.core.design import CODE_STEP_BITS, PHASE_BITS
from taus_models.core.registers import REGISTERS
from taus_models.ranging.codes import COMPONENTS
from taus_models.ranging.field import LEVEL_BITS

from ..sequencer.expression import Condition, Expression, Term, Word, accumulate, multiply
from ..sequencer.isa import FACTOR_BITS, Input, Mode, Output
from ..sequencer.program import Program
from ..signatures.control import LANES
from ..signatures.tracking import Locks

#: The word that goes to the port FLAGS.
Flags = data.StructLayout({"slips": len(COMPONENTS), "frozen": LANES, "locks": Locks})
#: The word that goes to the port MODES.
Modes = data.StructLayout({"learn_dc": 1, "forget_dc": 1, "scan": 1, "scan_apart": 1})
#: What the ports of these names hold.
Controls = data.StructLayout(
    {
        "carrier_step": PHASE_BITS,
        "code_step": CODE_STEP_BITS,
        "turnaround_step": PHASE_BITS,
        "flags": Flags,
        "modes": Modes,
        "level": LEVEL_BITS,
        "command_step": STEP_BITS,
    }
)


class Source(IntEnum):
    """The four sums run on without end. FRESH is set by a restart, and CHANGED by a write to a setting."""

    CARRIER_I = Input.FIRST_FREE
    CARRIER_Q = auto()
    CLOCK = auto()
    TIMING = auto()
    BIN_0 = auto()
    BIN_1 = auto()
    FRESH = auto()
    CHANGED = auto()
    PEAK = auto()
    PEAK_BIN = auto()
    COMMANDED = auto()
    BIT_LOCK = auto()


class Sink(IntEnum):
    CARRIER_STEP = Output.FIRST_FREE
    CODE_STEP = auto()
    TURNAROUND_STEP = auto()
    FLAGS = auto()
    BIN_ADDRESS = auto()
    CLEAR_BIN = auto()
    CLEAR_FRESH = auto()
    CLEAR_CHANGED = auto()
    CORRUPT = auto()
    MODES = auto()
    LEVEL = auto()
    COMMAND_STEP = auto()


def register(name: str) -> Word:
    return Word(Mode.ADDRESS, REGISTERS[name].address, name)


def flags(**fields: Any) -> int:
    """The word for the port FLAGS with these fields of `Flags` set."""
    return Flags.const(fields).as_bits()


def mode(name: str) -> int:
    """The word for the port MODES with this field of `Modes` set."""
    return Modes.const({name: 1}).as_bits()


def strategy(name: str) -> Condition:
    """Whether this field of the register `strategy` is set."""
    return register("strategy") & REGISTERS["strategy"].pack({name: 1}) > 0


def multiply_wide(value: Word, ratio: Word) -> Expression:
    """value · ratio / 2³², rounded, for a ratio in two signed halves."""
    return accumulate(value, ratio >> FACTOR_BITS, multiply(value, ratio) + (1 << FACTOR_BITS - 1))


def shift_small(value: Expression, bits: int) -> Expression:
    """value >> bits in fewer instructions, if `value` has the room to be shifted left to a whole byte."""
    return value << -bits % 8 >> bits + -bits % 8


def limit(p: Program, word: Word, *, most: Term) -> None:
    with p.If(word > most):
        p.set(word, most)


def magnitude(p: Program, result: Word, i: Word, q: Word) -> None:
    """√(i² + q²) within 7 %: the larger plus 3/8 of the smaller."""
    a, b = p.variables("magnitude", "a b")
    p.set(a, abs(i))
    p.set(b, abs(q))
    with p.If(a < b):
        p.set(result, ((a >> 1) + a >> 2) + b)
    with p.Else():
        p.set(result, ((b >> 1) + b >> 2) + a)
