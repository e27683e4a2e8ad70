"""What a turbo or LDPC code asks of the downlink's other keys."""

from taus_models.errors import InputError
from taus_models.scenario.told import DownlinkFormat


def check_block_code(downlink: DownlinkFormat) -> None:
    """Raises InputError, by the key's name."""
    code = downlink.block_code
    if code is None:
        return
    if downlink.frame_bytes not in code.frame_bytes:
        raise InputError(
            f"downlink.frame_bytes = {downlink.frame_bytes} is no block of {downlink.coding}: "
            f"choose one of {', '.join(map(str, code.frame_bytes))}"
        )
    if downlink.precoding != "none":
        raise InputError(
            f"downlink.precoding = {downlink.precoding} does not go with {downlink.coding}, whose marker "
            "gives the polarity: set it to none"
        )
    if code.family == "turbo" and not downlink.crc:
        raise InputError(
            f"downlink.crc is false, and {downlink.coding} needs it to tell a wrong frame: set it to true"
        )
