"""The sequencer's instructions: an accumulator machine with 32-bit data and 16-bit code."""

import enum

from amaranth.lib import data

WORD_BITS = 32
DATA_WORDS = 512
ARGUMENT_BITS = 10
#: A jump's target takes the bits of the argument and of the mode.
TARGET_BITS = 12
CODE_WORDS = 1 << TARGET_BITS
#: Of inputs, and as many of outputs.
PORTS = 32
INDEX_BITS = 7
#: Of a product's second factor, and of a quotient, which saturates.
FACTOR_BITS = 16
QUOTIENT_PEAK = (1 << FACTOR_BITS - 1) - 1
#: A stored word, or the index, can be read by the third instruction after the store.
STORE_DISTANCE = 3
#: A jump that is taken costs this many clocks. Everything else costs one.
JUMP_CLOCKS = 5


class Op(enum.Enum):
    """The highest bit marks those that steer the run, and have no operand."""

    ADD = 0
    SUBTRACT = 1
    AND = 2
    LOAD = 3
    HALVE = 4
    DOUBLE = 5
    STORE = 6
    DROP_BYTE = 7
    JUMP = 8
    JUMP_IF_NEGATIVE = 9
    JUMP_UNLESS_NEGATIVE = 10
    JUMP_IF_BUSY = 11
    HALT = 12


class Mode(enum.Enum):
    """What the argument is."""

    ADDRESS = 0
    NUMBER = 1
    INDEXED = 2
    PORT = 3


Instruction = data.StructLayout({"argument": ARGUMENT_BITS, "mode": Mode, "op": Op})


class Input(enum.IntEnum):
    """Ports that can be read. From FIRST_FREE on they belong to the sequencer's user."""

    PRODUCT = 0
    PRODUCT_LOW = 1
    QUOTIENT = 2
    FIRST_FREE = 3


class Output(enum.IntEnum):
    """Ports that can be written. See `Arithmetic` for all but the index."""

    INDEX = 0
    OPERAND = 1
    ADDEND = 2
    MULTIPLY = 3
    ACCUMULATE = 4
    DIVIDE = 5
    FIRST_FREE = 6


def fits_argument(number: int) -> bool:
    """Whether an instruction can carry this number itself."""
    return -(1 << ARGUMENT_BITS - 1) <= number < 1 << ARGUMENT_BITS - 1
