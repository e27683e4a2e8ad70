"""The payload buffer: two data fields, one filling while the other is sent."""

from collections import deque

from ...core import design
from ...core.stages.frames import PACKET_QUEUE_CLOCKS, WAITING_PACKETS

#: A byte moves in the first of every four samples, and a marker is acted on in the last.
SAMPLES_A_BYTE = 4
_PACKET_HEADER_BYTES = 6


def turn_at(sample: int) -> int:
    """The first turn to move a byte in this sample or later."""
    return -(-sample // SAMPLES_A_BYTE)


def turn_after_marker(sample: int) -> int:
    """The first turn after the marker in this sample has been acted on."""
    return (sample + 1) // SAMPLES_A_BYTE + 1


class PayloadBuffer:
    def __init__(self, data_bytes: int, packets: bool) -> None:
        self._data_bytes, self._packets = data_bytes, packets
        self._offered: deque[tuple[int, bytearray]] = deque()
        self._coming: deque[tuple[int, bytes]] = deque()
        self._inserted: deque[tuple[int, bytearray]] = deque()
        self._inserting = False
        self._filler = bytearray()
        self._field = bytearray()
        self._pointer = design.POINTER_NONE
        self._full: deque[tuple[bytes, int]] = deque()
        self._sending = False
        self._header = bytearray()
        self._body_left = 0
        self._turn = 0

    def offer(self, sample: int, payload: bytes) -> None:
        """The source has these bytes ready from `sample` on."""
        if payload:
            self._offered.append((turn_at(sample), bytearray(payload)))

    def insert(self, sample: int, packet: bytes) -> None:
        """A packet of the core's own is whole in `sample`. It goes before the source's next."""
        self._coming.append((sample, packet))

    def take(self, marker_sample: int) -> tuple[bytes, int] | None:
        """The data field and first header pointer of the frame that starts here, or None if it is idle."""
        while self._coming:
            sample, packet = self._coming.popleft()
            self._fill(turn_at(sample))
            if len(self._inserted) < WAITING_PACKETS:
                # The source of a turn's byte is chosen in the sample before it.
                self._inserted.append((turn_at(sample + PACKET_QUEUE_CLOCKS + 1), bytearray(packet)))
        self._fill(turn_after_marker(marker_sample))
        if self._sending:
            self._full.popleft()
        self._sending = bool(self._full)
        if self._sending:
            return self._full[0]
        if self._packets and self._field and self._at_boundary and not self._filler:
            self._filler = self._idle_packet()
        return None

    @property
    def _at_boundary(self) -> bool:
        return not (self._header or self._body_left)

    def _idle_packet(self) -> bytearray:
        """To the end of this field or, if a packet cannot be that short, of the next."""
        size = self._data_bytes - len(self._field)
        if size < design.MIN_PACKET_BYTES:
            size += self._data_bytes
        header = design.IDLE_PACKET_START + (size - design.MIN_PACKET_BYTES).to_bytes(2)
        return bytearray(header.ljust(size, bytes([design.IDLE_PACKET_FILL])))

    def _fill(self, until_turn: int) -> None:
        while len(self._full) < 2 and self._turn < until_turn:
            queue = self._source()
            if not self._filler and (not queue or queue[0][0] > self._turn):
                self._turn = self._next_ready(until_turn)
                continue
            source = self._filler or queue[0][1]
            count = min(until_turn - self._turn, len(source), self._data_bytes - len(self._field))
            if self._inserted:  # stop where a packet may end
                count = min(count, self._body_left or _PACKET_HEADER_BYTES - len(self._header))
            self._write(bytes(source[:count]))
            del source[:count]
            if not source and source is not self._filler:
                queue.popleft()
            self._turn += count
        self._turn = until_turn

    def _source(self) -> deque[tuple[int, bytearray]]:
        """Between packets, one of the core's own that is ready goes first."""
        if self._at_boundary:
            self._inserting = bool(self._inserted) and self._inserted[0][0] <= self._turn
        return self._inserted if self._inserting else self._offered

    def _next_ready(self, never: int) -> int:
        """The next turn in which either source gets something to give."""
        turns = (queue[0][0] for queue in (self._offered, self._inserted) if queue)
        return min((turn for turn in turns if turn > self._turn), default=never)

    def _write(self, data: bytes) -> None:
        at = 0
        while self._packets and at < len(data):
            if self._body_left:
                skipped = min(self._body_left, len(data) - at)
                self._body_left, at = self._body_left - skipped, at + skipped
                continue
            if not self._header and self._pointer == design.POINTER_NONE:
                self._pointer = len(self._field) + at
            self._header.append(data[at])
            at += 1
            if len(self._header) == _PACKET_HEADER_BYTES:
                self._body_left, self._header = int.from_bytes(self._header[-2:]) + 1, bytearray()
        self._field += data
        if len(self._field) == self._data_bytes:
            self._full.append((bytes(self._field), self._pointer))
            self._field, self._pointer = bytearray(), design.POINTER_NONE
