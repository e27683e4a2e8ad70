"""What the station's search, its loops and its timing of the markers make of a downlink."""

from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from taus_models.scenario.schema import Downlink, Scenario
from taus_models.scenario.told import GroundSettings
from taus_models.theory import carrier_loops, frame_timing, jitter
from taus_models.theory.downlink_search import SearchPlan, subcarrier_plan, weakest_es_n0
from taus_models.theory.dttl_window import settled_window
from taus_models.theory.power import decibels, downlink_shares, ratio
from taus_models.theory.subcarrier_loops import BOUNDARY_WINDOW, carrier_wait_s, subcarrier_bw_hz
from taus_models.theory.symbol_loop import GEAR, dttl_squaring_loss, symbol_loop_bw_hz

__all__ = ["StationLoops", "residual_density_hz", "station_loops"]

#: An index of 0 leaves no telemetry at all. It is taken to leave this, so that the figures stay finite.
_LEAST_DENSITY_HZ = 1e-6


@dataclass(frozen=True)
class StationLoops:
    """The loops once they have settled. Losses are positive, and SNRs are net of them."""

    #: After the filters.
    es_n0_db: float
    #: The window that finds the symbols, and the steepest drift of BPSK that it covers. None if none does.
    search_s: float | None
    search_drift_hz_s: float | None
    #: Phase noise and ramps may widen an unset carrier loop beyond this.
    carrier_loop_bw_hz: float
    carrier_squaring_loss_db: float
    carrier_loop_snr_db: float
    #: That of the symbol loop, or of the fit to decoded frames where those time the markers.
    symbol_loop_bw_hz: float
    symbol_squaring_loss_db: float
    dttl_window: float
    #: The downlink's share of a range's jitter, and its bound for known symbols at the same bandwidth.
    jitter_ns: float
    #: From the signal's start until the markers' times are fit for ranges.
    settling_s: float
    bound_ns: float = 0.0
    times_by_frames: bool = False
    #: These two are None without a subcarrier.
    subcarrier_loop_bw_hz: float | None = None
    half_cycle_s: float | None = None


def residual_density_hz(downlink: Downlink, chip_shape: str) -> float:
    """Pc/N0 for the loop on a residual carrier. NRZ symbols lie round that carrier, and count as noise."""
    shares = downlink_shares(downlink, chip_shape)
    own_noise = 0.0 if downlink.subcarrier_cycles else shares.data / downlink.symbol_rate_hz
    return shares.carrier / (1 / ratio(downlink.pt_n0_dbhz) + own_noise)


def station_loops(scenario: Scenario) -> StationLoops:
    """For telemetry ranging on the scenario's downlink, whichever mode it is set to."""
    downlink, ground = replace(scenario.downlink, mode="telemetry"), scenario.ground
    rate_hz, sample_rate_hz = downlink.symbol_rate_hz, scenario.transponder.sample_rate_hz
    data_n0_hz = ratio(downlink.pt_n0_dbhz) * downlink_shares(downlink, scenario.uplink.chip_shape).data
    data_n0_hz = max(data_n0_hz, _LEAST_DENSITY_HZ)
    es_n0 = data_n0_hz * frame_timing.passed_share(downlink) / rate_hz
    by_frames = frame_timing.times_by_frames(downlink, ground)

    if downlink.subcarrier_cycles:
        plan = subcarrier_plan(downlink, sample_rate_hz)
    else:
        near = replace(ground, search_span_hz=1.0) if downlink.residual_carrier else ground
        plan = SearchPlan.of(near, rate_hz, sample_rate_hz, weakest_es_n0(downlink))
    search_s = plan.duration_s(es_n0)
    carrier_hz, carrier_loss, carrier_density_hz = _carrier_loop(downlink, scenario, es_n0)

    loop = GroundSettings() if by_frames else ground
    symbol_hz = symbol_loop_bw_hz(loop, rate_hz, es_n0)
    window = (
        BOUNDARY_WINDOW
        if downlink.subcarrier_cycles
        else settled_window(loop, rate_hz, sample_rate_hz, es_n0)
    )
    symbol_loss = dttl_squaring_loss(es_n0, window)
    variance = jitter.dttl_variance(symbol_hz, data_n0_hz * symbol_loss, rate_hz, window)
    settling_s = GEAR / symbol_hz
    pick_s = frame_timing.pick_s(downlink, data_n0_hz) if downlink.subcarrier_cycles else None
    if by_frames:
        symbol_hz = frame_timing.fit_bw_hz(downlink, ground, sample_rate_hz, es_n0 * rate_hz)
        beta2 = frame_timing.settled_beta2(downlink, sample_rate_hz, data_n0_hz / symbol_hz)
        variance = symbol_hz / (data_n0_hz * beta2)
        # A range needs a verdict on the half cycle before its own, and one after.
        verdicts_s = 0.0 if pick_s is None else 3 * max(pick_s, downlink.frame_s)
        settling_s = (search_s or 0.0) + 2 * downlink.frame_s + max(frame_timing.SPAN / symbol_hz, verdicts_s)
    return StationLoops(
        es_n0_db=decibels(es_n0),
        search_s=search_s,
        search_drift_hz_s=search_s and plan.drift_hz_s(search_s),
        carrier_loop_bw_hz=carrier_hz,
        carrier_squaring_loss_db=decibels(1 / carrier_loss),
        carrier_loop_snr_db=decibels(carrier_density_hz / carrier_hz),
        symbol_loop_bw_hz=symbol_hz,
        symbol_squaring_loss_db=decibels(1 / symbol_loss),
        dttl_window=window,
        jitter_ns=1e9 * sqrt(variance),
        settling_s=settling_s,
        bound_ns=1e9 * sqrt(symbol_hz / (data_n0_hz * frame_timing.bound_beta2(downlink, sample_rate_hz))),
        times_by_frames=by_frames,
        subcarrier_loop_bw_hz=subcarrier_bw_hz(rate_hz, es_n0) if downlink.subcarrier_cycles else None,
        half_cycle_s=pick_s,
    )


def _carrier_loop(downlink: Downlink, scenario: Scenario, es_n0: float) -> tuple[float, float, float]:
    """Its bandwidth, the share of the power that squaring leaves it, and the density that is left."""
    rate_hz, set_hz = downlink.symbol_rate_hz, scenario.ground.carrier_loop_bw_hz
    if downlink.residual_carrier:
        density_hz = residual_density_hz(downlink, scenario.uplink.chip_shape)
        fitting_hz = float(
            np.clip(density_hz / carrier_loops.STATION_LOOP_SNR, *carrier_loops.RESIDUAL_BWS_HZ)
        )
        widest_hz = carrier_loops.MAX_BANDWIDTH_INTERVAL / carrier_wait_s(downlink)
        return set_hz or min(fitting_hz, widest_hz), 1.0, density_hz
    loss = carrier_loops.costas_squaring_loss(es_n0)
    density_hz = es_n0 * rate_hz * loss
    fitting_hz = min(carrier_loops.costas_bandwidth_hz(density_hz), carrier_loops.widest_costas_hz(rate_hz))
    return set_hz or fitting_hz, loss, density_hz
