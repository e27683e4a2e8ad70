"""The calibrated delay, composed of the stages' latencies. It is never fitted."""

from collections.abc import Collection

from .receive import FRONT_END
from .transmit import BLOCK_CODER, BPSK, PHASE_MODULATOR, SYMBOL_CODER

#: From an edge in the symbol timer until the modulator takes that edge's symbol.
SYMBOL_LATENCY = BLOCK_CODER.latency + SYMBOL_CODER.latency
#: Output n is what the last register holds after input n, so that register adds no sample.
_OUTPUT_REGISTER = 1
#: From an edge in the symbol timer to the output sample that holds it, without the phase modulator.
LEVEL_LATENCY = SYMBOL_LATENCY + BPSK.latency - _OUTPUT_REGISTER
#: A sample is the mean of the time round it, which puts the edge half a sample early, and the meters count to
#: half a sample after the timer's edge. The two halves keep the delay a whole number.
_METERS_LEAD = 1


def transmit_delay(features: Collection[str]) -> int:
    """In samples: marker edge in the output − η·T_s − epoch in the code NCO."""
    return LEVEL_LATENCY + PHASE_MODULATOR.latency * PHASE_MODULATOR.is_built(features) - _METERS_LEAD


def calibrated_delay(features: Collection[str]) -> int:
    """In samples: marker edge in the output − η·T_s − epoch in the input."""
    return FRONT_END.latency + transmit_delay(features)
