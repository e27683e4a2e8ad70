"""The core's stages. Each declares its options, registers and latency, and the rest is composed of those."""

from .command import CLTU_DECODER, COMMAND, DEMODULATOR, FRAME_ACCEPTOR, REPORTER
from .receive import BLOCK_TIMER, CARRIER, CONTROLLER, FRONT_END, RANGING, RECEIVE, SPECTRUM
from .stage import Stage, compose_options
from .transmit import (
    BLOCK_CODER,
    BPSK,
    CONTROL_FIELD,
    CONVENTIONAL,
    FRAMER,
    MEASURE,
    PHASE_MODULATOR,
    RANDOMIZERS,
    SUBCARRIER,
    SYMBOL_CODER,
    SYMBOL_TIMER,
    TM_FRAME,
    TM_MARKER,
    TRANSMIT,
)

__all__ = [
    "BLOCK_CODER",
    "BLOCK_TIMER",
    "BPSK",
    "CARRIER",
    "CLTU_DECODER",
    "COMMAND",
    "CONTROLLER",
    "CONTROL_FIELD",
    "CONVENTIONAL",
    "DEMODULATOR",
    "FEATURES",
    "FRAMER",
    "FRAME_ACCEPTOR",
    "FRONT_END",
    "MEASURE",
    "OPTIONS",
    "PHASE_MODULATOR",
    "RANDOMIZERS",
    "RANGING",
    "RECEIVE",
    "REPORTER",
    "SPECTRUM",
    "STAGES",
    "SUBCARRIER",
    "SYMBOL_CODER",
    "SYMBOL_TIMER",
    "TM_FRAME",
    "TM_MARKER",
    "TRANSMIT",
    "Stage",
]

STAGES = (*RECEIVE, *COMMAND, *TRANSMIT)
#: The parts that can be left out, in the order of their bits in the register `options`.
OPTIONS = compose_options(STAGES)
FEATURES = tuple(option.name for option in OPTIONS)
