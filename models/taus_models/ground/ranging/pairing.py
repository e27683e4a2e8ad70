"""Pairs each measurement packet with the marker that it was made against.

A packet names its frame, and gives the core's count of it. Names can repeat and frames get lost, so no
single name is trusted. Two packets in a row must each name just one frame, and agree on the offset of the
core's count from the frames' places. That offset then places every later packet, whose name must bear it out.
"""

from dataclasses import dataclass

from ...ranging.packet import FRAME_COUNT_BITS, MeasurementPacket
from ..telemetry import TimedFrame
from .markers import Move
from .verdict import Verdicts

MISPLACED = "the measurements' frame counts disagree with the frames"
_COUNTS = 1 << FRAME_COUNT_BITS


@dataclass(frozen=True)
class Paired:
    """The packet's marker is `age` frames before the latest. Its frame `was_seen` unless that was lost."""

    packet: MeasurementPacket
    age: int
    marker_s: float
    was_seen: bool


class Pairing:
    """Keeps the names of `history_frames` frames. `place` counts all frames, the lost ones too."""

    def __init__(self, frame_symbols: int, history_frames: int, verdicts: Verdicts) -> None:
        self._frame_symbols, self._history_frames, self._verdicts = frame_symbols, history_frames, verdicts
        self.place = 0
        self._latest: TimedFrame | None = None
        self._period_s = 0.0
        self._names: dict[int, bytes] = {}
        #: From this place on, no frame is missing and no symbol has slipped.
        self._whole_from = 0
        #: The core's count less the place, and whether packets are placed by it now.
        self._offset: int | None = None
        self._holds = False
        self._proposed: tuple[int, MeasurementPacket] | None = None
        self._given_place = -1
        #: The markers of the first and the last packet whose names bore the offset out.
        self._first_s = self._last_s = 0.0

    def advance(self, frame: TimedFrame) -> None:
        """Go on to the next good frame."""
        before, self._latest = self._latest, frame
        if before:
            frames, slip = divmod(frame.symbol - before.symbol, self._frame_symbols)
            if slip or frame.clock is not before.clock:
                frames = max(round((frame.marker_s - before.marker_s) / self._period_s), 1)
                self._whole_from = self.place + frames
                self._holds, self._proposed = False, None
            elif frames > 1:
                self._whole_from = self.place + frames
            self.place += frames
        self._period_s = frame.clock.time_s(frame.symbol + self._frame_symbols) - frame.marker_s

    def name(self, name: bytes) -> None:
        """Packets know the latest frame by this."""
        self._names[self.place] = name
        while (oldest := next(iter(self._names))) < self.place - self._history_frames:
            del self._names[oldest]

    def pair(self, packet: MeasurementPacket) -> list[Paired]:
        """Take a packet that ends in the latest frame. Each is given at most once, and in order."""
        name = packet.frame_head + packet.frame_tail
        if self._holds and (place := self._place_of(packet)) > self._given_place:
            if place <= self.place and self._names.get(place, name) == name:
                return [self._given(packet)] if place >= self.place - self._history_frames else []
            self._refute()
        places = [place for place, each in self._names.items() if each == name]
        # Had a frame been lost since, that one might have had the same name.
        if len(places) != 1 or places[0] < max(self._whole_from, self._given_place + 1):
            return []
        offset = (packet.frame_count - places[0]) % _COUNTS
        proposed, self._proposed = self._proposed, (offset, packet)
        if proposed is None or proposed[0] != offset or proposed[1].frame_count >= packet.frame_count:
            return []
        self._adopt(offset, proposed[1])
        return [self._given(proposed[1]), self._given(packet)]

    def _place_of(self, packet: MeasurementPacket) -> int:
        assert self._offset is not None
        return self.place + _signed(packet.frame_count - self._offset - self.place)

    def _marker_s(self, place: int) -> float:
        assert self._latest
        return self._latest.clock.time_s(self._latest.symbol - (self.place - place) * self._frame_symbols)

    def _given(self, packet: MeasurementPacket) -> Paired:
        self._given_place = place = self._place_of(packet)
        paired = Paired(packet, self.place - place, self._marker_s(place), place in self._names)
        if paired.was_seen:
            self._last_s = paired.marker_s
        return paired

    def _refute(self) -> None:
        """The offset may never have been right."""
        self._verdicts.withdraw(self._first_s - 2 * self._period_s, self._marker_s(self.place), MISPLACED)
        self._holds = False

    def _adopt(self, offset: int, first: MeasurementPacket) -> None:
        if self._holds:
            self._refute()
        former, self._offset, self._holds, self._proposed = self._offset, offset, True, None
        self._first_s = self._marker_s(self._place_of(first))
        if former is not None and former != offset:
            # A loss of whole frames leaves the markers' rhythm as it was, and shows only here.
            size_s = _signed(former - offset) * self._period_s
            self._verdicts.markers.add_move(Move(self._last_s, self._first_s, size_s))


def _signed(frames: int) -> int:
    """The shorter way round, since the core's count wraps."""
    return (frames + _COUNTS // 2) % _COUNTS - _COUNTS // 2
