"""The stage that makes the CLCW."""

from ..signatures import FarmState

#: A CLCW of version 1, with no status, and COP-1 in effect.
_HEAD = 0x01
#: The lowest bits of the FARM-B count and of V(R). Each frame that the FARM takes changes one or both.
COUNT_BITS = 0x0201


def clcw(channel: int, carrier_lock: bool, bit_lock: bool, farm: FarmState) -> int:
    flags = 0
    for flag in (not carrier_lock, not bit_lock, farm.lockout, farm.wait, farm.retransmit):
        flags = flags << 1 | flag
    return int.from_bytes(bytes([_HEAD, channel << 2, flags << 3 | farm.b_count << 1, farm.expected]))
