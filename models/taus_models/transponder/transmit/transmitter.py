"""The transmit path: it measures against each marker, builds the frame, and sends it."""

from collections import defaultdict, deque

import numpy as np
from numpy.typing import NDArray

from ...core.configure import Configuration
from ...ranging.field import Kind
from ..engine import Samples, Status
from ..measure.meters import measure_code_phase, measure_eta
from ..measure.queue import MeasurementQueue
from ..receive.receiver import Tracking
from ..telemetry.coding import ChannelCoder
from ..telemetry.frames import FrameBuilder
from ..telemetry.payload import PayloadBuffer
from .bpsk import shape
from .phase_modulator import PhaseModulator
from .symbol_timer import FIRST_EDGE, SymbolTimer

#: BPSK samples follow the symbol timer by this many samples. By then a frame's content is settled.
BPSK_LATENCY = 5


class Transmitter:
    def __init__(self, configuration: Configuration) -> None:
        options = configuration.options
        self.regenerative = bool(configuration["mode.regenerative"])
        self.payload = PayloadBuffer(configuration["data_bytes"], options.packets)
        self.samples_done = 0
        self._kind = Kind.CODE_PHASE if configuration["frame_format.code_phase"] else Kind.ETA
        self._timer = SymbolTimer(configuration["symbol_period"], configuration["frame_symbols"])
        self._queue = MeasurementQueue(self._kind, configuration["defer_frames"])
        self._builder = FrameBuilder(configuration)
        self._coder = ChannelCoder(configuration)
        self._modulator = PhaseModulator(configuration) if options.phase_modulator else None
        self._values: defaultdict[int, list[int]] = defaultdict(list)
        self._markers: deque[tuple[int, bool]] = deque()
        self._markers_seen = self._frames_built = self._last_code_step = 0
        self._counting = self._frame_mode = False
        # The last symbol of the frame before, then this frame's.
        self._symbols = np.zeros(1, np.uint8)

    def process(self, tracking: Tracking) -> Samples:
        """The downlink for these samples. Also marks the marker edges in `tracking.status`."""
        if self._kind == Kind.ETA:
            self._meet_epochs(tracking)
        self._meet_markers(tracking)
        data, regenerative = self._send(len(tracking.status))
        self.samples_done += len(data)
        if self._modulator:
            return self._modulator.process(data, regenerative, tracking)
        return np.stack([data, np.zeros_like(data)], axis=1)

    def _meet_epochs(self, tracking: Tracking) -> None:
        for n in np.flatnonzero(tracking.status >= int(Status.EPOCH)).tolist():
            step = int(tracking.code_step[n - 1]) if n else self._last_code_step
            frame, eta = measure_eta(self._timer, self.samples_done + n, int(tracking.phase[n]), step)
            self._values[frame].append(eta)
        self._last_code_step = int(tracking.code_step[-1])

    def _meet_markers(self, tracking: Tracking) -> None:
        status, watched = tracking.status, 0
        while True:
            sample, inside = self._timer.marker(self._markers_seen)
            n = sample - self.samples_done
            if self._kind == Kind.CODE_PHASE:
                self._watch_count(status[watched : n + 1])
                watched = n + 1
            if n >= len(status):
                return
            if self._counting:
                state = (int(values[n]) for values in (tracking.position, tracking.phase, tracking.code_step))
                position, phase, step = state
                self._values[self._markers_seen].append(measure_code_phase(position, phase, step, inside))
            self._markers.append((int(status[n]), self.regenerative))
            status[n] |= int(Status.MARKER)
            self._markers_seen += 1

    def _watch_count(self, status: NDArray[np.uint8]) -> None:
        """The core knows its chip's number only from an epoch in lock until that lock ends."""
        events = status[status & int(Status.CODE_LOCK | Status.EPOCH) != int(Status.CODE_LOCK)]
        if len(events):
            self._counting = bool(events[-1] & int(Status.EPOCH))

    def _send(self, count: int) -> tuple[NDArray[np.int16], NDArray[np.bool_]]:
        data, regenerative = np.zeros(count, np.int16), np.zeros(count, np.bool_)
        origin = self.samples_done - BPSK_LATENCY
        done = max(FIRST_EDGE - origin, 0)
        while done < count:
            next_marker = self._timer.marker(self._frames_built)[0]
            if origin + done == next_marker:
                self._start_frame(next_marker)
                continue
            part = slice(done, min(count, next_marker - origin))
            edge, until = self._timer.next_edge(origin + done)
            sent = edge - (self._frames_built - 1) * self._timer.frame_symbols
            shape(self._symbols[sent:], until, self._timer.period, data[part])
            regenerative[part] = self._frame_mode
            done = part.stop
        return data, regenerative

    def _start_frame(self, marker_sample: int) -> None:
        status, self._frame_mode = self._markers.popleft()
        field = self._queue.field(self._frames_built, self._values.pop(self._frames_built, []), status)
        frame = self._builder.build(field, self.payload.take(marker_sample))
        self._symbols = np.concatenate([self._symbols[-1:], self._coder.encode(frame)])
        self._frames_built += 1
