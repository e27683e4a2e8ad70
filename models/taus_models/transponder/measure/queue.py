"""Measurements wait here for the frame that reports them."""

from collections import deque

from ...core.design import QUEUE_DEPTH
from ...ranging.field import Kind, RangingField
from ..engine import Status


class MeasurementQueue:
    def __init__(self, kind: Kind, defer_frames: int, frame_ahead: bool = False) -> None:
        self._kind, self._defer_frames = kind, defer_frames
        self._wait = defer_frames - frame_ahead
        if self._wait < 0:
            raise ValueError("a coder that works a frame ahead needs defer_frames of 1 or more")
        self._waiting: deque[tuple[int, int]] = deque()
        self._dropped = False
        self._sent = 0

    def field(self, frame: int, values: list[int], status: int) -> RangingField:
        """The field of the next frame, given what was measured against its marker and the locks there."""
        full = len(self._waiting) == QUEUE_DEPTH
        self._dropped |= len(values) > (0 if full else 1)
        if values and not full:
            self._waiting.append((frame + self._wait, values[-1]))
        carrier, chip, code = (
            bool(status & lock) for lock in (Status.CARRIER_LOCK, Status.CHIP_LOCK, Status.CODE_LOCK)
        )
        if not self._waiting or self._waiting[0][0] != frame:
            return RangingField(Kind.NONE, carrier, chip, code, self._dropped)
        value = self._waiting.popleft()[1]
        field = RangingField(
            self._kind, carrier, chip, code, self._dropped, self._sent, self._defer_frames, value
        )
        self._dropped, self._sent = False, (self._sent + 1) % 256
        return field
