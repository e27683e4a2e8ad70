"""Keeps numbered payload packets and commands flowing over a link, and accounts for each of them."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from taus_models.commanding.clcw import Clcw
from taus_models.commanding.cltu import encode_cltu
from taus_models.commanding.fop import Ticket
from taus_models.commanding.frames import TcFrame
from taus_models.errors import InputError
from taus_models.ground import PacketExtractor, Reception
from taus_models.link import Link
from taus_models.link.command_station import fop_for
from taus_models.ranging.packet import space_packet

__all__ = ["Commands", "Ledger", "Payload", "Tally"]

_APID = 100
_SERIAL_BYTES = 4
#: The least and the most random bytes that follow the serial number.
_PACKET_FILL_BYTES, _COMMAND_FILL_BYTES = (2, 400), (0, 16)
#: Of the downlink's capacity. The rest makes the core send idle frames and idle packets too.
_PAYLOAD_LOAD = 0.8
#: The chance that a BD frame follows an AD frame.
_EXPEDITED_SHARE = 1 / 3
#: A stream flows if this many items have come in turn, the last of them within this time.
_PACKETS_IN_TURN, _PACKET_WAIT_S = 10, 0.1
_COMMANDS_IN_TURN, _COMMAND_WAIT_S = 2, 0.3
#: The station queues the next CLTU when less than this is left to send.
_BACKLOG_S = 0.02


@dataclass(frozen=True)
class Tally:
    """What became of a stream's items.

    intact    arrived once, as they were sent
    lost      did not arrive intact, though a later one did
    rejected  arrivals that the receiving end could tell were damaged
    wrong     arrivals that look sound, but were never sent or had arrived before
    """

    intact: int = 0
    lost: int = 0
    rejected: int = 0
    wrong: int = 0


class Ledger:
    """The items of one stream, in the order in which they were sent."""

    def __init__(self, in_turn: int, wait_s: float) -> None:
        self._in_turn, self._wait_s = in_turn, wait_s
        self._numbers: dict[bytes, int] = {}
        self._arrived: set[int] = set()
        self._newest = -1
        self._last_s = 0.0
        self.start_count()

    def __len__(self) -> int:
        return len(self._numbers)

    def start_count(self) -> None:
        """Leave all that has arrived so far out of the tally."""
        self._first, self._intact, self._rejected, self._wrong = self._newest + 1, 0, 0, 0
        self.doubt()

    def doubt(self) -> None:
        """The stream does not count as flowing until items that are sent from now on have arrived."""
        self._fresh, self._run = len(self), 0

    def sent(self, item: bytes) -> None:
        """An item that is sent again keeps its number."""
        self._numbers.setdefault(item, len(self))

    def arrived(self, item: bytes, now_s: float) -> None:
        number = self._numbers.get(item)
        if number is None or number in self._arrived:
            self._wrong, self._run = self._wrong + 1, 0
            return
        self._arrived.add(number)
        self._intact += 1
        self._run = self._run + 1 if number >= self._fresh and number == self._newest + 1 else 0
        self._newest, self._last_s = max(self._newest, number), now_s

    def rejected(self) -> None:
        self._rejected, self._run = self._rejected + 1, 0

    def flows(self, now_s: float) -> bool:
        return self._run >= self._in_turn and now_s - self._last_s <= self._wait_s

    @property
    def tally(self) -> Tally:
        lost = sum(number not in self._arrived for number in range(self._first, self._newest))
        return Tally(self._intact, lost, self._rejected, self._wrong)


def _numbered(random: np.random.Generator, serial: int, fill_bytes: tuple[int, int]) -> bytes:
    return serial.to_bytes(_SERIAL_BYTES) + random.bytes(int(random.integers(*fill_bytes, endpoint=True)))


class Payload:
    """Space packets of random lengths, from the spacecraft's source to the station's packet extractor."""

    def __init__(self, link: Link, random: np.random.Generator) -> None:
        downlink = link.scenario.downlink
        frames_hz = downlink.symbol_rate_hz / downlink.frame_symbols
        self._bytes_hz = _PAYLOAD_LOAD * frames_hz * link.configuration["data_bytes"]
        self._link, self._random, self._owed_bytes = link, random, 0.0
        self._extractor = PacketExtractor(downlink.crc)
        self.ledger = Ledger(_PACKETS_IN_TURN, _PACKET_WAIT_S)

    def make(self, length_s: float) -> bytes:
        """The whole packets that the source makes in the next `length_s`."""
        self._owed_bytes += self._bytes_hz * length_s
        packets = b""
        while self._owed_bytes > 0:
            serial = len(self.ledger)
            packet = space_packet(_APID, serial, _numbered(self._random, serial, _PACKET_FILL_BYTES))
            self.ledger.sent(packet)
            self._owed_bytes -= len(packet)
            packets += packet
        return packets

    def receive(self, reception: Reception) -> None:
        for frame in reception.frames:
            for packet in self._extractor.process(frame.data):
                self.ledger.arrived(packet.data, self._link.time_s)

    def flows(self) -> bool:
        return self.ledger.flows(self._link.time_s)


class Commands:
    """AD and BD frames under COP-1, back to back, from the station to the spacecraft's reader.

    The operator starts FOP-1 again after an alert, and the reader checks each frame's CRC.
    """

    def __init__(self, link: Link, random: np.random.Generator) -> None:
        self._link, self._random = link, random
        self._fop = fop_for(link.scenario, link.timing)
        self._serial, self._expedited = 0, False
        #: The latest AD commands. BD frames pass in any state of the FARM, so they cannot show that it works.
        self._sequenced: deque[Ticket] = deque(maxlen=self._fop.window + 1)
        self.ledger = Ledger(_COMMANDS_IN_TURN, _COMMAND_WAIT_S)

    def receive(self, reception: Reception) -> None:
        for frame in reception.frames:
            if word := Clcw.from_frame(frame.data, self._link.scenario.downlink.crc):
                self._fop.receive(word, self._link.time_s)

    def transmit(self) -> None:
        fop = self._fop
        fop.initiate()
        if self._link.command_backlog_s >= _BACKLOG_S:
            return
        if fop.state == "active" and not fop.waiting:
            self._serial += 1
            self._expedited = not self._expedited and self._random.random() < _EXPEDITED_SHARE
            ticket = fop.submit(_numbered(self._random, self._serial, _COMMAND_FILL_BYTES), self._expedited)
            if not ticket.bypass:
                self._sequenced.append(ticket)
        fop.transmit(self._link.time_s, self._radiate)

    def deliver(self, frames: list[bytes]) -> None:
        """Take the frames that left the core."""
        for frame in frames:
            try:
                self.ledger.arrived(TcFrame.unpack(frame).data, self._link.time_s)
            except InputError:
                self.ledger.rejected()

    def flows(self) -> bool:
        now_s = self._link.time_s
        acknowledged_s = max((ticket.acknowledged_s or 0 for ticket in self._sequenced), default=0)
        return self.ledger.flows(now_s) and now_s - acknowledged_s <= _COMMAND_WAIT_S

    def _radiate(self, frame: TcFrame) -> float:
        if not frame.control:
            self.ledger.sent(frame.data)
        uplink = self._link.scenario.uplink
        cltu = encode_cltu(frame.pack(), uplink.command_coding, uplink.command_randomizer)
        return self._link.send_cltu(cltu).end_s
