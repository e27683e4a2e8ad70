"""The closed link: uplink, transponder, downlink and ground receiver, streamed a chunk at a time."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat
from math import ceil

import numpy as np
from numpy.typing import NDArray

from taus_models.channel import CHUNK_SAMPLES, CodeShift, DownlinkChannel, SentCltu, UplinkGenerator
from taus_models.commanding.command_file import Command
from taus_models.core.configure import configure, options_for
from taus_models.errors import InputError
from taus_models.formats.utc import add_seconds
from taus_models.ground import GroundReceiver, Reception
from taus_models.link.command_station import CommandStation
from taus_models.link.flight import DOPPLER_ROW, RANGE_ROW, Flight
from taus_models.link.host import hosted
from taus_models.link.locks import LockLog
from taus_models.link.setup import uplink_timing
from taus_models.scenario.schema import Scenario
from taus_models.theory.power import budgeted
from taus_models.transponder import Transponder
from taus_models.transponder.engine import Engine, Samples, Trace, commands_of

__all__ = ["Hooks", "Link"]

#: Chunks on their way through the engine. A few let either thread run ahead while the other is slow.
_IN_FLIGHT = 4
_SNAPSHOT_SAMPLES = 1 << 17
#: An endless pass keeps this many of its latest ranges, and as many of each other kind of row.
_ENDLESS_ROWS = 4096

_Complex = NDArray[np.complex64]
#: A chunk's first sample, the transponder's outputs, and the command frames that it gave.
_Step = tuple[int, Trace, list[bytes]]


@dataclass(frozen=True)
class Hooks:
    """Places at which to watch or upset a pass. Each `int` is the number of the chunk's first sample."""

    #: Gives the samples that the transponder gets in place of these, as many of them.
    uplink: Callable[[Samples, int], Samples] | None = None
    #: Called before each chunk, on the engine's thread.
    engine: Callable[[Engine, int], object] | None = None
    #: Sees the transponder's outputs.
    trace: Callable[[Trace, int], object] | None = None
    #: Gives the samples that the ground receiver gets in place of these.
    downlink: Callable[[_Complex, int], _Complex] | None = None
    #: Sees all that the ground receiver gives.
    reception: Callable[[Reception], object] | None = None
    #: Told how many more samples are done.
    progress: Callable[[int], object] | None = None
    #: Asked after each chunk whether to end the pass there.
    done: Callable[[], bool] | None = None
    #: Sees the command frames that the core has accepted, after each chunk that gave any.
    commands: Callable[[list[bytes]], object] | None = None


class Link:
    """One pass of a scenario. Making it refuses what cannot work; `fly` then runs it, once.

    `code_shift` moves the uplink's code. The truth follows it, so a stale range counts as an error.
    """

    def __init__(self, scenario: Scenario, code_shift: CodeShift | None = None) -> None:
        self.scenario = scenario
        self._hooks = Hooks()
        self.uplink = UplinkGenerator(scenario, code_shift=code_shift)
        self.downlink = DownlinkChannel(self.uplink)
        downlink = budgeted(scenario.downlink, scenario.uplink.chip_shape)
        self.configuration = configure(
            replace(scenario, downlink=downlink), self.uplink.centre_hz, options_for(scenario)
        )
        self.timing = uplink_timing(self.uplink, self.configuration.delay_s, self.downlink.start_s)
        self._rate_hz = scenario.transponder.sample_rate_hz
        tuned = replace(scenario.ground, centre_hz=self.downlink.centre_hz)
        zero_hz = self.downlink.carrier_hz - scenario.ground.centre_hz
        self._ground = GroundReceiver(downlink, tuned, self._rate_hz, self.timing, zero_hz)
        light = self.uplink.light_time
        #: The uplink's clock less the station's: what the station sends now is a round trip from being seen.
        self._uplink_lead_s = float(light.up.start_s + light.down.start_s) + self.downlink.start_s
        self._station: CommandStation | None = None
        self._kept = Reception()
        self._frames = 0
        self._received = 0
        self._ranges, self._doppler = bytearray(), bytearray()
        self._locks = LockLog(self._rate_hz)
        self._last_uplink: Samples = np.empty((0, 2), np.int16)
        self._last_downlink: _Complex = np.empty(0, np.complex64)

    @property
    def start_utc(self) -> str:
        """The time of the station's first sample."""
        light = self.uplink.light_time
        return add_seconds(light.start_utc, [float(light.down.start_s) + self.downlink.start_s])[0]

    @property
    def time_s(self) -> float:
        """The station's clock: how much of the downlink it has received."""
        return self._received / self._rate_hz

    @property
    def command_backlog_s(self) -> float:
        """How long a CLTU sent now would wait behind those queued."""
        return self.uplink.command_backlog_s(self.time_s + self._uplink_lead_s)

    def send_cltu(self, cltu: bytes) -> SentCltu:
        """Send a CLTU from the station now, behind those queued. Any thread may call it.

        The result's times are on the station's clock. The first frame that can answer comes a round trip
        after `end_s`.
        """
        lead_s = self._uplink_lead_s
        sent = self.uplink.send_cltu(cltu, self.time_s + lead_s)
        return replace(sent, start_s=sent.start_s - lead_s, end_s=sent.end_s - lead_s)

    def fly(
        self,
        engine: Engine | None = None,
        hooks: Hooks | None = None,
        *,
        payload: bytes = b"",
        threaded: bool = True,
        chunk_samples: int = CHUNK_SAMPLES,
        endless: bool = False,
        commands: Sequence[Command] = (),
    ) -> Flight:
        """Run the pass on a fresh `engine` that has this link's `configuration`, by default the golden model.

        `payload` is space packets; they are sent once the station has a frame. If `threaded`, the engine
        has a thread to itself, which changes no result. An `endless` pass runs until `Hooks.done` ends it,
        and its record holds only the latest ranges, Doppler values, accepted commands and changes of state.
        `commands` are sent under COP-1. With external frames a `Host` makes them, and is the hooks' engine.
        """
        if self._received:
            raise RuntimeError("a Link can run only once: make another")
        if endless and (path := self.scenario.geometry.file):
            raise InputError(
                f"a pass without end would run past the end of {path}: give the geometry as geometry.range_m "
                "and geometry.range_rate_m_s instead"
            )
        if self.scenario.transponder.commands:
            self._station = CommandStation(self.scenario, self.timing, commands, self.send_cltu)
        elif commands:
            raise InputError("this link carries no commands: pass its scenario through `with_commands`")
        engine = hosted(engine or Transponder(self.configuration), self.scenario)
        self._hooks = hooks or Hooks()
        started_s, flown = time.perf_counter(), 0
        chunks = (
            map(self.uplink.read, repeat(chunk_samples)) if endless else self.uplink.chunks(chunk_samples)
        )
        for first, trace, accepted in self._steps(
            engine, chunks, memoryview(payload), threaded, chunk_samples
        ):
            flown += len(trace.samples)
            self._locks.add_trace(trace)
            if self._hooks.trace:
                self._hooks.trace(trace, first)
            self._receive(self.downlink.process(trace.samples))
            self._command(accepted, flown / self._rate_hz, chunk_samples / self._rate_hz)
            if endless:
                self._forget()
            if self._hooks.progress:
                self._hooks.progress(len(trace.samples))
            if self._hooks.done and self._hooks.done():
                break
        self._record(self._ground.finish())
        return Flight(
            scenario=self.scenario,
            delay_s=self.configuration.delay_s,
            samples=flown,
            wall_s=time.perf_counter() - started_s,
            ranges=np.frombuffer(self._ranges, RANGE_ROW),
            doppler=np.frombuffer(self._doppler, DOPPLER_ROW),
            frames=self._frames,
            frame_errors=self._kept.frame_errors,
            transponder_locks=self._locks,
            ground_locks=self._kept.locks,
            uplink_samples=self._last_uplink.astype(np.float32).view(np.complex64).ravel(),
            downlink_samples=self._last_downlink,
            commands=self._station.log if self._station else None,
        )

    def _steps(
        self, engine: Engine, chunks: Iterator[Samples], payload: memoryview, threaded: bool, size: int
    ) -> Iterator[_Step]:
        """The transponder's output for each chunk of the uplink."""

        def step(samples: Samples, first: int, offered: bytes) -> _Step:
            if self._hooks.engine:
                self._hooks.engine(engine, first)
            if offered:
                engine.send(offered)
            return first, engine.process(samples), commands_of(engine)

        # No less than the frames can take, so the source is never what limits them.
        share = ceil(size / self._rate_hz * self.scenario.downlink.symbol_rate_hz / 8)
        pending: deque[Callable[[], _Step]] = deque()
        with ThreadPoolExecutor(1, "transponder") as pool:
            for number, samples in enumerate(chunks):
                if self._hooks.uplink:
                    samples = self._hooks.uplink(samples, number * size)
                self._last_uplink = _latest(self._last_uplink, samples)
                offered = bytes(payload[:share]) if self._frames else b""
                payload = payload[len(offered) :]
                job = partial(step, samples, number * size, offered)
                pending.append(pool.submit(job).result if threaded else job)
                if len(pending) >= _IN_FLIGHT:
                    yield pending.popleft()()
            while pending:
                yield pending.popleft()()

    def _receive(self, samples: _Complex) -> None:
        first = self._received
        self._received += len(samples)
        if self._hooks.downlink:
            samples = self._hooks.downlink(samples, first)
        self._last_downlink = _latest(self._last_downlink, samples)
        self._record(self._ground.process(samples))

    def _command(self, accepted: list[bytes], flown_s: float, chunk_s: float) -> None:
        if self._station is None:
            return
        self._station.log.accepted += [(flown_s, frame) for frame in accepted]
        if accepted and self._hooks.commands:
            self._hooks.commands(accepted)
        # Just enough to last until the next turn, so that a retransmission does not wait behind a queue.
        while self.command_backlog_s < chunk_s and self._station.transmit(self.time_s):
            pass

    def _forget(self) -> None:
        if self._station:
            del self._station.log.accepted[:-_ENDLESS_ROWS]
            del self._station.log.clcws[:-_ENDLESS_ROWS]
        del self._ranges[: -_ENDLESS_ROWS * RANGE_ROW.itemsize]
        del self._doppler[: -_ENDLESS_ROWS * DOPPLER_ROW.itemsize]
        del self._kept.locks[:-_ENDLESS_ROWS]
        del self._locks.changes[:-_ENDLESS_ROWS]

    def _record(self, reception: Reception) -> None:
        """Keeps a few bytes for each range and no frame, so that memory stays flat."""
        self._frames += len(reception.frames)
        self._kept.extend(Reception(frame_errors=reception.frame_errors, locks=reception.locks))
        if self._station:
            self._station.receive(reception.frames, self.time_s)
        for item in reception.ranges:
            error_ns = float(item.light_time_s - self.downlink.round_trip_s(item.receive_time_s)) * 1e9
            row = (item.receive_time_s, item.reported_s, item.range_m, error_ns, item.good)
            self._ranges += np.array((*row, item.sigma_ns, item.released_s), RANGE_ROW).tobytes()
        for doppler in reception.doppler:
            true_hz = self.downlink.offset_hz(doppler.receive_time_s, doppler.interval_s)
            true_hz += self.scenario.ground.centre_hz
            self._doppler += np.array(
                (doppler.receive_time_s, doppler.offset_hz - true_hz), DOPPLER_ROW
            ).tobytes()
        if self._hooks.reception:
            self._hooks.reception(reception)


def _latest(kept: NDArray, samples: NDArray) -> NDArray:
    """The last samples of a stream, for the spectra."""
    joined = samples if len(samples) >= _SNAPSHOT_SAMPLES else np.concatenate([kept, samples])
    return joined[-_SNAPSHOT_SAMPLES:]
