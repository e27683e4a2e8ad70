"""A stand-in for the on-board computer, which answers commands with space packets and acts on none."""

import struct
from collections import Counter

from taus_models.commanding.frames import TcFrame
from taus_models.ranging.packet import space_packet
from taus_models.scenario.told import DownlinkFormat
from taus_models.transponder.engine import Status

ACKNOWLEDGEMENT_APID, HOUSEKEEPING_APID = 1, 2
#: The count of frames; then the last one's bypass flag, N(S), length of data and first 16 bytes of data.
_ACKNOWLEDGEMENT = struct.Struct(">I?BH16s")
#: The count of frames, the seconds since the start, and the three locks.
_HOUSEKEEPING = struct.Struct(">II???")
_LOCKS = (Status.CARRIER_LOCK, Status.CHIP_LOCK, Status.CODE_LOCK)
_HOUSEKEEPING_S = 1.0
#: With more than this waiting for the downlink, a command is counted and not acknowledged.
_MOST_WAITING_BYTES = 1 << 16


class Computer:
    """Give it each accepted frame, and send what `packets` gives as the payload.

    The core sends a data field that is only part full after one idle frame, so no packet needs padding.
    """

    def __init__(self, downlink: DownlinkFormat, data_bytes: int) -> None:
        self._bytes_a_second = data_bytes * downlink.symbol_rate_hz / downlink.frame_symbols
        self._counts: Counter[int] = Counter()
        self._ready = bytearray()
        #: When the downlink will have carried all that it was given.
        self._busy_until_s = 0.0
        self._housekeeping_s = 0.0
        self.commands = 0

    def take(self, frame: TcFrame, time_s: float) -> None:
        """The core accepted `frame`."""
        self.commands += 1
        if (self._busy_until_s - time_s) * self._bytes_a_second < _MOST_WAITING_BYTES:
            fields = (self.commands, frame.bypass, frame.sequence, len(frame.data), frame.data)
            self._add(ACKNOWLEDGEMENT_APID, _ACKNOWLEDGEMENT.pack(*fields), time_s)

    def packets(self, status: Status, time_s: float) -> bytes:
        """Those that are new. Housekeeping gives way to whatever still waits for a slow downlink."""
        if time_s >= max(self._housekeeping_s, self._busy_until_s):
            self._housekeeping_s = (time_s // _HOUSEKEEPING_S + 1) * _HOUSEKEEPING_S
            fields = (self.commands, int(time_s), *(lock in status for lock in _LOCKS))
            self._add(HOUSEKEEPING_APID, _HOUSEKEEPING.pack(*fields), time_s)
        ready, self._ready = self._ready, bytearray()
        return bytes(ready)

    def _add(self, apid: int, data: bytes, time_s: float) -> None:
        packet = space_packet(apid, self._counts[apid], data)
        self._counts[apid] += 1
        self._ready += packet
        self._busy_until_s = max(self._busy_until_s, time_s) + len(packet) / self._bytes_a_second
