"""What the kind of frame asks of the downlink's other keys."""

from taus_models.errors import InputError
from taus_models.scenario.framing import IDLE_CHANNELS
from taus_models.scenario.told import DownlinkSettings


def check_virtual_channel(downlink: DownlinkSettings) -> None:
    """Raises InputError, by the key's name."""
    idle = IDLE_CHANNELS.get(downlink.frame_type)
    if idle is not None and downlink.virtual_channel >= idle:
        raise InputError(
            f"downlink.virtual_channel = {downlink.virtual_channel}, and {idle}, the last channel of "
            f"{downlink.frame_type.upper()} frames, carries the idle frames: choose 0 to {idle - 1}"
        )
