"""How well each end's loops follow a scenario's carrier, through its noise, its ramps and its fade."""

from dataclasses import dataclass, replace
from functools import partial
from math import inf, tau

import numpy as np
from scipy.constants import speed_of_light

from taus_models.scenario.schema import Scenario
from taus_models.theory import carrier_loops
from taus_models.theory.carrier_loops import (
    transient_rad,
    transponder_bandwidth_hz,
    transponder_transient_rad,
)
from taus_models.theory.phase_noise import oscillator_spectrum, plasma_spectrum, untracked_variance
from taus_models.theory.power import budgeted, carrier_n0_hz, ranging_n0_hz, ratio
from taus_models.theory.station_loops import residual_density_hz

__all__ = ["StationTracking", "UplinkTracking", "station_tracking", "uplink_tracking"]

#: A third-order loop leaves this much more phase noise than a second-order one (DSN 810-005, module 202).
_THIRD_ORDER_EXCESS = 8.2 / 5.9


@dataclass(frozen=True)
class UplinkTracking:
    """The transponder's loops at the end of the pass, with all modulation on. SNRs are plain ratios."""

    bandwidth_hz: float
    carrier_snr: float
    chip_snr: float
    #: What the carrier loop leaves of the oscillator's and the plasma's phase noise.
    phase_noise_rad2: float
    #: The carrier loop's greatest swing in the pass, and the change of ramp that causes it.
    transient_rad: float
    ramp_change_hz_s: float
    #: The chip loop's lag on the steepest ramp.
    ramp_bias_s: float

    @property
    def variance_rad2(self) -> float:
        """The carrier loop's error from all noise."""
        return 1 / self.carrier_snr + self.phase_noise_rad2


@dataclass(frozen=True)
class StationTracking:
    """The station's carrier loop, and what it leaves of the oscillator's and the plasma's phase noise."""

    bandwidth_hz: float
    phase_noise_rad2: float


def uplink_tracking(scenario: Scenario) -> UplinkTracking:
    """A geometry from a file counts as having no acceleration."""
    uplink, transponder, end_s = scenario.uplink, scenario.transponder, scenario.duration_s
    bandwidth_at, swing_for = (
        partial(figure, transponder, uplink.chip_rate_hz, subcarrier_hz=uplink.command_subcarrier_hz)
        for figure in (transponder_bandwidth_hz, transponder_transient_rad)
    )
    pc_n0_hz = carrier_n0_hz(replace(uplink, ranging_start_s=0.0, command_start_s=0.0), end_s)
    spectra = (
        partial(oscillator_spectrum, transponder.oscillator, uplink.carrier_hz),
        partial(plasma_spectrum, scenario.geometry.sun_angle_deg, uplink.carrier_hz),
    )

    geometry = scenario.geometry
    acceleration_m_s2 = 0.0 if geometry.file else abs(geometry.acceleration_m_s2)
    motion_hz_s = uplink.carrier_hz * acceleration_m_s2 / speed_of_light
    # The loop locks knowing no ramp, so the first one counts as a change.
    # Each change has its time, and the ramp before it.
    changes = [(motion_hz_s, 0.0, 0.0)]
    period_s = 4 * uplink.sweep_hz / uplink.sweep_rate_hz_s
    swept_until_s = uplink.sweep_start_s + (uplink.sweep_count or inf) * period_s if period_s else 0.0
    sweep_hz_s = uplink.sweep_rate_hz_s if uplink.sweep_start_s < end_s and swept_until_s > 0 else 0.0
    bandwidth_hz = bandwidth_at(pc_n0_hz, motion_hz_s + sweep_hz_s * (swept_until_s >= end_s))
    if sweep_hz_s:
        changes += [
            (motion_hz_s + sweep_hz_s, 0.0, 0.0),
            (2 * sweep_hz_s, min(swept_until_s, end_s), sweep_hz_s),
        ]
    swing_rad, change_hz_s = max(
        (swing_for(change_hz_s, bandwidth_at(carrier_n0_hz(uplink, time_s), known_hz_s)), change_hz_s)
        for change_hz_s, time_s, known_hz_s in changes
    )
    # The code's time accelerates as the carrier's does, and an unaided chip loop lags it for good.
    unaided_hz_s = 0.0 if transponder.carrier_aiding else motion_hz_s + sweep_hz_s
    return UplinkTracking(
        bandwidth_hz=bandwidth_hz,
        carrier_snr=pc_n0_hz / bandwidth_hz,
        chip_snr=ranging_n0_hz(uplink, end_s) / transponder.chip_loop_bw_hz,
        phase_noise_rad2=sum(untracked_variance(spectrum, bandwidth_hz) for spectrum in spectra),
        transient_rad=swing_rad,
        ramp_change_hz_s=change_hz_s,
        ramp_bias_s=transient_rad(unaided_hz_s, transponder.chip_loop_bw_hz) / (tau * uplink.carrier_hz),
    )


def station_tracking(scenario: Scenario, uplink_bw_hz: float) -> StationTracking:
    """`uplink_bw_hz` is the bandwidth of the transponder's carrier loop."""
    transponder, angle_deg = scenario.transponder, scenario.geometry.sun_angle_deg
    turnaround = float(transponder.turnaround)
    carrier_hz = scenario.uplink.carrier_hz * turnaround
    bandwidth_hz = scenario.ground.carrier_loop_bw_hz or _station_bandwidth_hz(scenario)
    plasma = untracked_variance(partial(plasma_spectrum, angle_deg, carrier_hz), bandwidth_hz)
    cleaned_hz = bandwidth_hz
    if transponder.coherent:
        # The uplink's plasma goes as 1/f and is then multiplied up. The transponder's loop replaces the
        # oscillator's phase by the uplink's, within its own bandwidth.
        plasma *= 1 + turnaround**4
        cleaned_hz = max(bandwidth_hz, uplink_bw_hz)
    oscillator = untracked_variance(
        partial(oscillator_spectrum, transponder.oscillator, carrier_hz), cleaned_hz
    )
    return StationTracking(bandwidth_hz, _THIRD_ORDER_EXCESS * (plasma + oscillator))


def _station_bandwidth_hz(scenario: Scenario) -> float:
    """The widest to which the loop goes by itself."""
    downlink = budgeted(scenario.downlink, scenario.uplink.chip_shape)
    pt_n0_hz, rate_hz = ratio(downlink.pt_n0_dbhz), downlink.symbol_rate_hz
    if not downlink.residual_carrier:
        density_hz = pt_n0_hz * carrier_loops.costas_squaring_loss(pt_n0_hz / rate_hz)
        return min(density_hz / carrier_loops.WIDENED_LOOP_SNR, carrier_loops.widest_costas_hz(rate_hz))
    density_hz = residual_density_hz(downlink, scenario.uplink.chip_shape)
    return float(np.clip(density_hz / carrier_loops.WIDENED_LOOP_SNR, *carrier_loops.RESIDUAL_BWS_HZ))
