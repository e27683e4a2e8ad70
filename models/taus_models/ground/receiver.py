"""The ground receiver.

samples ─┬───────────────────────────────┬─ BPSK ─ frame sync ─ decoding ─┬─ frames
         └─ residual carrier (conventional mode) ─ PN receiver ─ ranging ─┴─ verdicts ─ ranges
"""

from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..scenario.told import DownlinkFormat, GroundSettings, StationKnowledge
from .demodulation.canceller import TelemetryCanceller
from .demodulation.carrier_offset import CarrierOffset
from .demodulation.desweep import Desweep
from .demodulation.offset import BpskOffset
from .demodulation.residual import ResidualCarrier, Sidebands
from .demodulation.search import CarrierPhase, power_of_two_below
from .glimpse import Glimpse, Watch
from .limits import check_settings, is_undersampled
from .ranging.doppler import DopplerCounter
from .ranging.mission import Mission, check_mission
from .ranging.ramped_doppler import RampedDoppler
from .ranging.station import Ranging
from .ranging.two_way import TwoWay
from .results import Doppler, Frame, Locks, Range, Reception
from .telemetry import Telemetry, TelemetryChain
from .timing import UplinkTiming

#: Work is done in steps of about this length, so the size of the caller's chunks cannot change a result.
_STEP_S = 0.01
_STEP_SAMPLES = (1 << 8, 1 << 17)


def step_samples_for(sample_rate_hz: float) -> int:
    """The length of the receiver's steps."""
    return power_of_two_below(float(np.clip(_STEP_S * sample_rate_hz, *_STEP_SAMPLES)))


class GroundReceiver:
    """Takes a downlink in chunks of any size and at any level. Without `timing` it gives no ranges.

    Nor does it under 2.5 samples a symbol.
    `downlink` and `ground` may be a scenario's sections: only the keys that a station knows are kept.
    `frequency_hz` is the radio frequency of the samples' 0 Hz. By default that is the nominal downlink's.
    `watch` is shown each step of the work, which is how `taus ground` makes its report.
    `mission` finds the measurements in external frames that are neither TM nor AOS.
    """

    def __init__(
        self,
        downlink: DownlinkFormat,
        ground: GroundSettings,
        sample_rate_hz: float,
        timing: UplinkTiming | None = None,
        frequency_hz: float | None = None,
        *,
        watch: Watch | None = None,
        mission: Mission | None = None,
    ) -> None:
        self._told = told = StationKnowledge(downlink, ground, sample_rate_hz)
        check_settings(told, timing)
        check_mission(mission, told.downlink)
        if is_undersampled(told.downlink.symbol_rate_hz, sample_rate_hz):
            timing = None
        self._step_samples = step = step_samples_for(sample_rate_hz)
        self._watch = watch
        self._ranging = Ranging(told, timing, step, mission) if timing else None
        self._desweep: Desweep | None = None
        self._ramped: RampedDoppler | None = None
        self._two_way: TwoWay | None = None
        if timing and timing.turnaround and self._ranging:
            interval_s, notice_s = told.ground.doppler_interval_s, self._ranging.carrier_notice_s
            self._two_way = TwoWay(interval_s, notice_s)
            if timing.ramps:
                self._desweep = Desweep(timing, timing.ramps, float(timing.turnaround))
                lateness_s = 2 * interval_s + notice_s
                self._ramped = RampedDoppler(timing, timing.ramps, self._desweep, lateness_s, frequency_hz)
        ramp_bw_hz = self._desweep.loop_bw_hz if self._desweep else 0.0
        conventional = told.downlink.mode == "regenerative"
        self._residual = (
            ResidualCarrier(told.ground, sample_rate_hz, step, ramp_bw_hz) if conventional else None
        )
        self._chain = None if conventional else TelemetryChain(told, step, 0, ramp_bw_hz)
        self._offset = CarrierOffset(told, step, self._residual) if self._residual else BpskOffset(told, step)
        self._canceller = TelemetryCanceller()
        self._doppler = DopplerCounter(told.ground.doppler_interval_s, timing, frequency_hz)
        self._locks = Locks(0.0)
        self._buffer = np.empty(step, np.complex64)
        self._buffered = self._done = 0

    def process(self, samples: NDArray[np.complex64]) -> Reception:
        """Take the next samples."""
        reception = Reception()
        while len(samples):
            count = min(len(samples), self._step_samples - self._buffered)
            self._buffer[self._buffered : self._buffered + count] = samples[:count]
            self._buffered += count
            samples = samples[count:]
            if self._buffered == self._step_samples:
                self._step(reception)
        return reception

    def finish(self) -> Reception:
        """End the pass: give what was held back."""
        reception = Reception()
        if self._buffered:
            self._step(reception)
        if self._chain:
            self._deliver(self._chain.finish(), reception)
        if self._ranging:
            ranges = self._ranging.release(self._now_s, final=True)
            reception.ranges += ranges
            reception.doppler += self._vouched([], ranges, final=True)
        return reception

    @property
    def _now_s(self) -> float:
        return self._done / self._told.sample_rate_hz

    def _step(self, reception: Reception) -> None:
        samples, first = self._buffer[: self._buffered], self._done
        self._buffer, self._buffered = np.empty_like(self._buffer), 0
        self._done += len(samples)
        if not np.isfinite(samples.view(np.float32)).all():
            number = first + np.argmin(np.isfinite(samples))
            raise InputError(f"downlink sample {number} is NaN or infinite: replace it with zero")
        raw = samples.copy() if self._watch else samples
        self._offset.remove(samples)
        if self._desweep:
            self._desweep.process(samples, first, self._told.sample_rate_hz)
        if self._residual:
            telemetry, carrier = self._conventional_step(self._residual, samples, first)
        else:
            telemetry = self._telemetry_step(samples)
            carrier = telemetry.symbols.carrier if telemetry.symbols else None
        self._deliver(telemetry, reception)
        ranging, ranges = self._ranging, []
        if ranging:
            ranging.take_clock(bool(telemetry.symbols and telemetry.symbols.settled), self._now_s)
            ranges = ranging.release(self._now_s)
        reception.ranges += ranges
        code_lock = bool(ranging and ranging.code_lock)
        # A carrier with neither frames nor code on it may be another station's.
        counts = self._doppler.count(carrier if telemetry.frame_lock or code_lock else None)
        reception.doppler += self._vouched(counts, ranges)
        locks = Locks(self._now_s, bool(carrier), bool(telemetry.symbols), telemetry.frame_lock, code_lock)
        if replace(self._locks, time_s=locks.time_s) != locks:
            self._locks = locks
            reception.locks.append(locks)
        if self._watch:
            offset, errors = self._offset.offset, telemetry.frame_errors
            self._watch(Glimpse(self._now_s, raw, offset, telemetry.symbols, errors, locks))

    def _vouched(self, counts: list[Doppler], ranges: list[Range], *, final: bool = False) -> list[Doppler]:
        """The counts whose range rates are final, given this step's counts and judged ranges."""
        ranging, now_s = self._ranging, self._now_s
        if not (ranging and self._two_way):
            return counts
        # A steady uplink's range rate needs nothing of the frames, so they are only heard against it.
        locked = ranging.has_carrier(now_s) if self._ramped else not ranging.shows_no_carrier(now_s)
        self._two_way.take(counts, locked, now_s)
        counts = self._two_way.release(inf if final else now_s)
        if not self._ramped:
            return counts
        self._ramped.take(counts, ranges)
        return (
            self._ramped.release() if final else self._ramped.release(now_s, ranging.unjudged_from_s(now_s))
        )

    def _telemetry_step(self, samples: NDArray[np.complex64]) -> Telemetry:
        assert self._chain
        return self._chain.process(samples, self._ranging.history_symbols if self._ranging else 0)

    def _conventional_step(
        self, residual: ResidualCarrier, samples: NDArray[np.complex64], first: int
    ) -> tuple[Telemetry, CarrierPhase | None]:
        assert isinstance(self._offset, CarrierOffset)
        ramp_cycles = self._desweep.cycles(self._now_s) if self._desweep else 0.0
        sidebands = self._offset.follow(residual.process(samples), ramp_cycles)
        if sidebands is None:
            if self._ranging:
                self._ranging.take_sidebands(None)
            chain, self._chain = self._chain, None
            return chain.finish() if chain else Telemetry(), None
        if self._chain is None:
            # What is left of the signal is BPSK at 0 Hz.
            near = replace(self._told.ground, centre_hz=0.0, search_span_hz=1.0, carrier_loop_bw_hz=None)
            self._chain = TelemetryChain(replace(self._told, ground=near), self._step_samples, first)
            self._canceller = TelemetryCanceller()
        telemetry = self._telemetry_step(sidebands.samples)
        if self._ranging:
            for cleaned in self._canceller.process(sidebands, telemetry.symbols):
                self._ranging.take_sidebands(self._with_ramps(cleaned))
        if telemetry.frames or (self._ranging and self._ranging.code_lock):
            residual.confirm()
            self._offset.confirm(bool(self._ranging and self._ranging.code_lock))
        return telemetry, sidebands.carrier

    def _with_ramps(self, step: Sidebands) -> Sidebands:
        """`step` with its carrier's whole phase. The code still ramps, and that phase is what steers it."""
        if self._desweep is None:
            return step
        cycles = step.carrier.cycles + self._desweep.cycles(step.carrier.time_s)
        return replace(step, carrier=replace(step.carrier, cycles=cycles))

    def _deliver(self, telemetry: Telemetry, reception: Reception) -> None:
        reception.frame_errors += telemetry.frame_errors
        for frame in telemetry.frames:
            reception.frames.append(Frame(frame.decoded.data, frame.marker_s, frame.decoded.corrected_bytes))
            if self._ranging:
                self._ranging.take_frame(frame)
