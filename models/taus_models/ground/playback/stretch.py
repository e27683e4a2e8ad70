"""One receiver's share of a recording."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import pi

import numpy as np
from numpy.typing import NDArray

from ...formats.recording.samples import CHUNK_SAMPLES
from ...scenario.told import DownlinkFormat, GroundSettings
from ..glimpse import Glimpse, Watch
from ..ranging.mission import Mission
from ..receiver import GroundReceiver
from ..results import Reception
from ..timing import UplinkTiming


class Stretch:
    """A receiver whose first sample is at `start_s`, and whose 0 Hz is `shift_hz` above `frequency_hz`.

    `ground` and `timing` are on the receiver's own axes, and what it gives is on the recording's.
    """

    def __init__(
        self,
        downlink: DownlinkFormat,
        ground: GroundSettings,
        sample_rate_hz: float,
        timing: UplinkTiming | None,
        start_s: Fraction,
        shift_hz: float,
        frequency_hz: float | None,
        watch: Watch | None = None,
        mission: Mission | None = None,
    ) -> None:
        def moved(glimpse: Glimpse) -> None:
            assert watch
            watch(replace(glimpse, end_s=glimpse.end_s + float(start_s)))

        own_hz = None if frequency_hz is None else frequency_hz + shift_hz
        self._receiver = GroundReceiver(
            downlink, ground, sample_rate_hz, timing, own_hz, watch=moved if watch else None, mission=mission
        )
        self._rate_hz, self._start_s, self.shift_hz = Fraction(sample_rate_hz), start_s, shift_hz
        self._count = 0
        #: The mixer's phase, and its step a sample.
        self._cycles = self._step = 0.0

    @property
    def end_s(self) -> Fraction:
        """The time of the next sample."""
        return self._start_s + self._count / self._rate_hz

    def tune(self, shift_hz: float) -> None:
        """The next samples have their 0 Hz this far above the recording's."""
        self._step = (shift_hz - self.shift_hz) / float(self._rate_hz)

    def process(self, samples: NDArray[np.complex64]) -> Reception:
        """Take the next samples."""
        if self._step or self._cycles:
            cycles = self._cycles + self._step * np.arange(len(samples))
            samples = samples * np.exp(2j * pi * cycles).astype(np.complex64)
        return self._take(samples)

    def fill_until(self, time_s: Fraction) -> Iterator[Reception]:
        """Take zeros up to `time_s`."""
        while count := min(int((time_s - self.end_s) * self._rate_hz), CHUNK_SAMPLES):
            yield self._take(np.zeros(count, np.complex64))

    def finish(self) -> Reception:
        """End the stretch."""
        return self._moved(self._receiver.finish())

    def _take(self, samples: NDArray[np.complex64]) -> Reception:
        self._count += len(samples)
        self._cycles = (self._cycles + self._step * len(samples)) % 1
        return self._moved(self._receiver.process(samples))

    def _moved(self, got: Reception) -> Reception:
        start_s = float(self._start_s)
        if not start_s and not self.shift_hz:
            return got
        got.frames = [replace(each, marker_time_s=each.marker_time_s + start_s) for each in got.frames]
        got.locks = [replace(each, time_s=each.time_s + start_s) for each in got.locks]
        got.doppler = [
            replace(
                each, receive_time_s=each.receive_time_s + start_s, offset_hz=each.offset_hz + self.shift_hz
            )
            for each in got.doppler
        ]
        got.ranges = [
            replace(
                each,
                receive_time_s=each.receive_time_s + start_s,
                reported_s=each.reported_s + start_s,
                released_s=each.released_s + start_s,
            )
            for each in got.ranges
        ]
        return got
