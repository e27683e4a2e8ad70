"""The stage that measures the code against the markers, and gives each frame its ranging field."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...core.configure import Configuration
from ...ranging.field import Kind, RangingField, level_part
from ..engine import Status
from ..signatures import Timing, Tracking
from .meters import measure_code_phase, measure_eta
from .queue import MeasurementQueue


class Measure:
    """With `frame_ahead`, each field is for the frame after the marker at which it is made."""

    def __init__(self, configuration: Configuration, timing: Timing, frame_ahead: bool) -> None:
        self._timing = timing
        self._kind = Kind.CODE_PHASE if configuration["frame_format.code_phase"] else Kind.ETA
        self._queue = MeasurementQueue(self._kind, configuration["defer_frames"], frame_ahead)
        self._values: defaultdict[int, list[int]] = defaultdict(list)
        self._states: dict[int, tuple[int, int]] = {}
        self._last_code_step = 0
        self._counting = False

    def process(self, tracking: Tracking, first_sample: int, frames: range) -> None:
        """Take the next samples, which hold the markers of `frames`."""
        status, watched = tracking.status, 0
        if self._kind == Kind.ETA:
            self._meet_epochs(tracking, first_sample)
        for frame in frames:
            sample, inside = self._timing.marker(frame)
            n = sample - first_sample
            self._states[frame] = int(status[n]), int(tracking.level[n])
            if self._kind == Kind.CODE_PHASE:
                self._watch_count(status[watched : n + 1])
                watched = n + 1
            if self._counting:
                state = (int(values[n]) for values in (tracking.position, tracking.phase, tracking.code_step))
                position, phase, step = state
                self._values[frame].append(measure_code_phase(position, phase, step, inside))
        if self._kind == Kind.CODE_PHASE:
            self._watch_count(status[watched:])

    def field(self, frame: int) -> RangingField:
        """Ask once for each marker in turn, when no later epoch can count against it."""
        status, level = self._states.pop(frame)
        field = self._queue.field(frame, self._values.pop(frame, []), status)
        return replace(field, level_part=level_part(level, frame))

    def _meet_epochs(self, tracking: Tracking, first_sample: int) -> None:
        for n in np.flatnonzero(tracking.status >= int(Status.EPOCH)).tolist():
            step = int(tracking.code_step[n - 1]) if n else self._last_code_step
            frame, eta = measure_eta(self._timing, first_sample + n, int(tracking.phase[n]), step)
            self._values[frame].append(eta)
        self._last_code_step = int(tracking.code_step[-1])

    def _watch_count(self, status: NDArray[np.uint8]) -> None:
        """The core knows its chip's number only from an epoch in lock until that lock ends."""
        events = status[status & int(Status.CODE_LOCK | Status.EPOCH) != int(Status.CODE_LOCK)]
        if len(events):
            self._counting = bool(events[-1] & int(Status.EPOCH))
