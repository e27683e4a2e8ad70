"""The register values of a subcarrier, and of telemetry straight on a residual carrier."""

import math
from fractions import Fraction

from ..errors import InputError
from ..scenario.told import DownlinkSettings
from .design import DEVIATION_BITS, PERIOD_FRACTION_BITS, SINE_PHASE_BITS
from .options import BuildOptions
from .register_layout import Values
from .stages.transmit import SUBCARRIERS

MIN_CYCLE_SAMPLES = 4
#: Under this the registers' steps are more than a twentieth of the index.
MIN_INDEX_RAD = 0.01
#: These leave 1 % of the power in the carrier: cos m = 0.1, and for a sine subcarrier J₀(√2·m) = 0.1.
MAX_INDEX_RAD, MAX_SINE_INDEX_RAD = 1.47, 1.56


def needs_subcarrier(downlink: DownlinkSettings) -> bool:
    """Whether it takes that build option. The conventional mode has NRZ on a residual carrier without it."""
    return bool(downlink.subcarrier_cycles) or (downlink.modulation, downlink.mode) == ("nrz", "telemetry")


def modulation_settings(downlink: DownlinkSettings, period: int, options: BuildOptions) -> Values:
    """`period` is the register `symbol_period`. The subcarrier is made of that, so that they keep in step."""
    if not options.subcarrier:
        return {}
    if needs_subcarrier(downlink):
        _check_index(downlink)
    cycles, shape, pace, peak = downlink.subcarrier_cycles, "none", 0, 0.0
    if period < MIN_CYCLE_SAMPLES * cycles << PERIOD_FRACTION_BITS:
        key = "subcarrier_hz" if downlink.subcarrier_hz else "symbol_rate_hz"
        raise InputError(
            f"downlink.{key} leaves fewer than {MIN_CYCLE_SAMPLES} samples in a cycle: "
            "lower it, or raise transponder.sample_rate_hz"
        )
    if downlink.sine_subcarrier:
        shape, pace = "sine", round(Fraction(cycles << PERIOD_FRACTION_BITS + SINE_PHASE_BITS, period))
        peak = math.sqrt(2) * downlink.telemetry_index_rad / math.tau
    elif cycles:
        # Rounded up, the last half cycle never ends before its symbol does.
        shape, pace = "square", math.ceil(Fraction(period, 2 * cycles))
    return {
        "modulation": {
            "residual": bool(cycles) or downlink.modulation == "nrz",
            "subcarrier": SUBCARRIERS.index(shape),
            "sine_index": round(peak * (1 << DEVIATION_BITS)),
        },
        "subcarrier_pace": pace,
    }


def _check_index(downlink: DownlinkSettings) -> None:
    index_rad = downlink.telemetry_index_rad
    most_rad = MAX_SINE_INDEX_RAD if downlink.sine_subcarrier else MAX_INDEX_RAD
    if not MIN_INDEX_RAD <= index_rad <= most_rad:
        fault = (
            "leaves under 1 % of the power in the carrier"
            if index_rad > most_rad
            else "is too small for the modulator's registers"
        )
        raise InputError(
            f"downlink.telemetry_index_rad is {index_rad:g}, which {fault}: "
            f"choose {MIN_INDEX_RAD:g} to {most_rad:g}"
        )
