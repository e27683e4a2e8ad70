"""The transmitter's register values, and the limits that they set on a scenario."""

import math
from fractions import Fraction

from ..errors import InputError
from ..ranging.codes import PERIOD_CHIPS
from ..scenario.framing import RS_DATA_BYTES, RS_INTERLEAVES
from ..scenario.told import OperatorKnowledge
from . import design
from .code_settings import code_settings
from .design import ENVELOPE
from .frame_settings import check_frame, data_bytes, frame_flags, frame_sizes, frame_source, report_age
from .modulation_settings import modulation_settings
from .options import BuildOptions
from .register_layout import Values
from .stages import RANDOMIZERS

MIN_SYMBOL_SAMPLES = 4
MAX_SYMBOL_SAMPLES = (1 << design.PERIOD_WHOLE_BITS) - 2
MAX_FRAME_SYMBOLS = 65535
MAX_DEFER_FRAMES = 65535


def transmitter_settings(told: OperatorKnowledge, options: BuildOptions) -> Values:
    downlink, transponder = told.downlink, told.transponder
    _check_frame(told, options)
    period = _symbol_period(told)
    _check_deferral(told)
    chip_samples = transponder.sample_rate_hz / told.uplink.chip_rate_hz
    square = told.uplink.chip_shape == "square"
    crest = 1 if square else math.sqrt(2)
    chip_edge = _square_edge(downlink.ranging_index_rad, chip_samples) if square else {}
    return {
        "symbol_period": period,
        "frame_symbols": downlink.frame_symbols,
        "data_bytes": data_bytes(downlink, transponder.commands),
        "frame_format": {
            **frame_flags(told),
            "randomizer": RANDOMIZERS.index(downlink.randomizer),
            "convolutional": downlink.convolutional,
            "nrz_m": downlink.precoding == "nrz-m",
            "interleave": downlink.interleave,
            "dual_basis": downlink.rs_basis == "dual",
            "code_phase": transponder.measurement == "code-phase",
        },
        "frame_source": frame_source(told),
        "defer_frames": report_age(downlink),
        **code_settings(downlink, options),
        **modulation_settings(downlink, period, options),
        "ranging_index": round(crest * downlink.ranging_index_rad / math.tau * (1 << design.DEVIATION_BITS)),
        "telemetry_index": telemetry_index(downlink.telemetry_index_rad),
        "chip_samples": round(chip_samples * (1 << design.CHIP_SAMPLES_FRACTION_BITS)),
        **({"chip_edge": chip_edge} if options.regenerative else {}),
    }


def _square_edge(index_rad: float, chip_samples: float) -> dict[str, int]:
    """Bends an edge's ramp, so that the range clock has the right phase wherever the edge is in its sample.

    A straight ramp has harmonics that alias on to the clock. An edge y half samples before a sample's middle
    needs the amplitude tan(y·a)/tan(a) instead, a being the clock's angle in half a sample. The amplitude is
    in turn the sine of the phase. Both bends are nearly y·(1 − y²), which is greatest at y = 1/√3.
    """
    y, angle = 1 / math.sqrt(3), math.pi / 2 / chip_samples
    phase_rad = math.asin(math.sin(index_rad) * math.tan(y * angle) / math.tan(angle))
    return {"sag": round((y * index_rad - phase_rad) / math.tau * (1 << design.DEVIATION_BITS)), "dither": 1}


def telemetry_index(index_rad: float) -> dict[str, int]:
    return {"cos": round(ENVELOPE * math.cos(index_rad)), "sin": round(ENVELOPE * math.sin(index_rad))}


def _symbol_period(told: OperatorKnowledge) -> int:
    sample_rate_hz, symbol_rate_hz = told.transponder.sample_rate_hz, told.downlink.symbol_rate_hz
    samples = Fraction(sample_rate_hz) / Fraction(symbol_rate_hz)
    if not MIN_SYMBOL_SAMPLES <= samples <= MAX_SYMBOL_SAMPLES:
        raise InputError(
            f"downlink.symbol_rate_hz is {symbol_rate_hz:g}, which gives {float(samples):.3g} samples per "
            f"symbol: at this transponder.sample_rate_hz choose {sample_rate_hz / MAX_SYMBOL_SAMPLES:.4g} "
            f"to {sample_rate_hz / MIN_SYMBOL_SAMPLES:g}"
        )
    return round(samples * (1 << design.PERIOD_FRACTION_BITS))


def _check_frame(told: OperatorKnowledge, options: BuildOptions) -> None:
    downlink = told.downlink
    stated = f"downlink.frame_bytes is {downlink.frame_bytes}"
    if downlink.frame_symbols > MAX_FRAME_SYMBOLS:
        raise InputError(
            f"{stated}, which makes {downlink.frame_symbols} symbols, but η can only count to "
            f"{MAX_FRAME_SYMBOLS}: choose {frame_sizes(told, options).start} to {options.max_frame_bytes}"
        )
    check_frame(told, options)
    if downlink.reed_solomon and downlink.interleave not in RS_INTERLEAVES:
        raise InputError(
            f"{stated}, which does not split into Reed-Solomon codewords: choose the interleave "
            f"(one of {RS_INTERLEAVES}; see downlink.rs_interleave) times at most {RS_DATA_BYTES}"
        )


def _check_deferral(told: OperatorKnowledge) -> None:
    downlink = told.downlink
    frames_apart = 1.0
    if told.transponder.measurement == "eta":
        epoch_s = PERIOD_CHIPS / told.uplink.chip_rate_hz
        frames_apart = max(1.0, 0.99 * epoch_s * downlink.symbol_rate_hz / downlink.frame_symbols)
    most = min(MAX_DEFER_FRAMES, int((design.QUEUE_DEPTH - 2) * frames_apart))
    if not 0 <= downlink.defer_frames <= most:
        raise InputError(
            f"downlink.defer_frames is {downlink.defer_frames}, but the queue holds {design.QUEUE_DEPTH} "
            f"deferred measurements at most: choose 0 to {most}"
        )
