"""The reports in the core's own TM and AOS frames, each of which has a ranging field."""

from math import inf

from ...core.frame_settings import report_age
from ...ranging.field import RangingField, master_count
from ...scenario.told import DownlinkFormat
from ..telemetry import TimedFrame
from ..timing import UplinkTiming
from .reports import DISTURBANCE_TIME, Reports, all_locked
from .verdict import Verdicts


class FieldReports(Reports):
    """Every frame tells the locks, and has room for one measurement."""

    def __init__(self, downlink: DownlinkFormat, timing: UplinkTiming, verdicts: Verdicts) -> None:
        super().__init__(downlink, timing, verdicts)
        #: A turbo or LDPC frame is made at the marker before its own, and shows the locks of that time.
        self._lag_s = self._frame_length_s if downlink.block_code else 0.0
        self.notice_s = self._lag_s + self._stopped_s
        self._deferral_s = (report_age(downlink) + 1) * self._frame_length_s
        self._unlocked = False
        self._reset_s = -inf

    def take(self, frame: TimedFrame) -> bool:
        self._check_for_stop(frame.marker_s)
        field = RangingField.from_frame(frame.decoded.data)
        if field is None:
            return False
        count = master_count(frame.decoded.data)
        if self._shows_reset(frame, count, field):
            self._verdicts.markers.restart()
            self._reset_s = frame.marker_s
        is_lost = self._take_locks(frame, field)
        self._take_counted(frame, count, None if self._unlocked else field.level_part)
        if not self._conventional:
            self._ranger.follow(count, frame.symbol, frame.clock)
            if measured := self._ranger.measure(field.kind, field.value, field.age):
                self._verdicts.add(measured, frame.decoded.sure)
        return is_lost

    def check_for_stop(self, now_s: float, *, final: bool) -> None:
        self._check_for_stop(now_s if final else now_s - self._stopped_s)

    def are_fresh(self, now_s: float) -> bool:
        return now_s - self._told_s < self._stopped_s

    def show_no_carrier(self, now_s: float) -> bool:
        return self._told_s > -inf and not self.carrier_lock

    def unreported_from_s(self, now_s: float) -> float:
        return now_s - self._stopped_s - self._deferral_s

    def _take_locks(self, frame: TimedFrame, field: RangingField) -> bool:
        self._told_s, self.carrier_lock = frame.marker_s, field.carrier_lock
        # In an unchecked frame, one flag that is down is more likely a wrong bit than a loss.
        was_unlocked, self._unlocked = self._unlocked, not all_locked(field)
        if not self._unlocked:
            self._locked_s = frame.marker_s
        elif self._locked_s is not None and (frame.decoded.sure or was_unlocked):
            self._lose(self._locked_s - self._lag_s, frame.marker_s, field)
            return True
        return False

    def _shows_reset(self, frame: TimedFrame, count: int, field: RangingField) -> bool:
        """Lost samples do not both bring the counter back to 0 and cost the transponder its carrier."""
        is_new = count * self._frame_length_s < min(frame.marker_s - self._told_s, self._stopped_s)
        return is_new and frame.decoded.sure and self.carrier_lock and not field.carrier_lock

    def _take_counted(self, frame: TimedFrame, count: int, level_part: int | None) -> None:
        sure, verdicts = frame.decoded.sure, self._verdicts
        verdicts.levels.take(frame.marker_s, count, level_part, sure)
        if not sure:
            return
        # A reset puts the symbols at a new phase. The loop notices that late, and understates it meanwhile.
        clock, symbol = frame.clock, frame.symbol
        calm_s = self._reset_s + DISTURBANCE_TIME / clock.bandwidth_hz
        settled = clock.settled_at(symbol) and frame.marker_s > calm_s
        pulls_in = self._reset_s > -inf and not settled
        error_s = clock.pull_in_error_s(symbol) if pulls_in else clock.marker_error_s(symbol)
        verdicts.markers.take(frame.marker_s, count, error_s, settled=settled)

    def _check_for_stop(self, time_s: float) -> None:
        locked_s = self._locked_s
        if locked_s is not None and time_s - locked_s > self._stopped_s:
            self._doubt(locked_s - self._lag_s, locked_s + self._stopped_s, "frames stopped", slowly=False)
