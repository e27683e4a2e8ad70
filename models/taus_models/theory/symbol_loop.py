"""The bandwidth of the station's symbol loop."""

from ..scenario.told import DownlinkFormat, GroundSettings

_WIDEST_HZ = 10.0


def symbol_loop_bw_hz(downlink: DownlinkFormat, ground: GroundSettings) -> float:
    """As the station set it, or else what suits the downlink."""
    return ground.symbol_loop_bw_hz or _WIDEST_HZ
