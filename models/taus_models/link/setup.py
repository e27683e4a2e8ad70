"""What the station is told of its uplink and of the transponder. Its prior is the truth, made worse."""

from dataclasses import replace
from fractions import Fraction

from scipy.constants import speed_of_light

from taus_models.channel import UplinkGenerator
from taus_models.channel.draws import Draws
from taus_models.channel.sweep import Sweep
from taus_models.ground import Ramp, RampTable, UplinkTiming
from taus_models.ranging.codes import PERIOD_CHIPS
from taus_models.scenario.told import TransponderSettings

__all__ = ["uplink_timing", "with_transponder"]

#: The prior's rate is this share off the truth.
_PRIOR_RATE_ERROR = 1e-3


def uplink_timing(uplink: UplinkGenerator, delay_s: float, start_s: float = 0.0) -> UplinkTiming:
    """What the station knows of `uplink`, if its first sample is `start_s` after `light_time.arrival_utc`."""
    scenario, light = uplink.scenario, uplink.light_time
    period_s = PERIOD_CHIPS / Fraction(scenario.uplink.chip_rate_hz)
    error_m = Draws.from_seed(scenario.seed).prior_error_sign * scenario.geometry.prior_error_m
    rate_m_s = float(light.up.rate(0.0) + light.down.rate(0.0)) * speed_of_light / 2
    first_sample_s = light.down.start_s + Fraction(start_s)
    epoch_s = (uplink.epoch_s - first_sample_s) % period_s
    ramps = _ramps(uplink.sweep, light.up.start_s + first_sample_s) if uplink.sweep else None
    if ramps:
        # Only before the sweep do the epochs leave at whole periods.
        epoch_s += (Fraction(ramps.rows[0].time_s) - epoch_s) // period_s * period_s
    timing = UplinkTiming(
        code=scenario.uplink.code,
        chip_rate_hz=scenario.uplink.chip_rate_hz,
        carrier_hz=scenario.uplink.carrier_hz,
        # Rounded to an attosecond, so that the fraction stays short in a recording's metadata.
        epoch_s=round(epoch_s, 18),
        prior_range_m=max(float(light.round_trip_s(0.0)) * speed_of_light / 2 + error_m, 0.0),
        prior_range_rate_m_s=rate_m_s * (1 + _PRIOR_RATE_ERROR),
        chip_shape=scenario.uplink.chip_shape,
        ramps=ramps,
    )
    return with_transponder(timing, scenario.transponder, delay_s)


def _ramps(sweep: Sweep, lag_s: Fraction) -> RampTable:
    """The sweep as the station logs it, on a clock that reads `lag_s` less than the sweep's."""
    start_s, rise_s = float(Fraction(sweep.start_s) - lag_s), sweep.rise_s
    rows = (
        Ramp(start_s, 0.0, sweep.rate_hz_s),
        Ramp(start_s + rise_s, sweep.peak_hz, -sweep.rate_hz_s),
        Ramp(start_s + 3 * rise_s, -sweep.peak_hz, sweep.rate_hz_s),
    )
    return RampTable(rows, 4 * rise_s, sweep.count)


def with_transponder(timing: UplinkTiming, transponder: TransponderSettings, delay_s: float) -> UplinkTiming:
    """`timing` with what the station is told of the transponder."""
    return replace(
        timing,
        delay_s=delay_s,
        turnaround=transponder.turnaround if transponder.coherent else None,
        transponder_loop_bw_hz=transponder.chip_loop_bw_hz,
    )
