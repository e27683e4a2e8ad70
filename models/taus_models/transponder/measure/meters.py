"""The two kinds of measurement, from the NCOs' phases.

The downlink's edges stand half a sample before the symbol timer's, because a sample is the mean of the time
round it. Both meters allow for that, so the calibrated delay is a whole number of samples.
"""

from ...core.design import (
    CODE_STEP_BITS,
    EDGE_PLACE_BITS,
    EDGE_STEP_BITS,
    ETA_INSIDE_BITS,
    ETA_NCO_BITS,
    ETA_TIME_BITS,
    PERIOD_FRACTION_BITS,
    PHASE_BITS,
)
from ...ranging.codes import PERIOD_CHIPS
from ...ranging.field import CODE_PHASE_FRACTION_BITS, ETA_FRACTION_BITS
from ..signatures import Timing

#: The bits that the η meter drops from the code NCO's words, and from times.
_NCO_SHIFT = CODE_STEP_BITS - ETA_NCO_BITS
_TIME_SHIFT = PERIOD_FRACTION_BITS - ETA_TIME_BITS


def measure_eta(timer: Timing, sample: int, phase: int, step: int) -> tuple[int, int]:
    """(frame, η) for an epoch that the code NCO passed by `phase` when it stepped to `sample`."""
    inside = min((phase >> _NCO_SHIFT << ETA_INSIDE_BITS) // (step >> _NCO_SHIFT), (1 << ETA_INSIDE_BITS) - 1)
    edge, until = timer.next_edge(sample)
    # From the epoch to that edge. It may hold a whole symbol, and so the marker.
    half_sample = 1 << ETA_TIME_BITS - 1
    lead = (until >> _TIME_SHIFT) + (inside << ETA_TIME_BITS - ETA_INSIDE_BITS) + half_sample
    quotient = (lead << ETA_FRACTION_BITS) // (timer.period >> _TIME_SHIFT)
    symbols, fraction = divmod(quotient, 1 << ETA_FRACTION_BITS)
    first_edge = edge - symbols
    frame = -(-first_edge // timer.frame_symbols)
    return frame, frame * timer.frame_symbols - first_edge << ETA_FRACTION_BITS | fraction


def measure_code_phase(position: int, phase: int, step: int, inside: int) -> int:
    """The code phase in 20.20 at a marker edge that stands `inside` 2⁻³² samples into its sample."""
    half_sample = 1 << EDGE_PLACE_BITS - 1
    place = (inside >> PERIOD_FRACTION_BITS - EDGE_PLACE_BITS) + half_sample
    advance = place * (step >> PHASE_BITS - EDGE_STEP_BITS)
    value = position << CODE_PHASE_FRACTION_BITS
    value += phase >> PHASE_BITS - CODE_PHASE_FRACTION_BITS
    value += advance >> EDGE_PLACE_BITS + EDGE_STEP_BITS - CODE_PHASE_FRACTION_BITS
    return value % (PERIOD_CHIPS << CODE_PHASE_FRACTION_BITS)
