"""The bandwidths of the two loops that follow a subcarrier, and the wait of the carrier loop beneath them.

The station steers by these, and predictions count on them. `es_n0` is a plain ratio.
"""

from numba import njit

from taus_models.scenario.told import DownlinkFormat
from taus_models.theory.carrier_loops import MAX_BANDWIDTH_INTERVAL, costas_squaring_loss
from taus_models.theory.symbol_loop import dttl_gain

__all__ = ["BOUNDARY_WINDOW", "boundary_bw_hz", "boundary_density_hz", "carrier_wait_s", "subcarrier_bw_hz"]

#: The window ξ of the DTTL that finds the symbols' boundaries on the subcarrier.
BOUNDARY_WINDOW = 0.5

#: With these SNRs the phase errs by 0.02 rad and a boundary by 0.7 % of a symbol. Each costs up to 0.1 dB.
_SUBCARRIER_SNR, _BOUNDARY_SNR = 2500.0, 5000.0
#: The boundaries never move against the subcarrier, so their loop may be the narrower.
_NARROWEST_SUBCARRIER_HZ, _NARROWEST_BOUNDARY_HZ, _WIDEST_HZ = 0.2, 0.02, 10.0
_WAIT_SYMBOLS, _WAIT_CYCLES = 3, 8


@njit(cache=True, nogil=True)
def subcarrier_bw_hz(symbol_rate_hz: float, es_n0: float) -> float:
    """That of the Costas loop on the subcarrier."""
    fitting_hz = symbol_rate_hz * es_n0 * costas_squaring_loss(es_n0) / _SUBCARRIER_SNR
    return min(max(fitting_hz, _NARROWEST_SUBCARRIER_HZ), _WIDEST_HZ, MAX_BANDWIDTH_INTERVAL * symbol_rate_hz)


@njit(cache=True, nogil=True)
def boundary_density_hz(symbol_rate_hz: float, es_n0: float) -> float:
    """P/N0, less what wrong decisions cost the boundaries' loop."""
    return symbol_rate_hz * es_n0 * dttl_gain(es_n0, BOUNDARY_WINDOW) ** 2


@njit(cache=True, nogil=True)
def boundary_bw_hz(symbol_rate_hz: float, es_n0: float) -> float:
    """That of the first-order loop that moves the symbols' boundaries along the subcarrier."""
    fitting_hz = boundary_density_hz(symbol_rate_hz, es_n0) / _BOUNDARY_SNR
    return min(max(fitting_hz, _NARROWEST_BOUNDARY_HZ), _WIDEST_HZ, MAX_BANDWIDTH_INTERVAL * symbol_rate_hz)


def carrier_wait_s(downlink: DownlinkFormat) -> float:
    """How long the residual carrier's loop waits before it heeds an error.

    A loop that answered a symbol at once would tilt the next edge, and bias telemetry ranging.
    """
    if downlink.mode != "telemetry":
        return 0.0
    return min(_WAIT_SYMBOLS / downlink.symbol_rate_hz, _WAIT_CYCLES / downlink.fundamental_hz)
