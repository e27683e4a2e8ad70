"""The reports that come with external frames: measurement packets, each some frames after its marker.

A packet is due for each measurement and for each change in the locks. So the locks held between two packets
whose sequence counts follow each other, and nothing is known of the time after the last one.
"""

from math import ceil, inf

from ...ranging.codes import PERIOD_CHIPS
from ...ranging.field import Kind
from ...ranging.packet import SEQUENCE_BITS
from ...scenario.told import DownlinkFormat
from ..telemetry import TimedFrame
from ..timing import UplinkTiming
from .mission import Mission, MissionPairs, PacketReader, PairReader
from .pairing import Paired, Pairing
from .reports import Reports, all_locked
from .verdict import Verdicts

#: A packet is used if it comes within this many frames of its marker, or within this time.
_HISTORY_FRAMES, _HISTORY_S = 256, 60.0
#: Its locks are taken for those of the present if it comes within this many frames and this time together.
_PROMPT_FRAMES, _PROMPT_S = 8, 1.0


class PacketReports(Reports):
    """Without a `mission`, the packets are sought in TM and AOS frames."""

    def __init__(
        self, downlink: DownlinkFormat, timing: UplinkTiming, verdicts: Verdicts, mission: Mission | None
    ) -> None:
        super().__init__(downlink, timing, verdicts)
        frame_s = self._frame_length_s
        history_frames = max(_HISTORY_FRAMES, ceil(_HISTORY_S / frame_s))
        self._history_s = history_frames * frame_s
        self._ranger.keep(history_frames)
        self._pairing = Pairing(downlink.frame_symbols, history_frames, verdicts)
        self._reader = (
            PairReader(downlink, timing, mission)
            if isinstance(mission, MissionPairs)
            else PacketReader(downlink, mission)
        )
        #: Nothing but a code or a CRC vouches for a frame's packets.
        self._checked = downlink.is_checked
        #: In lock, packets are made at most this far apart.
        self._spacing_s = PERIOD_CHIPS / timing.chip_rate_hz + frame_s
        self.notice_s = self._spacing_s + _PROMPT_FRAMES * frame_s + _PROMPT_S
        self._sequence = 0
        #: Whether the last packet had all three locks, and the marker of the frame in which it came.
        self._ranging, self._came_s = False, -inf

    @property
    def history_symbols(self) -> int:
        return self._ranger.history_symbols

    def take(self, frame: TimedFrame) -> bool:
        pairing, clock, symbol = self._pairing, frame.clock, frame.symbol
        pairing.advance(frame)
        self._ranger.follow(pairing.place, symbol, clock)
        error_s, settled = clock.marker_error_s(symbol), clock.settled_at(symbol)
        self._verdicts.markers.take(frame.marker_s, pairing.place, error_s, settled=settled)
        name, packets = self._reader.read(frame.decoded.data, pairing.place)
        pairing.name(name)
        is_lost = False
        for paired in (paired for packet in packets for paired in pairing.pair(packet)):
            self._came_s = frame.marker_s
            is_lost |= self._take_locks(paired)
            self._measure(paired, self._checked and frame.decoded.sure)
        return is_lost

    def check_for_stop(self, now_s: float, *, final: bool) -> None:
        patience_s = self._spacing_s + self._stopped_s if final else self._history_s
        if self._locked_s is not None and now_s - self._came_s > patience_s:
            self._doubt(self._locked_s, self._locked_s + self._stopped_s, "measurements stopped", slowly=True)

    def are_fresh(self, now_s: float) -> bool:
        return now_s - self._told_s < self.notice_s if self._ranging else self._told_s > -inf

    def show_no_carrier(self, now_s: float) -> bool:
        return not (self.carrier_lock and self.are_fresh(now_s))

    def unreported_from_s(self, now_s: float) -> float:
        return min(now_s - self.notice_s, self.known_until_s(now_s))

    def known_until_s(self, now_s: float) -> float:
        return min(super().known_until_s(now_s), inf if self._locked_s is None else self._locked_s)

    def _take_locks(self, paired: Paired) -> bool:
        packet, marker_s, locked_s = paired.packet, paired.marker_s, self._locked_s
        follows = packet.sequence == (self._sequence + 1) % (1 << SEQUENCE_BITS)
        self._sequence, self._ranging = packet.sequence, all_locked(packet)
        self._told_s, self.carrier_lock = marker_s, packet.carrier_lock
        if locked_s is not None and not follows and marker_s - locked_s > self._stopped_s:
            # A packet without a measurement shows that the locks did change meanwhile.
            slowly = packet.kind == Kind.NONE or not self._reader.tells_locks
            self._doubt(
                locked_s, marker_s - 2 * self._frame_length_s, "measurements are missing", slowly=slowly
            )
        if self._ranging:
            self._locked_s = marker_s
        elif locked_s is not None:
            # Its locks may be those of the next marker.
            self._lose(locked_s, marker_s + self._frame_length_s, packet)
            return True
        return False

    def _measure(self, paired: Paired, sure: bool) -> None:
        packet = paired.packet
        if self._ranging and sure:
            self._verdicts.levels.take_whole(paired.marker_s, packet.level_parts)
        if self._conventional or not paired.was_seen:
            return
        if measured := self._ranger.measure(packet.kind, packet.value, paired.age):
            self._verdicts.add(measured, sure)
