"""What theory says of one scenario, in each ranging mode."""

from dataclasses import dataclass, replace
from math import exp, nan, sqrt
from typing import Literal

from scipy.constants import speed_of_light

from taus_models.ranging.codes import PERIOD_CHIPS
from taus_models.ranging.field import ETA_FRACTION_BITS
from taus_models.scenario.schema import Scenario
from taus_models.theory import jitter
from taus_models.theory.acquisition import acquisition_time_s
from taus_models.theory.commands import CommandBudget, command_budget
from taus_models.theory.filters import pair_response
from taus_models.theory.frame_timing import passed_share
from taus_models.theory.hazards import hazards
from taus_models.theory.power import (
    budgeted,
    decibels,
    downlink_shares,
    faded_db,
    ranging_n0_hz,
    ratio,
    uplink_shares,
)
from taus_models.theory.station_loops import StationLoops, station_loops
from taus_models.theory.thresholds import threshold_eb_n0_db, threshold_es_n0
from taus_models.theory.tracking import uplink_tracking

__all__ = ["Mode", "ModePrediction", "Prediction", "predict"]

Mode = Literal["telemetry", "regenerative"]

_NS = 1e9


@dataclass(frozen=True)
class ModePrediction:
    """One ranging mode on the scenario's link. Each σ is of the round trip.

    `paper_ns` is equation 10 or 9 as the paper takes them, and `expected_ns` is for taus's own loops.
    `acquisition_s` is for an ideal search to 99.9 %, at each end that has to find the code.
    `eb_n0_db` is after the transmit filter. `frame_margin_db` is that less the code's threshold, and allows
    nothing for the receiver's loss.
    """

    paper_ns: float
    expected_ns: float
    downlink_term_ns: float
    acquisition_s: float
    ranging_index_rad: float | None
    pr_n0_dbhz: float | None
    ptm_n0_dbhz: float
    eb_n0_db: float
    frame_margin_db: float
    threshold_eb_n0_db: float = nan


@dataclass(frozen=True)
class Prediction:
    """Both modes, and what they share. `better` is `advantage` times less in jitter than the other."""

    telemetry: ModePrediction
    regenerative: ModePrediction
    better: Mode
    advantage: float
    #: Telemetry ranging wins on the paper's equations above this rate, if P_TM/N0 stays as it is.
    crossover_symbol_rate_hz: float
    telemetry_gain_db: float
    uplink_paper_ns: float
    uplink_expected_ns: float
    bound_ns: float
    carrier_share: float
    ranging_share: float
    carrier_loop_snr_db: float
    chip_loop_snr_db: float
    ambiguity_m: float
    ranges_a_second: float
    eta_step_s: float
    warnings: tuple[str, ...]
    #: How far the uplink has faded by the end of the pass. Jitter and loop SNRs are for that level.
    fade_db: float = 0.0
    #: The transponder's carrier loop: its bandwidth there, and its rms error from all noise together.
    carrier_loop_bw_hz: float = 0.0
    carrier_error_rad: float = 0.0
    #: Its greatest swing, at a sweep's reversal or as it first meets a ramp.
    carrier_transient_rad: float = 0.0
    #: The size of the range's bias on the steepest ramp, which is 0 with carrier aiding.
    ramp_bias_ns: float = 0.0
    #: None if the uplink has no command subcarrier.
    commands: CommandBudget | None = None
    #: The station's search and loops, as they are for telemetry ranging.
    station: StationLoops | None = None

    def of(self, mode: Mode) -> ModePrediction:
        """The figures of `mode`."""
        return self.telemetry if mode == "telemetry" else self.regenerative


def _mode(scenario: Scenario, mode: Mode, up_paper: float, up_expected: float) -> ModePrediction:
    uplink, ground = scenario.uplink, scenario.ground
    downlink = budgeted(replace(scenario.downlink, mode=mode), uplink.chip_shape)
    shares, pt_n0_hz = downlink_shares(downlink, uplink.chip_shape), ratio(downlink.pt_n0_dbhz)
    acquisition_s = acquisition_time_s(uplink.code, ranging_n0_hz(uplink, uplink.ranging_start_s))
    if mode == "telemetry":
        loop = (float(ground.symbol_loop_bw_hz), max(shares.data, 1e-9) * pt_n0_hz, downlink.symbol_rate_hz)
        paper = jitter.dttl_variance(*loop, ground.dttl_window or 1.0)
        expected = (station_loops(scenario).jitter_ns / _NS) ** 2
    else:
        loop = (ground.chip_loop_bw_hz, shares.ranging * pt_n0_hz, uplink.chip_rate_hz)
        paper = jitter.paper_variance(*loop)
        # Of the range clock, the transmit filter passes this share.
        passed = float(abs(pair_response(uplink.chip_rate_hz / 2, downlink.bandwidth_hz)))
        expected = jitter.tracker_variance(*loop, uplink.code, uplink.chip_shape) / passed
        acquisition_s += acquisition_time_s(uplink.code, shares.ranging * pt_n0_hz)
    es_n0 = shares.data * passed_share(downlink) * pt_n0_hz / downlink.symbol_rate_hz
    margin_db = decibels(es_n0 / threshold_es_n0(downlink))
    return ModePrediction(
        paper_ns=sqrt(up_paper + paper) * _NS,
        expected_ns=sqrt(up_expected + expected) * _NS,
        downlink_term_ns=sqrt(paper) * _NS,
        acquisition_s=acquisition_s,
        ranging_index_rad=downlink.ranging_index_rad if shares.ranging else None,
        pr_n0_dbhz=decibels(shares.ranging * pt_n0_hz) if shares.ranging else None,
        ptm_n0_dbhz=decibels(shares.data * pt_n0_hz),
        eb_n0_db=threshold_eb_n0_db(downlink) + margin_db,
        frame_margin_db=margin_db,
        threshold_eb_n0_db=threshold_eb_n0_db(downlink),
    )


def predict(scenario: Scenario) -> Prediction:
    """The scenario's figures at the end of its pass, where a fade is deepest."""
    uplink, transponder, downlink = scenario.uplink, scenario.transponder, scenario.downlink
    shares, pr_n0_hz = uplink_shares(uplink), ranging_n0_hz(uplink, scenario.duration_s)
    tracking = uplink_tracking(scenario)
    loop = (transponder.chip_loop_bw_hz, pr_n0_hz, uplink.chip_rate_hz)
    up_paper = jitter.paper_variance(*loop)
    # The carrier loop's phase noise takes its share of the ranging power.
    loss = exp(min(tracking.variance_rad2, 1))
    up_expected = jitter.tracker_variance(*loop, uplink.code, uplink.chip_shape) * loss
    telemetry = _mode(scenario, "telemetry", up_paper, up_expected)
    regenerative = _mode(scenario, "regenerative", up_paper, up_expected)
    gain = regenerative.expected_ns / telemetry.expected_ns

    warnings = list(hazards(scenario, tracking))
    if telemetry.frame_margin_db < 0:
        warnings.append(
            f"Eb/N0 is {-telemetry.frame_margin_db:.1f} dB short for this downlink.coding, and telemetry "
            "ranging needs good frames: choose a stronger code, or lower downlink.symbol_rate_hz"
        )
    frames_a_second = downlink.symbol_rate_hz / downlink.frame_symbols
    epochs_a_second = uplink.chip_rate_hz / PERIOD_CHIPS
    return Prediction(
        telemetry=telemetry,
        regenerative=regenerative,
        better="telemetry" if gain >= 1 else "regenerative",
        advantage=max(gain, 1 / gain),
        crossover_symbol_rate_hz=downlink.symbol_rate_hz
        * telemetry.downlink_term_ns
        / regenerative.downlink_term_ns,
        telemetry_gain_db=telemetry.ptm_n0_dbhz - regenerative.ptm_n0_dbhz,
        uplink_paper_ns=sqrt(up_paper) * _NS,
        uplink_expected_ns=sqrt(up_expected) * _NS,
        bound_ns=sqrt(jitter.bound_variance(*loop)) * _NS,
        carrier_share=shares.carrier,
        ranging_share=shares.ranging,
        carrier_loop_snr_db=decibels(tracking.carrier_snr),
        chip_loop_snr_db=decibels(tracking.chip_snr),
        ambiguity_m=speed_of_light / epochs_a_second / 2,
        ranges_a_second=min(frames_a_second, epochs_a_second)
        if transponder.measurement == "eta"
        else frames_a_second,
        eta_step_s=2.0**-ETA_FRACTION_BITS / downlink.symbol_rate_hz,
        warnings=tuple(warnings),
        fade_db=float(faded_db(uplink, scenario.duration_s)),
        carrier_loop_bw_hz=tracking.bandwidth_hz,
        carrier_error_rad=sqrt(tracking.variance_rad2),
        carrier_transient_rad=tracking.transient_rad,
        ramp_bias_ns=tracking.ramp_bias_s * _NS,
        commands=command_budget(scenario) if uplink.command_index_rad else None,
        station=station_loops(scenario),
    )
