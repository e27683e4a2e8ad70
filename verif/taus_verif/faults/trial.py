"""Runs a link until it ranges, and from there once for each trial. Every trial is a fork of the process."""

import os
import pickle
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NoReturn, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from taus_models.core.configure import Configuration
from taus_models.ground import Reception
from taus_models.link import Flight, Hooks, Link
from taus_models.ranging.field import Kind, RangingField
from taus_models.ranging.packet import MeasurementPacket
from taus_models.scenario.schema import Scenario
from taus_models.transponder import Engine, FrameEngine, Samples, Status, Trace

from ..campaigns.passes import WRONG_NS, WRONG_SIGMAS
from ..campaigns.system.run import Run

CHUNK_SAMPLES = 1 << 16
#: The link makes some chunks ahead, and a trial must start after them.
CHUNKS_AHEAD = 6
_LOCKED = int(Status.CARRIER_LOCK | Status.CHIP_LOCK | Status.CODE_LOCK)

#: The kind of engine that a trial needs. One that takes any `Engine` can run on every kind.
Needed = TypeVar("Needed", bound=Engine, contravariant=True)


class Trial(Generic[Needed]):
    """Something that goes wrong from sample `start` to sample `end`. As it stands, nothing does.

    A `latent` one may be noticed late, so it is watched until the transponder has lost lock or time is up.
    Until it is prepared its attributes are plain values, since they name it in the store.
    """

    kind = "none"
    detail = ""
    length_s = 0.0
    latent = False
    #: Whether ranges can be good again after it.
    passes = True
    #: Whether it waits for the station's first good frame, before which no receiver can see it.
    needs_frame = False
    #: When it begins, if not at the end of the plan's `warm_s`.
    start_s: float | None = None
    start = end = 0
    link: Link

    def __repr__(self) -> str:
        return f"{type(self).__name__}{vars(self)}"

    def prepare(self, link: Link, start: int) -> None:
        self.link, self.start = link, start
        self.end = start + round(self.length_s * link.scenario.transponder.sample_rate_hz)

    def within(self, first: int, count: int) -> slice:
        """The part of a chunk that the trial covers."""
        return slice(min(max(self.start - first, 0), count), min(max(self.end - first, 0), count))

    def code_shift(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.zeros(len(times_s))

    def uplink(self, samples: Samples, first: int) -> Samples:
        return samples

    def process(self, engine: Needed, samples: Samples, first: int) -> Trace:
        return engine.process(samples)

    def downlink(self, samples: NDArray[np.complex64], first: int) -> NDArray[np.complex64]:
        return samples

    def notes(self) -> tuple[str, ...]:
        return ()


@dataclass(frozen=True)
class Plan:
    """Trials start after `warm_s`. One ends when the link has run clean for `calm_s`, or for `watch_s` if it
    was ever upset, and at the latest `patience_s` after the fault.

    The station gives no sign while its symbol loop settles again. So a trial that ends early with no good
    range is run once more, for all of `patience_s`.
    """

    scenario: Scenario
    warm_s: float
    calm_s: float
    watch_s: float
    patience_s: float


@dataclass(frozen=True)
class Verdict:
    """`wrong` counts good ranges off by over their own limit, and `worst_share` is the nearest to it.

    `recovery_s` runs from the fault's end to a good range.
    """

    kind: str
    detail: str
    wrong: int
    worst_ns: float
    worst_share: float
    withdrawn: int
    disturbed: bool
    recovery_s: float | None
    cold_start_s: float
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Trials(Run[list[Verdict]], Generic[Needed]):
    """One pass, which gives a verdict for each of its `trials`."""

    measure = "trials"
    apart = True

    plan: Plan
    open_engine: Callable[[Configuration], Needed]
    trials: Sequence[Trial[Needed]]

    def inputs(self) -> dict[str, Any]:
        engine = f"{self.open_engine.__module__}.{self.open_engine.__qualname__}"
        return {"plan": self.plan, "engine": engine, "trials": list(map(repr, self.trials))}

    @property
    def cost(self) -> float:
        flown_s = self.plan.warm_s + len(self.trials) * self.plan.watch_s
        return flown_s * self.plan.scenario.transponder.sample_rate_hz

    def perform(self) -> list[Verdict]:
        return Pass(self.plan, self.open_engine, self.trials).fly()


class Pass(Generic[Needed]):
    """Stands between the link and its engine."""

    def __init__(
        self, plan: Plan, open_engine: Callable[[Configuration], Needed], trials: Sequence[Trial[Needed]]
    ) -> None:
        self._plan = plan
        self._waiting = deque(sorted(trials, key=self._due_s))
        self._random = np.random.default_rng(plan.scenario.seed)
        self._trial: Trial[Needed] = Trial()
        self._link = Link(plan.scenario, lambda times_s: self._trial.code_shift(times_s))
        self._engine = open_engine(self._link.configuration)
        self._rate_hz = plan.scenario.transponder.sample_rate_hz
        self._verdicts: list[Verdict] = []
        self._pipe: int | None = None
        self._processed = self._clean_since = self._reports = 0
        self._disturbed = self._unlocked = self._patient = self._has_frame = False

    def fly(self) -> list[Verdict]:
        hooks = Hooks(
            uplink=lambda samples, first: self._trial.uplink(samples, first),
            downlink=lambda samples, first: self._trial.downlink(samples, first),
            reception=self._watch_ground,
            done=self._done,
        )
        try:
            flight = self._link.fly(self, hooks, threaded=False, chunk_samples=CHUNK_SAMPLES)
            if self._pipe is not None:
                self._answer(self._judge(flight))
        except BaseException:
            if self._pipe is not None:
                self._answer(traceback.format_exc())
            raise
        return self._verdicts

    def process(self, samples: Samples) -> Trace:
        trace = self._trial.process(self._engine, samples, self._processed)
        self._processed += len(samples)
        if (trace.status & _LOCKED).min() != _LOCKED:
            self._unlocked = True
            self._upset()
        return trace

    def send(self, payload: bytes) -> None:
        self._engine.send(payload)

    def set_mode(self, mode: str) -> None:
        self._engine.set_mode(mode)

    def send_frame(self, frame: bytes) -> None:
        self._framed.send_frame(frame)

    def measurements(self) -> list[bytes]:
        """External frames have no ranging field, so their reports are counted here."""
        packets, apid = self._framed.measurements(), self._plan.scenario.downlink.measurement_apid
        if self._processed > self._trial.end:
            told = (MeasurementPacket.unpack(packet, apid) for packet in packets)
            self._reports += sum(packet is not None and packet.kind != Kind.NONE for packet in told)
        return packets

    def stall_measurements(self, stalled: bool) -> None:
        self._framed.stall_measurements(stalled)

    def clcw(self) -> int:
        return self._framed.clcw()

    @property
    def _framed(self) -> FrameEngine:
        return cast(FrameEngine, self._engine)

    def _upset(self) -> None:
        self._disturbed, self._clean_since, self._reports = True, max(self._processed, self._trial.end), 0

    def _watch_ground(self, reception: Reception) -> None:
        if reception.frame_errors or reception.locks:
            self._upset()
        self._has_frame |= bool(reception.frames)
        fields = (RangingField.from_frame(frame.data) for frame in reception.frames)
        if self._processed > self._trial.end:
            self._reports += sum(field is not None and field.kind != Kind.NONE for field in fields)

    def _done(self) -> bool:
        if self._pipe is None:
            return self._branch()
        out_of_time = self._processed - self._trial.end >= self._plan.patience_s * self._rate_hz
        return out_of_time or (not self._patient and self._has_settled())

    def _has_settled(self) -> bool:
        clean_s = (self._processed - self._clean_since) / self._rate_hz
        needed_s = self._plan.watch_s if self._disturbed else self._plan.calm_s
        return self._reports > 0 and clean_s >= needed_s and (self._unlocked or not self._trial.latent)

    def _has_stopped(self, verdict: Verdict) -> bool:
        return verdict.recovery_s is None

    def _branch(self) -> bool:
        """True in the parent, once every trial has run. False in a child, which runs on."""
        while self._waiting and self._is_due(self._waiting[0]):
            trial = self._waiting.popleft()
            start = self._processed + CHUNKS_AHEAD * CHUNK_SAMPLES + int(self._random.integers(CHUNK_SAMPLES))
            verdict = self._fork(trial, start, patient=False)
            if verdict and trial.passes and self._has_stopped(verdict):
                verdict = self._fork(trial, start, patient=True)
            if verdict is None:
                return False
            self._verdicts.append(verdict)
        return not self._waiting

    def _is_due(self, trial: Trial[Needed]) -> bool:
        waits = trial.needs_frame and not self._has_frame
        return self._processed >= (self._due_s(trial) + waits * self._plan.patience_s) * self._rate_hz

    def _due_s(self, trial: Trial[Needed]) -> float:
        return self._plan.warm_s if trial.start_s is None else trial.start_s

    def _fork(self, trial: Trial[Needed], start: int, patient: bool) -> Verdict | None:
        """The child's verdict in the parent, and None in the child."""
        reading, writing = os.pipe()
        if (child := os.fork()) == 0:
            self._pipe, self._trial, self._patient = writing, trial, patient
            trial.prepare(self._link, start)
            self._upset()
            self._disturbed = self._unlocked = False
            return None
        os.close(writing)
        with os.fdopen(reading, "rb") as pipe:
            answer: Verdict | str = pickle.load(pipe)
        os.waitpid(child, 0)
        if isinstance(answer, str):
            raise RuntimeError(f"the trial {trial.kind} ({trial.detail}) failed:\n{answer}")
        return answer

    def _answer(self, answer: Verdict | str) -> NoReturn:
        assert self._pipe is not None
        os.write(self._pipe, pickle.dumps(answer))
        os._exit(0)

    def _judge(self, flight: Flight) -> Verdict:
        trial, good = self._trial, flight.good
        shares = abs(good["error_ns"]) / (WRONG_SIGMAS * good["sigma_ns"] + WRONG_NS)
        end_s = trial.end / self._rate_hz
        after = good["reported_s"][good["time_s"] > end_s]
        return Verdict(
            kind=trial.kind,
            detail=trial.detail,
            wrong=int(np.count_nonzero(~(shares <= 1))),
            worst_ns=float(abs(good["error_ns"]).max(initial=0)),
            worst_share=float(shares.max(initial=0)),
            withdrawn=len(flight.ranges) - len(good),
            disturbed=self._disturbed,
            recovery_s=float(after.min() - end_s) if len(after) else None,
            cold_start_s=float(flight.ranges["reported_s"].min(initial=self._processed / self._rate_hz)),
            notes=trial.notes(),
        )
