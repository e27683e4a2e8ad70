"""The payload buffer as it holds external frames: one being sent, and the next."""

from collections import deque

from .payload import turn_after_marker, turn_at


class FrameBuffer:
    def __init__(self, frame_bytes: int) -> None:
        self._frame_bytes = frame_bytes
        self._offered: deque[tuple[int, bytes]] = deque()
        self._full: deque[bytes] = deque()
        self._sending = False
        self._taken = self._turn = 0

    def offer(self, sample: int, frame: bytes) -> None:
        """The source has this frame ready from `sample` on. One of the wrong length is taken, and lost."""
        if frame:
            self._offered.append((turn_at(sample), bytes(frame)))

    def take(self, marker_sample: int) -> tuple[bytes, int] | None:
        """As `PayloadBuffer.take`: the whole frame is the data field, and its pointer means nothing."""
        self._fill(turn_after_marker(marker_sample))
        if self._sending:
            self._full.popleft()
        self._sending = bool(self._full)
        return (self._full[0], 0) if self._sending else None

    def _fill(self, until_turn: int) -> None:
        while len(self._full) < 2 and self._offered:
            ready, frame = self._offered[0]
            self._turn = max(self._turn, ready)
            count = max(min(until_turn - self._turn, len(frame) - self._taken), 0)
            self._turn, self._taken = self._turn + count, self._taken + count
            if self._taken < len(frame):
                break
            self._offered.popleft()
            self._taken = 0
            if len(frame) == self._frame_bytes:
                self._full.append(frame)
        self._turn = until_turn
