"""The spacecraft's radio before its converter: the gain control, a spur, I/Q imbalance and a DC offset."""

from math import cos, radians, sin, sqrt, tau

import numpy as np
from numpy.typing import NDArray

from taus_models.channel.kernels import Faults
from taus_models.scenario.schema import Scenario, Transponder
from taus_models.theory.power import faded_db, ratio, uplink_shares

__all__ = ["front_end_faults", "levels_lsb"]


def front_end_faults(transponder: Transponder, dc_turns: float) -> Faults | None:
    """None for a sound front end. The imbalance keeps the power of I and Q together."""
    if not (transponder.dc_offset_lsb or transponder.iq_gain_error_db or transponder.iq_phase_error_deg):
        return None
    imbalance, skew_rad = ratio(transponder.iq_gain_error_db), radians(transponder.iq_phase_error_deg)
    i_gain = sqrt(2 / (1 + imbalance))
    q_gain = i_gain * sqrt(imbalance)
    dc_lsb, dc_rad = transponder.dc_offset_lsb, tau * dc_turns
    return Faults(
        i_gain, q_gain * cos(skew_rad), q_gain * sin(skew_rad), dc_lsb * cos(dc_rad), dc_lsb * sin(dc_rad)
    )


def levels_lsb(
    scenario: Scenario, sample_rate_hz: float, times_s: NDArray[np.float64]
) -> NDArray[np.float64]:
    """For each time, the signal's amplitude, the noise's σ and the spur's amplitude.

    A gain control holds their sum. The spur keeps its level over the noise while the signal fades.
    """
    uplink, transponder = scenario.uplink, scenario.transponder
    levels = np.zeros((len(times_s), 3))
    if uplink.signal == "none":
        return levels
    shares = uplink_shares(uplink)
    snr = ratio(uplink.pr_n0_dbhz) / shares.ranging / sample_rate_hz
    spur = 0.0 if transponder.spur_db is None else snr * shares.carrier * ratio(transponder.spur_db)
    if uplink.signal == "noise":
        snr = 0.0
    elif uplink.fade_db:
        snr *= ratio(-faded_db(uplink, times_s))
    sigma = transponder.adc_rms_lsb / np.sqrt(1 + snr + spur)
    levels[:, 0], levels[:, 1], levels[:, 2] = sigma * np.sqrt(2 * snr), sigma, sigma * sqrt(2 * spur)
    return levels
