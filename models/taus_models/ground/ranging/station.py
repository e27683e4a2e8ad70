"""Gathers ranges of every kind, and all the signs that some of them cannot be trusted."""

from dataclasses import replace
from fractions import Fraction
from math import inf

from ...scenario.told import StationKnowledge
from ..demodulation.equaliser import Equaliser
from ..demodulation.pn import CodePhase, PnReceiver
from ..demodulation.residual import Sidebands
from ..results import Range
from ..telemetry import TimedFrame
from ..timing import UplinkTiming
from .field_reports import FieldReports
from .light_time import LightTime
from .markers import Markers, Move
from .mission import Mission
from .packet_reports import PacketReports
from .ramp_aiding import RampAiding
from .reports import DISTURBANCE_TIME, Reports
from .verdict import SPACING, Verdicts

#: In units of 1 / the chip loop's bandwidth, so that the ranges are nearly independent.
_PN_INTERVAL = 0.5
#: The transponder notices within this time that it has lost the carrier.
_CARRIER_DETECTION_S = 0.5


class Ranging:
    """`mission` finds the measurements in external frames of another format than TM or AOS."""

    def __init__(
        self, told: StationKnowledge, timing: UplinkTiming, step_samples: int, mission: Mission | None = None
    ) -> None:
        downlink, ground, sample_rate_hz = told.downlink, told.ground, told.sample_rate_hz
        self._timing = timing
        self._ground = ground
        self._sample_rate_hz = sample_rate_hz
        self._step_samples = step_samples
        self._conventional = downlink.mode == "regenerative"
        station_bw_hz = ground.chip_loop_bw_hz if self._conventional else ground.symbol_loop_bw_hz
        markers = Markers(downlink.frame_s, sample_rate_hz, SPACING / ground.symbol_loop_bw_hz)
        self._verdicts = Verdicts(timing, station_bw_hz, ground.withdraw_window_s, markers)
        self._disturbance_s = DISTURBANCE_TIME / ground.symbol_loop_bw_hz
        self._reports: Reports = (
            PacketReports(downlink, timing, self._verdicts, mission)
            if downlink.frame_type == "external"
            else FieldReports(downlink, timing, self._verdicts)
        )
        #: How long after the transponder loses the carrier the station knows of it.
        self.carrier_notice_s = _CARRIER_DETECTION_S + self._reports.notice_s
        self._clock_settled_s: float | None = None
        self._light_time = LightTime(timing)
        self._pn: PnReceiver | None = None
        self._aiding = RampAiding(timing, timing.ramps) if timing.ramps and not timing.turnaround else None
        self._settled_phase: CodePhase | None = None
        self._pn_end, self._pn_delay_s = 0, timing.delay_s
        self._equaliser: Equaliser | None = None
        if self._conventional and downlink.bandwidth_hz:
            self._equaliser = Equaliser(downlink.bandwidth_hz / sample_rate_hz)
            self._pn_delay_s += self._equaliser.delay / sample_rate_hz
        self._pn_due_s = 0.0
        # Less half a step, so that the nearest step's end is taken.
        self._pn_interval_s = _PN_INTERVAL / ground.chip_loop_bw_hz - step_samples / sample_rate_hz / 2
        self.code_lock = False

    @property
    def history_symbols(self) -> int:
        return self._reports.history_symbols

    def shows_no_carrier(self, now_s: float) -> bool:
        """Whether the telemetry speaks against the transponder having the carrier."""
        return self._reports.show_no_carrier(now_s)

    def has_carrier(self, now_s: float) -> bool:
        """Whether the transponder holds the carrier: as its frames say, or else as its code shows."""
        return self._reports.carrier_lock if self._reports.are_fresh(now_s) else self.code_lock

    def unjudged_from_s(self, now_s: float) -> float:
        """No range that is still to be released is older than this."""
        return min(self._verdicts.held_from_s, self._reports.unreported_from_s(now_s))

    def take_frame(self, frame: TimedFrame) -> None:
        """Take the next good frame."""
        self._follow_symbol_loop(frame.clock.bandwidth_hz)
        if shift := frame.shift:
            self._verdicts.markers.add_move(Move(shift.since_s, frame.marker_s, shift.size_s))
        # The code may come back at another phase, which the range clock need not show.
        if self._reports.take(frame) and self._pn:
            self._pn.lost = True

    def take_clock(self, settled: bool, now_s: float) -> None:
        """Take the symbol loop's state at the end of a step."""
        if not settled and self._clock_settled_s is not None and not self._conventional:
            start_s = self._clock_settled_s - self._disturbance_s
            self._verdicts.withdraw(start_s, now_s, "the station's symbol loop was disturbed")
        self._clock_settled_s = now_s if settled else None

    def take_sidebands(self, step: Sidebands | None) -> None:
        """Take the conventional mode's next step: None if it had no carrier."""
        if step and self._equaliser:
            step = self._equaliser.process(step)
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
                measured = Range(float(arrival_s), light_time_s, "pn", now_s, sigma_ns=phase.jitter_s * 1e9)
                self._verdicts.add(replace(measured, loop_bw_hz=self._ground.chip_loop_bw_hz))
        elif self._settled_phase:
            # The transponder stops the code when it loses lock. Only its frames can tell which lock that was.
            reason = "the station lost the ranging code"
            self._verdicts.withdraw((phase or self._settled_phase).trusted_s, now_s, reason)
            self._verdicts.lock_lost(now_s, now_s, reason, slowly=not self._reports.are_fresh(now_s))
            self._settled_phase = None

    def release(self, now_s: float, *, final: bool = False) -> list[Range]:
        """The ranges whose verdict is now known: all of them if this is the `final` call."""
        self._reports.check_for_stop(now_s, final=final)
        known_until_s = self._reports.known_until_s(now_s)
        checked_s = self._pn.checked_s if self._pn else inf
        return self._verdicts.release() if final else self._verdicts.release(known_until_s, checked_s)

    @property
    def _pn_arrival_s(self) -> Fraction:
        return self._pn_end / Fraction(self._sample_rate_hz) - Fraction(self._pn_delay_s)

    def _follow_symbol_loop(self, bandwidth_hz: float) -> None:
        """An unset loop suits the level, and the times in which it responds go with it."""
        self._disturbance_s = DISTURBANCE_TIME / bandwidth_hz
        self._verdicts.markers.spacing_s = SPACING / bandwidth_hz
        if not self._conventional:
            self._verdicts.station_bw_hz = bandwidth_hz

    def _ramp_chips(self, step: Sidebands) -> float:
        if self._aiding is None:
            return 0.0
        end_s = step.end / self._sample_rate_hz
        return self._aiding.chips(end_s - len(step.samples) / self._sample_rate_hz, end_s)
