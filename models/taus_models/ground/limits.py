"""The settings with which the ground receiver cannot work."""

from ..errors import InputError
from ..scenario.block_checks import check_block_code
from ..scenario.framing import RS_DATA_BYTES, RS_INTERLEAVES
from ..scenario.modulation_checks import check_filtered_code, check_marker_timing, check_modulation
from ..scenario.told import StationKnowledge
from ..theory.carrier_loops import MAX_BANDWIDTH_INTERVAL
from ..theory.subcarrier_loops import carrier_wait_s
from ..theory.symbol_loop import symbol_loop_limits_hz
from .timing import UplinkTiming

#: With fewer, the matched filter's power aliases onto the symbol clock's line, so the rate is doubled first.
MIN_TRACKED_SAMPLES_PER_SYMBOL = 2.5
#: Two, less what a recorder's clock or a rounded rate may take off.
MIN_SAMPLES_PER_SYMBOL = 1.98
MAX_SAMPLES_PER_SYMBOL = 1 << 20
MIN_SAMPLES_PER_CHIP = 2.0


def is_undersampled(symbol_rate_hz: float, sample_rate_hz: float) -> bool:
    """Whether there are samples enough for frames, but too few to time an edge by."""
    return sample_rate_hz < MIN_TRACKED_SAMPLES_PER_SYMBOL * symbol_rate_hz


def why_no_ranges(symbol_rate_hz: float, sample_rate_hz: float) -> str | None:
    """Why a recording at this rate gives frames only, if it does."""
    if not is_undersampled(symbol_rate_hz, sample_rate_hz):
        return None
    return (
        f"at {sample_rate_hz / symbol_rate_hz:.3g} samples per symbol, aliasing can move the symbol edges by "
        f"an amount that the station cannot know. Record with {MIN_TRACKED_SAMPLES_PER_SYMBOL} or more"
    )


def check_settings(told: StationKnowledge, timing: UplinkTiming | None) -> None:
    """Raises InputError, by the key's name."""
    downlink, ground, sample_rate_hz = told.downlink, told.ground, told.sample_rate_hz
    symbol_rate_hz = downlink.symbol_rate_hz
    if not MIN_SAMPLES_PER_SYMBOL <= sample_rate_hz / symbol_rate_hz <= MAX_SAMPLES_PER_SYMBOL:
        raise InputError(
            f"downlink.symbol_rate_hz = {symbol_rate_hz:.10g} does not suit the sample rate of "
            f"{sample_rate_hz:.10g}: the station needs {MIN_SAMPLES_PER_SYMBOL:.0f} to "
            f"{MAX_SAMPLES_PER_SYMBOL} samples per symbol. Set the downlink's own symbol rate"
        )
    if abs(ground.centre_hz) > sample_rate_hz / 2:
        raise InputError(
            f"ground.centre_hz = {ground.centre_hz:.10g} is outside ±{sample_rate_hz / 2:.10g} Hz: "
            "give the carrier's offset within the recording, not its radio frequency"
        )
    if downlink.reed_solomon and not downlink.interleave:
        raise InputError(
            f"downlink.frame_bytes = {downlink.frame_bytes} fits no Reed-Solomon block: make it the "
            f"interleave depth ({', '.join(map(str, RS_INTERLEAVES))}) times at most {RS_DATA_BYTES} bytes"
        )
    check_block_code(downlink)
    check_modulation(downlink, sample_rate_hz)
    check_marker_timing(downlink, ground)
    if timing:
        check_filtered_code(downlink, timing.chip_rate_hz)
    wait_s = carrier_wait_s(downlink) * downlink.residual_carrier
    if (ground.carrier_loop_bw_hz or 0) * wait_s > 2 * MAX_BANDWIDTH_INTERVAL:
        raise InputError(
            f"ground.carrier_loop_bw_hz = {ground.carrier_loop_bw_hz:g} would follow the telemetry, and bias "
            f"the range: give {2 * MAX_BANDWIDTH_INTERVAL / wait_s:.3g} or less, or use a faster subcarrier"
        )
    widest_hz = 2 * MAX_BANDWIDTH_INTERVAL * symbol_rate_hz
    loops = {"symbol_loop_bw_hz": symbol_loop_limits_hz(ground, symbol_rate_hz)[1]}
    if not downlink.residual_carrier:
        loops["carrier_loop_bw_hz"] = ground.carrier_loop_bw_hz or 0.0
    elif (
        timing
        and downlink.mode == "regenerative"
        and sample_rate_hz < MIN_SAMPLES_PER_CHIP * timing.chip_rate_hz
    ):
        raise InputError(
            f"a sample rate of {sample_rate_hz:.10g} is too low for {timing.chip_rate_hz:.10g} chips per "
            f"second: record the conventional mode with {MIN_SAMPLES_PER_CHIP:g} or more samples per chip"
        )
    for key, bandwidth_hz in loops.items():
        if bandwidth_hz > widest_hz:
            raise InputError(
                f"ground.{key} = {bandwidth_hz:g} is too wide for {symbol_rate_hz:g} symbols per second: "
                f"give {widest_hz:g} or less"
            )
