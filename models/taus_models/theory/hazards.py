"""Where a scenario asks more than a loop can follow, in words that name the key to change."""

from collections.abc import Iterator
from math import ceil, sqrt

from scipy.constants import speed_of_light

from taus_models.scenario.schema import Scenario
from taus_models.theory.carrier_loops import COLD_START_DBHZ, MAX_TRANSIENT_RAD, bandwidth_for_hz
from taus_models.theory.commands import command_budget, crowded_line_hz
from taus_models.theory.frame_timing import PATIENCE_S
from taus_models.theory.phase_noise import PLASMA_ANGLES_DEG
from taus_models.theory.power import carrier_n0_hz, decibels, faded_db
from taus_models.theory.station_loops import station_loops
from taus_models.theory.tracking import UplinkTracking, station_tracking

__all__ = ["hazards"]

#: Loops slip cycles below this signal-to-noise ratio, and the jitter equations no longer hold.
_MIN_LOOP_SNR_DB = 10.0
#: The phase variance that a loop can bear on each kind of carrier (DSN 810-005, module 202).
_MAX_RESIDUAL_RAD2, _MAX_SUPPRESSED_RAD2 = 0.1, 0.02
_MAX_BIAS_S = 1e-9
#: Under this a residual carrier's phase noise costs a strong code over half a decibel.
_MIN_RESIDUAL_SNR_DB = 12.0
#: The core's loop must be up to this much wider than one with no delay, to lag as little.
_DELAY_ALLOWANCE = 1.25
#: A carrier this near 0 Hz cannot be told from a DC offset.
_NEAR_DC_HZ = 5.0
#: A spur hides the carrier if it is this much stronger, or if it is stronger at all and this near.
_MAX_SPUR_DB, _NEAR_SPUR_HZ = 20.0, 100.0
#: The carrier's loop is also taken by one that is this much stronger and this near.
_STRONG_SPUR_DB, _NEAR_STRONG_SPUR_HZ = 10.0, 300.0


def hazards(scenario: Scenario, tracking: UplinkTracking) -> Iterator[str]:
    """Each reason why the link may lose lock or range badly."""
    yield from _levels(scenario, tracking)
    yield from _phase_noise(scenario, tracking)
    yield from _ramps(scenario, tracking)
    yield from _radio(scenario)
    yield from _commands(scenario)
    yield from _downlink(scenario)


def _levels(scenario: Scenario, tracking: UplinkTracking) -> Iterator[str]:
    uplink, is_automatic = scenario.uplink, scenario.transponder.carrier_loop_bw_hz is None
    first_dbhz = decibels(carrier_n0_hz(uplink, 0.0))
    if is_automatic and first_dbhz < COLD_START_DBHZ:
        yield (
            f"Pc/N0 is {first_dbhz:.1f} dB-Hz, and a cold start needs about {COLD_START_DBHZ:g}: raise "
            "uplink.pr_n0_dbhz, or set a narrow transponder.carrier_loop_bw_hz and search_span_hz"
        )
    fade = ", or lower uplink.fade_db" if faded_db(uplink, scenario.duration_s) else ""
    for name, snr in (("carrier", tracking.carrier_snr), ("chip", tracking.chip_snr)):
        if decibels(snr) < _MIN_LOOP_SNR_DB:
            yield (
                f"the {name} loop's SNR is {decibels(snr):.1f} dB, so it may not hold lock: "
                f"narrow transponder.{name}_loop_bw_hz{fade}"
            )
    if uplink.ranging_start_s >= scenario.duration_s:
        yield "the code starts only after the pass: lower uplink.ranging_start_s, or raise duration_s"


def _phase_noise(scenario: Scenario, tracking: UplinkTracking) -> Iterator[str]:
    angle_deg = scenario.geometry.sun_angle_deg
    low_deg, high_deg = PLASMA_ANGLES_DEG
    if angle_deg is not None and not low_deg <= angle_deg <= high_deg:
        yield (
            f"the solar plasma model is valid from {low_deg:g}° to {high_deg:g}°, and is extrapolated to "
            f"geometry.sun_angle_deg = {angle_deg:g}"
        )
    mends = ["choose a quieter transponder.oscillator"] * (scenario.transponder.oscillator != "ideal")
    mends += ["raise geometry.sun_angle_deg"] * (angle_deg is not None)
    limit_rad2 = _MAX_RESIDUAL_RAD2
    thermal_rad2 = 1 / tracking.carrier_snr
    # Where thermal noise is too much by itself, and rules, the loop's SNR has been warned of.
    if tracking.variance_rad2 > limit_rad2 and (
        thermal_rad2 <= limit_rad2 or tracking.phase_noise_rad2 > thermal_rad2
    ):
        widen = ["widen transponder.carrier_loop_bw_hz"] * (tracking.phase_noise_rad2 > thermal_rad2)
        yield (
            f"phase noise brings the carrier loop's error to {sqrt(tracking.variance_rad2):.2f} rad rms at "
            f"a bandwidth of {tracking.bandwidth_hz:.3g} Hz, so it may slip cycles: "
            f"{', or '.join(widen + mends)}"
        )
    station = station_tracking(scenario, tracking.bandwidth_hz)
    is_residual = scenario.downlink.residual_carrier
    if station.phase_noise_rad2 > (_MAX_RESIDUAL_RAD2 if is_residual else _MAX_SUPPRESSED_RAD2):
        yield (
            f"phase noise leaves {sqrt(station.phase_noise_rad2):.2f} rad rms in the station's carrier loop "
            f"of {station.bandwidth_hz:.3g} Hz: {', or '.join(['widen ground.carrier_loop_bw_hz', *mends])}"
        )


def _ramps(scenario: Scenario, tracking: UplinkTracking) -> Iterator[str]:
    causes = ["uplink.sweep_rate_hz_s"] * bool(scenario.uplink.sweep_hz)
    causes += ["geometry.acceleration_m_s2"] * bool(scenario.geometry.acceleration_m_s2)
    lower = f"lower {' or '.join(causes)}"
    if tracking.transient_rad > MAX_TRANSIENT_RAD:
        needed_hz = ceil(bandwidth_for_hz(tracking.ramp_change_hz_s, MAX_TRANSIENT_RAD) * _DELAY_ALLOWANCE)
        yield (
            f"the frequency ramp changes by {tracking.ramp_change_hz_s:.0f} Hz/s, which causes a phase error "
            f"of {tracking.transient_rad:.2f} rad in the carrier loop, over its limit of "
            f"{MAX_TRANSIENT_RAD:g} rad: {lower}, or set transponder.carrier_loop_bw_hz to {needed_hz} or "
            "more if the signal is strong enough"
        )
    if tracking.ramp_bias_s > _MAX_BIAS_S:
        yield (
            "without carrier aiding the chip loop lags the frequency ramp, which biases the range by "
            f"{tracking.ramp_bias_s * 1e9:.3g} ns: set transponder.carrier_aiding to true, or {lower}"
        )


def _radio(scenario: Scenario) -> Iterator[str]:
    transponder = scenario.transponder
    if abs(transponder.converter_error_ppm) > transponder.converter_tolerance_ppm:
        yield (
            f"the converters' clock is {abs(transponder.converter_error_ppm):g} ppm off, which is outside "
            "the chip rate search: raise transponder.converter_tolerance_ppm"
        )
    if transponder.dc_offset_lsb and _stays_at_dc(scenario):
        yield (
            f"the carrier stays within {_NEAR_DC_HZ:g} Hz of the DC offset, so the core cannot separate "
            "them: tune the radio off the carrier, and set transponder.if_hz to the offset"
        )
    if transponder.spur_db is None:
        return
    if transponder.spur_db > _MAX_SPUR_DB:
        yield f"a spur over {_MAX_SPUR_DB:g} dB above the carrier may hide it: lower transponder.spur_db"
        return
    near_hz = _NEAR_STRONG_SPUR_HZ if transponder.spur_db > _STRONG_SPUR_DB else _NEAR_SPUR_HZ
    if transponder.spur_db > 0 and abs(transponder.spur_hz) < near_hz:
        yield (
            f"a stronger spur within {near_hz:g} Hz of the carrier may capture the carrier loop: "
            "move transponder.spur_hz, or lower transponder.spur_db"
        )


def _commands(scenario: Scenario) -> Iterator[str]:
    uplink = scenario.uplink
    if uplink.signal == "ranging" and uplink.command_index_rad and (line_hz := crowded_line_hz(uplink)):
        outcome = "hold code lock" if scenario.transponder.commands else "hold code lock, or may lock wrongly"
        yield (
            f"the commands put power on the ranging code's spectral line at {line_hz:,.0f} Hz, so the core "
            f"may not {outcome}: raise uplink.chip_rate_hz, or change uplink.command_subcarrier_hz"
        )
    if not scenario.transponder.commands or not uplink.has_carrier:
        return
    if not uplink.command_index_rad:
        yield "transponder.commands is set, but the uplink has no subcarrier: set uplink.command_index_rad"
    elif (margin_db := command_budget(scenario).margin_db) < 0:
        yield (
            f"the commands' Eb/N0 is {-margin_db:.1f} dB short: lower uplink.command_rate_hz, or raise "
            "uplink.command_index_rad"
        )
    if uplink.command_start_s >= scenario.duration_s:
        yield "the subcarrier starts only after the pass: lower uplink.command_start_s, or raise duration_s"


def _downlink(scenario: Scenario) -> Iterator[str]:
    downlink, station = scenario.downlink, station_loops(scenario)
    if downlink.mode != "telemetry":
        return
    if downlink.residual_carrier and station.carrier_loop_snr_db < _MIN_RESIDUAL_SNR_DB:
        yield (
            f"the SNR of the station's carrier loop is {station.carrier_loop_snr_db:.1f} dB, so frames will "
            "be lost: lower downlink.telemetry_index_rad or ground.carrier_loop_bw_hz"
        )
    if (station.half_cycle_s or 0) > PATIENCE_S / 3:
        yield (
            f"the station needs {station.half_cycle_s:.3g} s to resolve the subcarrier's half cycle "
            "ambiguity, which may be longer than it can hold a range: lower downlink.subcarrier_hz"
        )
    elif station.times_by_frames and station.settling_s > scenario.duration_s:
        yield (
            f"the station needs {station.settling_s:.3g} s of frames to time a marker: raise duration_s, or "
            "widen ground.symbol_loop_bw_hz"
        )


def _stays_at_dc(scenario: Scenario) -> bool:
    """As far as the plain keys show: a file's motion is taken to carry it away."""
    uplink, transponder, geometry = scenario.uplink, scenario.transponder, scenario.geometry
    if geometry.file or uplink.sweep_hz > _NEAR_DC_HZ:
        return False
    clock_error = transponder.clock_error_ppm * 1e-6
    rates_m_s = (
        geometry.range_rate_m_s + geometry.acceleration_m_s2 * at_s for at_s in (0, scenario.duration_s)
    )
    shifts = ((rate_m_s / speed_of_light + clock_error) / (1 + clock_error) for rate_m_s in rates_m_s)
    return all(abs(transponder.if_hz - uplink.carrier_hz * shift) < _NEAR_DC_HZ for shift in shifts)
