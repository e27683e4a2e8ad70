"""The payload buffer: two data fields, one filling while the other is sent."""

from collections import deque

from ...core import design

#: A byte moves in the first of every four samples, and a marker is acted on in the last.
SAMPLES_A_BYTE = 4
_PACKET_HEADER_BYTES = 6


class PayloadBuffer:
    def __init__(self, data_bytes: int, packets: bool) -> None:
        self._data_bytes, self._packets = data_bytes, packets
        self._offered: deque[tuple[int, bytearray]] = deque()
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
            self._offered.append((-(-sample // SAMPLES_A_BYTE), bytearray(payload)))

    def take(self, marker_sample: int) -> tuple[bytes, int] | None:
        """The data field and first header pointer of the frame that starts here, or None if it is idle."""
        self._fill((marker_sample + 1) // SAMPLES_A_BYTE + 1)
        if self._sending:
            self._full.popleft()
        self._sending = bool(self._full)
        if self._sending:
            return self._full[0]
        if self._packets and self._field and not (self._header or self._body_left or self._filler):
            self._filler = self._idle_packet()
        return None

    def _idle_packet(self) -> bytearray:
        """To the end of this field or, if a packet cannot be that short, of the next."""
        size = self._data_bytes - len(self._field)
        if size < design.MIN_PACKET_BYTES:
            size += self._data_bytes
        header = design.IDLE_PACKET_START + (size - design.MIN_PACKET_BYTES).to_bytes(2)
        return bytearray(header.ljust(size, bytes([design.IDLE_PACKET_FILL])))

    def _fill(self, until_turn: int) -> None:
        while len(self._full) < 2 and (self._filler or self._offered):
            ready, source = (0, self._filler) if self._filler else self._offered[0]
            self._turn = max(self._turn, ready)
            count = min(until_turn - self._turn, len(source), self._data_bytes - len(self._field))
            if count <= 0:
                break
            self._write(bytes(source[:count]))
            del source[:count]
            if not source and source is not self._filler:
                self._offered.popleft()
            self._turn += count
        self._turn = until_turn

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
