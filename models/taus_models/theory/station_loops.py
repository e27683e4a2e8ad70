"""What the station's search and loops make of a suppressed-carrier downlink."""

from dataclasses import dataclass
from math import sqrt

from taus_models.scenario.schema import Scenario
from taus_models.theory import carrier_loops, jitter
from taus_models.theory.downlink_search import SearchPlan, weakest_es_n0
from taus_models.theory.dttl_window import settled_window
from taus_models.theory.power import decibels, ratio
from taus_models.theory.symbol_loop import GEAR, dttl_squaring_loss, symbol_loop_bw_hz

__all__ = ["StationLoops", "station_loops"]


@dataclass(frozen=True)
class StationLoops:
    """The loops once they have settled on sharp edges. Losses are positive, and SNRs are net of them."""

    es_n0_db: float
    #: The window that finds the signal, and the steepest drift that it covers. None if no window does.
    search_s: float | None
    search_drift_hz_s: float | None
    #: Phase noise and ramps may widen an unset carrier loop beyond this.
    carrier_loop_bw_hz: float
    carrier_squaring_loss_db: float
    carrier_loop_snr_db: float
    symbol_loop_bw_hz: float
    symbol_squaring_loss_db: float
    dttl_window: float
    #: The symbol loop's share of a range's jitter.
    jitter_ns: float
    #: From the signal's start until the symbol loop is fit for ranges.
    settling_s: float


def station_loops(scenario: Scenario) -> StationLoops:
    """For telemetry ranging on the scenario's downlink, whichever mode it is set to."""
    downlink, ground, sample_rate_hz = scenario.downlink, scenario.ground, scenario.transponder.sample_rate_hz
    rate_hz, pt_n0_hz = downlink.symbol_rate_hz, ratio(downlink.pt_n0_dbhz)
    es_n0 = pt_n0_hz / rate_hz
    plan = SearchPlan.of(ground, rate_hz, sample_rate_hz, weakest_es_n0(downlink))
    search_s = plan.duration_s(es_n0)

    carrier_loss = carrier_loops.costas_squaring_loss(es_n0)
    carrier_hz = ground.carrier_loop_bw_hz or min(
        carrier_loops.costas_bandwidth_hz(pt_n0_hz * carrier_loss),
        carrier_loops.widest_costas_hz(rate_hz),
    )

    symbol_hz = symbol_loop_bw_hz(ground, rate_hz, es_n0)
    window = settled_window(ground, rate_hz, sample_rate_hz, es_n0)
    symbol_loss = dttl_squaring_loss(es_n0, window)
    return StationLoops(
        es_n0_db=decibels(es_n0),
        search_s=search_s,
        search_drift_hz_s=search_s and plan.drift_hz_s(search_s),
        carrier_loop_bw_hz=carrier_hz,
        carrier_squaring_loss_db=decibels(1 / carrier_loss),
        carrier_loop_snr_db=decibels(pt_n0_hz * carrier_loss / carrier_hz),
        symbol_loop_bw_hz=symbol_hz,
        symbol_squaring_loss_db=decibels(1 / symbol_loss),
        dttl_window=window,
        jitter_ns=1e9 * sqrt(jitter.dttl_variance(symbol_hz, pt_n0_hz * symbol_loss, rate_hz, window)),
        settling_s=GEAR / symbol_hz,
    )
