"""What may go wrong in a pass, and what did, in words that name the key to change."""

import numpy as np

from taus_models.channel import UplinkGenerator
from taus_models.core.frame_settings import report_age
from taus_models.link.flight import Flight
from taus_models.link.host import host_data_bytes
from taus_models.link.loop import Link
from taus_models.link.no_lock import Symptoms, why_no_lock
from taus_models.ranging.codes import PERIOD_CHIPS
from taus_models.ranging.packet import PACKET_BYTES
from taus_models.theory.carrier_loops import MAX_TRANSIENT_RAD, transient_rad
from taus_models.theory.prediction import predict

__all__ = ["concerns", "why_no_range"]

_CHECKS = 101
#: The stand-in for a mission's framer keeps a measurement for this many frames, and the station needs two.
_HOST_FRAMES = 5


def concerns(link: Link) -> list[str]:
    """Reasons, known before the pass, why it may give no range."""
    scenario, uplink = link.scenario, link.uplink
    prediction = predict(scenario)
    found = [*prediction.warnings, *uplink.light_time.warnings]
    miss_hz = abs(uplink.centre_hz - uplink.offset_hz())
    if miss_hz > scenario.transponder.search_span_hz:
        found.append(
            f"the carrier is {miss_hz:.0f} Hz from the centre of the search, which is outside its span: "
            "correct transponder.expected_offset_hz"
        )
    samples = np.linspace(0, uplink.sample_count, _CHECKS)
    sweep_hz_s = abs(np.diff(uplink.offset_hz(samples))).max() * (_CHECKS - 1) / scenario.duration_s
    # Theory has warned of the ramps that the scenario's own keys give. A file's are found only here.
    if (
        scenario.geometry.file
        and transient_rad(sweep_hz_s, prediction.carrier_loop_bw_hz) > MAX_TRANSIENT_RAD
    ):
        found.append(
            f"the uplink's carrier moves by {sweep_hz_s:.0f} Hz/s, which needs a strong signal and a wide "
            "transponder.carrier_loop_bw_hz"
        )
    if scenario.geometry.prior_error_m > prediction.ambiguity_m / 2:
        found.append(
            "geometry.prior_error_m is over half the code's range ambiguity, so the ranges will be wrong by "
            "whole code periods: lower it"
        )
    if scenario.downlink.frame_type == "external" and host_data_bytes(scenario) <= PACKET_BYTES:
        found.append(
            f"a frame has room for at most one measurement packet of {PACKET_BYTES} bytes, so measurements "
            "may be dropped and the payload may not be sent: raise downlink.frame_bytes"
        )
    elevation_deg = uplink.light_time.lowest_elevation_deg
    if elevation_deg is not None and elevation_deg < 0:
        found.append(
            f"the spacecraft goes {-elevation_deg:.0f}° below the horizon, but is simulated as if it were "
            "visible: check geometry.start_utc and the station's position"
        )
    return found


def why_no_range(flight: Flight) -> str:
    """The first stage at which a pass with no good range stopped."""
    scenario, locks = flight.scenario, flight.lock_times_s
    downlink = scenario.downlink
    if scenario.uplink.signal != "ranging":
        return f'uplink.signal is "{scenario.uplink.signal}", which carries no ranging code'
    if len(flight.ranges):
        return f"all {len(flight.ranges)} were withdrawn: see why in withdrawn.csv, and raise duration_s"
    log, centre_hz = flight.transponder_locks, UplinkGenerator(scenario).centre_hz
    if cause := why_no_lock(Symptoms.of(log, centre_hz, scenario.transponder)):
        return f"the transponder had {cause}"
    if downlink.mode == "regenerative" and locks["ground_code"] is None:
        return "the station had no code lock by the end: raise duration_s or downlink.pr_n0_dbhz"
    if downlink.mode == "telemetry" and not flight.frames:
        return (
            "the station received no good frame: raise duration_s or downlink.pt_n0_dbhz, or set "
            "downlink.coding"
        )
    frames = report_age(downlink) + 2 + _HOST_FRAMES * (downlink.frame_type == "external")
    wait_s = frames * downlink.frame_symbols / downlink.symbol_rate_hz
    wait_s += PERIOD_CHIPS / scenario.uplink.chip_rate_hz
    station = predict(scenario).station
    if station and station.times_by_frames:
        wait_s += station.settling_s
    return (
        f"the transponder locked at {locks['code']:.1f} s, and a measurement then takes up to {wait_s:.1f} s "
        "to reach the station: raise duration_s"
    )
