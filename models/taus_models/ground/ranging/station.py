"""Gathers ranges of every kind, and all the signs that some of them cannot be trusted."""

from dataclasses import replace
from fractions import Fraction
from math import inf

from ...ranging.field import RangingField
from ...scenario.told import StationKnowledge
from ..demodulation.pn import CodePhase, PnReceiver
from ..demodulation.residual import Sidebands
from ..results import Range
from ..telemetry import TimedFrame
from ..timing import UplinkTiming
from .light_time import LightTime
from .markers import COUNTER_BYTE, Markers
from .ramp_aiding import RampAiding
from .telemetry import TelemetryRanger
from .verdict import SPACING, Verdicts

#: Frames have stopped when none is good for this many frames and this long. The transponder cannot lose
#: its locks and regain them unseen in less.
_STOPPED_FRAMES = 4.5
_STOPPED_S = 0.25
#: A disturbance of the symbol loop is seen within this time, in units of 1 / its bandwidth.
_DISTURBANCE_TIME = 1.0
#: In units of 1 / the chip loop's bandwidth, so that the ranges are nearly independent.
_PN_INTERVAL = 0.5
#: The transponder notices within this time that it has lost the carrier.
_CARRIER_DETECTION_S = 0.5


class Ranging:
    """The conventional mode gives only PN ranges, but its frames' lock flags still count."""

    def __init__(self, told: StationKnowledge, timing: UplinkTiming, step_samples: int) -> None:
        downlink, ground, sample_rate_hz = told.downlink, told.ground, told.sample_rate_hz
        self._timing = timing
        self._ground = ground
        self._sample_rate_hz = sample_rate_hz
        self._step_samples = step_samples
        self._conventional = downlink.mode == "regenerative"
        station_bw_hz = ground.chip_loop_bw_hz if self._conventional else ground.symbol_loop_bw_hz
        self._frame_length_s = frame_s = downlink.frame_symbols / downlink.symbol_rate_hz
        markers = Markers(frame_s, sample_rate_hz, SPACING / ground.symbol_loop_bw_hz)
        self._verdicts = Verdicts(timing, station_bw_hz, ground.withdraw_window_s, markers)
        self._ranger = TelemetryRanger(downlink, timing)
        self._stopped_s = max(_STOPPED_FRAMES * frame_s, _STOPPED_S)
        #: How long after the transponder loses the carrier the station knows of it.
        self.carrier_notice_s = _CARRIER_DETECTION_S + self._stopped_s
        self._deferral_s = (downlink.defer_frames + 1) * frame_s
        self._carrier_lock = False
        #: The marker of the last frame that showed all three locks, unless a loss has been seen since.
        self._locked_s: float | None = None
        self._unlocked = False
        self._frame_s = self._reset_s = -inf
        self._disturbance_s = _DISTURBANCE_TIME / ground.symbol_loop_bw_hz
        self._clock_settled_s: float | None = None
        self._light_time = LightTime(timing)
        self._pn: PnReceiver | None = None
        self._aiding = RampAiding(timing, timing.ramps) if timing.ramps and not timing.turnaround else None
        self._settled_phase: CodePhase | None = None
        self._pn_end = 0
        self._pn_due_s = 0.0
        # Less half a step, so that the nearest step's end is taken.
        self._pn_interval_s = _PN_INTERVAL / ground.chip_loop_bw_hz - step_samples / sample_rate_hz / 2
        self.code_lock = False

    @property
    def history_symbols(self) -> int:
        return 0 if self._conventional else self._ranger.history_symbols

    @property
    def shows_no_carrier(self) -> bool:
        """Whether the last ranging field said that the transponder has no carrier."""
        return self._frame_s > -inf and not self._carrier_lock

    def has_carrier(self, now_s: float) -> bool:
        """Whether the transponder holds the carrier: as its frames say, or else as its code shows."""
        return self._carrier_lock if self._has_frames(now_s) else self.code_lock

    def unjudged_from_s(self, now_s: float) -> float:
        """No range that is still to be released is older than this."""
        return min(self._verdicts.held_from_s, now_s - self._stopped_s - self._deferral_s)

    def take_frame(self, frame: TimedFrame) -> None:
        """Take the next good frame."""
        self._check_for_stop(frame.marker_s)
        field = RangingField.from_frame(frame.decoded.data)
        if field is None:
            return
        if self._shows_reset(frame, field):
            self._verdicts.markers.restart()
            self._reset_s = frame.marker_s
        self._frame_s, self._carrier_lock = frame.marker_s, field.carrier_lock
        clock_lock = field.carrier_lock and field.chip_lock
        # In an unchecked frame, one flag that is down is more likely a wrong bit than a loss.
        was_unlocked, self._unlocked = self._unlocked, not (clock_lock and field.code_lock)
        if not self._unlocked:
            self._locked_s = frame.marker_s
        elif self._locked_s is not None and (frame.decoded.sure or was_unlocked):
            stage = "code" if clock_lock else "chip" if field.carrier_lock else "carrier"
            reason = f"the transponder lost {stage} lock"
            self._verdicts.lock_lost(self._locked_s, frame.marker_s, reason, slowly=clock_lock)
            self._locked_s = None
            if self._pn:  # the code may come back at another phase, which the range clock need not show
                self._pn.lost = True
        self._take_counted(frame, None if self._unlocked else field.level_part)
        if self._conventional:
            return
        if measured := self._ranger.measure(frame.decoded.data, field, frame.symbol, frame.clock):
            self._verdicts.add(measured, frame.decoded.sure)

    def take_clock(self, settled: bool, now_s: float) -> None:
        """Take the symbol loop's state at the end of a step."""
        if not settled and self._clock_settled_s is not None and not self._conventional:
            start_s = self._clock_settled_s - self._disturbance_s
            self._verdicts.withdraw(start_s, now_s, "the station's symbol loop was disturbed")
        self._clock_settled_s = now_s if settled else None

    def take_sidebands(self, step: Sidebands | None) -> None:
        """Take the conventional mode's next step: None if it had no carrier."""
        if step is None:
            self._pn = None
        elif self._pn is None or self._pn.lost:
            bandwidth_hz = self._ground.chip_loop_bw_hz
            self._pn = PnReceiver(self._timing, bandwidth_hz, self._sample_rate_hz, self._step_samples)
        jitter_s = self._verdicts.levels.latest_s or 0.0
        phase = self._pn.process(step, self._ramp_chips(step), jitter_s) if self._pn and step else None
        self.code_lock = phase is not None
        self._pn_end = step.end if step else self._pn_end
        now_s = self._pn_end / self._sample_rate_hz
        if phase and self._aiding:
            self._aiding.retime(self._pn_arrival_s, Fraction(phase.chips))
        if phase and phase.settled:
            self._settled_phase = phase
            if now_s >= self._pn_due_s:
                self._pn_due_s = now_s + self._pn_interval_s
                arrival_s = self._pn_arrival_s
                light_time_s = self._light_time.of(arrival_s, Fraction(phase.chips))
                self._verdicts.add(
                    Range(float(arrival_s), light_time_s, "pn", now_s, sigma_ns=phase.jitter_s * 1e9)
                )
        elif self._settled_phase:
            # The transponder stops the code when it loses lock. Only its frames can tell which lock that was.
            reason = "the station lost the ranging code"
            self._verdicts.withdraw((phase or self._settled_phase).trusted_s, now_s, reason)
            self._verdicts.lock_lost(now_s, now_s, reason, slowly=not self._has_frames(now_s))
            self._settled_phase = None

    def release(self, now_s: float, *, final: bool = False) -> list[Range]:
        """The ranges whose verdict is now known: all of them if this is the `final` call."""
        # A frame is known only after its end, and after the next frame's if it took a search.
        known_until_s = now_s - 2 * self._stopped_s
        self._check_for_stop(now_s if final else now_s - self._stopped_s)
        checked_s = self._pn.checked_s if self._pn else inf
        judged = self._verdicts.release() if final else self._verdicts.release(known_until_s, checked_s)
        return [replace(each, released_s=now_s) for each in judged]

    @property
    def _pn_arrival_s(self) -> Fraction:
        return self._pn_end / Fraction(self._sample_rate_hz) - Fraction(self._timing.delay_s)

    def _shows_reset(self, frame: TimedFrame, field: RangingField) -> bool:
        """Lost samples do not both bring the counter back to 0 and cost the transponder its carrier."""
        counted_s = frame.decoded.data[COUNTER_BYTE] * self._frame_length_s
        is_new = counted_s < min(frame.marker_s - self._frame_s, self._stopped_s)
        return is_new and frame.decoded.sure and self._carrier_lock and not field.carrier_lock

    def _take_counted(self, frame: TimedFrame, level_part: int | None) -> None:
        count, sure, verdicts = frame.decoded.data[COUNTER_BYTE], frame.decoded.sure, self._verdicts
        verdicts.levels.take(frame.marker_s, count, level_part, sure)
        if not sure:
            return
        # A reset puts the symbols at a new phase. The loop notices that late, and understates it meanwhile.
        clock, symbol = frame.clock, frame.symbol
        settled = clock.settled_at(symbol) and frame.marker_s > self._reset_s + self._disturbance_s
        pulls_in = self._reset_s > -inf and not settled
        error_s = clock.pull_in_error_s(symbol) if pulls_in else clock.marker_error_s(symbol)
        verdicts.markers.take(frame.marker_s, count, error_s, settled=settled)

    def _ramp_chips(self, step: Sidebands) -> float:
        if self._aiding is None:
            return 0.0
        end_s = step.end / self._sample_rate_hz
        return self._aiding.chips(end_s - len(step.samples) / self._sample_rate_hz, end_s)

    def _has_frames(self, now_s: float) -> bool:
        return now_s - self._frame_s < self._stopped_s

    def _check_for_stop(self, time_s: float) -> None:
        if self._locked_s is not None and time_s - self._locked_s > self._stopped_s:
            if not self._conventional:
                self._verdicts.lock_lost(
                    self._locked_s, self._locked_s + self._stopped_s, "frames stopped", slowly=False
                )
            self._locked_s = None
