"""The bandwidths at which the two ends' carrier loops settle, and how far a change of ramp throws them.

Densities are plain ratios, in hertz. The station steers by its constants here, and predictions count on them.
"""

from math import pi, sqrt

from numba import njit

from taus_models.core import design
from taus_models.core import receiver_settings as core
from taus_models.core.loop_design import design_loop
from taus_models.scenario.told import TransponderSettings

__all__ = [
    "COLD_START_DBHZ",
    "MAX_BANDWIDTH_INTERVAL",
    "MAX_COSTAS_BW_HZ",
    "MAX_TRANSIENT_RAD",
    "RESIDUAL_BWS_HZ",
    "STATION_LOOP_SNR",
    "WIDENED_LOOP_SNR",
    "bandwidth_for_hz",
    "costas_bandwidth_hz",
    "costas_squaring_loss",
    "transient_rad",
    "transponder_bandwidth_hz",
    "transponder_transient_rad",
    "widest_costas_hz",
]

#: The least Pc/N0 at which the core finds the carrier with its own choice of loop.
COLD_START_DBHZ = 24.0
#: The core's carrier loop holds through a transient of this size.
MAX_TRANSIENT_RAD = 0.85
#: A ramp that would lag by this much widens the core's loop, if the level allows.
_STEEP_LAG_RAD = 0.25

#: Unless it is set, each of the station's carrier loops is as wide as this SNR and its limits allow.
STATION_LOOP_SNR = 200.0
#: For phase noise or ramps it widens as far as this SNR, where its thermal variance is 0.02 rad².
WIDENED_LOOP_SNR = 50.0
MAX_COSTAS_BW_HZ = 300.0
#: Any real oscillator strains a Costas loop under this, so there it widens without waiting to see that.
_SLOW_COSTAS_BW_HZ = 2.0
RESIDUAL_BWS_HZ = (3.0, 100.0)
#: The most that bandwidth times update interval may be, for a station's loop to act as a continuous one.
MAX_BANDWIDTH_INTERVAL = 0.03

_LAG_RAD = 9 * pi / 16


@njit(cache=True, nogil=True)
def costas_squaring_loss(es_n0: float) -> float:
    """The share of the signal's power that counts for a Costas loop."""
    return 2 * es_n0 / (1 + 2 * es_n0)


@njit(cache=True, nogil=True)
def costas_bandwidth_hz(density_hz: float) -> float:
    """The bandwidth that the signal's strength suggests, given P/N0 less that loss."""
    return max(density_hz / STATION_LOOP_SNR, min(density_hz / WIDENED_LOOP_SNR, _SLOW_COSTAS_BW_HZ))


def widest_costas_hz(symbol_rate_hz: float) -> float:
    """The most to which that loop goes by itself, however strong the signal."""
    return min(MAX_COSTAS_BW_HZ, MAX_BANDWIDTH_INTERVAL * symbol_rate_hz)


def transponder_bandwidth_hz(
    transponder: TransponderSettings,
    chip_rate_hz: float,
    pc_n0_hz: float,
    ramp_hz_s: float = 0.0,
    *,
    subcarrier_hz: float = 0.0,
) -> float:
    """The noise bandwidth of the core's carrier loop: as set, or else shifted by octaves."""
    if transponder.carrier_loop_bw_hz:
        return transponder.carrier_loop_bw_hz
    block_rate_hz = _block_rate_hz(transponder, chip_rate_hz, subcarrier_hz)
    nominal_hz = min(core.DEFAULT_CARRIER_LOOP_BW_HZ, core.MAX_CARRIER_BANDWIDTH * block_rate_hz)
    widest_hz = min(nominal_hz * 2**core.WIDER_OCTAVES, 2 * core.MAX_CARRIER_BANDWIDTH * block_rate_hz)
    narrowest_hz, bandwidth_hz = nominal_hz / 2**core.NARROWER_OCTAVES, nominal_hz
    while pc_n0_hz / bandwidth_hz < _loop_snr(design.NARROW_ABOVE) and bandwidth_hz > narrowest_hz:
        bandwidth_hz /= 2
    while nominal_hz <= bandwidth_hz <= widest_hz / 2:
        steep = _lag_rad(block_rate_hz, ramp_hz_s, bandwidth_hz) > _STEEP_LAG_RAD
        if pc_n0_hz / bandwidth_hz <= _loop_snr(
            design.RAMP_WIDEN_BELOW if steep else design.WIDEN_BELOW // 2
        ):
            break
        bandwidth_hz *= 2
    return bandwidth_hz


def _loop_snr(limit: int) -> float:
    """That at which a window's threshold, over the carrier's amplitude, is `limit`."""
    return (core.LOCK_SIGMAS * design.UNIT / limit) ** 2 / (2 * core.CARRIER_WINDOW)


def transponder_transient_rad(
    transponder: TransponderSettings,
    chip_rate_hz: float,
    ramp_change_hz_s: float,
    bandwidth_hz: float,
    *,
    subcarrier_hz: float = 0.0,
) -> float:
    """`transient_rad` for the core's loop, whose delay leaves it less gain for its bandwidth."""
    return _lag_rad(_block_rate_hz(transponder, chip_rate_hz, subcarrier_hz), ramp_change_hz_s, bandwidth_hz)


def _lag_rad(block_rate_hz: float, ramp_change_hz_s: float, bandwidth_hz: float) -> float:
    gains = design_loop(min(bandwidth_hz / block_rate_hz, 2 * core.MAX_CARRIER_BANDWIDTH))
    return 2 * pi * abs(ramp_change_hz_s) / (gains.ki * block_rate_hz**2)


def transient_rad(ramp_change_hz_s: float, bandwidth_hz: float) -> float:
    """The lag of a second-order loop on a ramp. A loop that learns the ramp shows it only after a change."""
    return _LAG_RAD * abs(ramp_change_hz_s) / bandwidth_hz**2


def bandwidth_for_hz(ramp_change_hz_s: float, allowed_rad: float) -> float:
    """The bandwidth at which that lag is `allowed_rad`."""
    return sqrt(transient_rad(ramp_change_hz_s, 1.0) / allowed_rad)


def _block_rate_hz(transponder: TransponderSettings, chip_rate_hz: float, subcarrier_hz: float) -> float:
    return transponder.sample_rate_hz / core.block_samples(transponder, chip_rate_hz, subcarrier_hz)
