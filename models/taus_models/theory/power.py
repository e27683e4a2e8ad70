"""How phase modulation shares a carrier's power. Modulation indices are rms."""

from dataclasses import dataclass, replace
from math import cos, log10, sin, sqrt
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import j0, j1

from taus_models.scenario.schema import Downlink, Uplink

__all__ = [
    "Shares",
    "budgeted",
    "carrier_n0_hz",
    "decibels",
    "downlink_shares",
    "faded_db",
    "ranging_n0_hz",
    "ratio",
    "uplink_shares",
]

#: Below this the code is lost in the steps of a 12-bit output.
MIN_INDEX_RAD = 0.01


@dataclass(frozen=True)
class Shares:
    """Fractions of the total power. The rest is in harmonics and products, and is of no use."""

    carrier: float
    ranging: float
    data: float


def ratio(level_db: float) -> float:
    """The power ratio of a level in decibels."""
    return 10 ** (level_db / 10)


def decibels(power_ratio: float) -> float:
    """The level of a power ratio; minus infinity for none."""
    return 10 * log10(power_ratio) if power_ratio > 0 else float("-inf")


def _tone(shape: str, index_rad: float) -> tuple[float, float]:
    """The share that one modulating signal leaves, and the share that it takes."""
    if shape == "square":
        return cos(index_rad) ** 2, sin(index_rad) ** 2
    peak_rad = sqrt(2) * index_rad
    return float(j0(peak_rad)) ** 2, 2 * float(j1(peak_rad)) ** 2


def _shares(ranging: tuple[float, float], data: tuple[float, float]) -> Shares:
    return Shares(carrier=ranging[0] * data[0], ranging=ranging[1] * data[0], data=ranging[0] * data[1])


def uplink_shares(uplink: Uplink) -> Shares:
    """Equation 1: the code, and commands on a sine subcarrier."""
    return _shares(
        _tone(uplink.chip_shape, uplink.ranging_index_rad), _tone("sine", uplink.command_index_rad)
    )


def faded_db(uplink: Uplink, time_s: Any) -> Any:
    """How far the uplink's level has fallen by a time, or by each of an array of them."""
    return np.clip((time_s - uplink.fade_start_s) * uplink.fade_rate_db_s, 0, uplink.fade_db)


def ranging_n0_hz(uplink: Uplink, time_s: float) -> float:
    """The uplink's Pr/N0 at a time, with all modulation on."""
    return ratio(uplink.pr_n0_dbhz - float(faded_db(uplink, time_s)))


def carrier_n0_hz(uplink: Uplink, time_s: float) -> float:
    """The uplink's Pc/N0 at a time. It is higher while the station holds a modulation back."""
    sent = replace(
        uplink,
        ranging_index_rad=uplink.ranging_index_rad * (time_s >= uplink.ranging_start_s),
        command_index_rad=uplink.command_index_rad * (time_s >= uplink.command_start_s),
    )
    return ranging_n0_hz(uplink, time_s) * uplink_shares(sent).carrier / uplink_shares(uplink).ranging


def downlink_shares(downlink: Downlink, chip_shape: str) -> Shares:
    """Equation 2, before the filters. Telemetry ranging sends no code, and as BPSK no carrier either."""
    if not downlink.residual_carrier:
        return Shares(carrier=0.0, ranging=0.0, data=1.0)
    return _shares(
        _tone(chip_shape, downlink.ranging_index_rad * (downlink.mode == "regenerative")),
        _tone("sine" if downlink.sine_subcarrier else "square", downlink.telemetry_index_rad),
    )


def budgeted(downlink: Downlink, chip_shape: str) -> Downlink:
    """`downlink` with the conventional mode's ranging index lowered until Pr/N0 is `pr_n0_dbhz`.

    The index stands if that key is unset, or asks for more than the index gives.
    """
    if downlink.mode == "telemetry" or downlink.pr_n0_dbhz is None:
        return downlink
    wanted = ratio(downlink.pr_n0_dbhz - downlink.pt_n0_dbhz)

    def excess(index_rad: float) -> float:
        return downlink_shares(replace(downlink, ranging_index_rad=index_rad), chip_shape).ranging - wanted

    if excess(downlink.ranging_index_rad) <= 0:
        return downlink
    least = excess(MIN_INDEX_RAD) >= 0
    index_rad = MIN_INDEX_RAD if least else brentq(excess, MIN_INDEX_RAD, downlink.ranging_index_rad)
    return replace(downlink, ranging_index_rad=index_rad)
