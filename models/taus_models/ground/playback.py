"""Plays a recording through the ground receiver."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ..formats.recording import Recording
from ..formats.text import parse_number
from ..scenario.told import DownlinkFormat, GroundSettings
from .receiver import GroundReceiver
from .results import Reception
from .timing import UplinkTiming


class Playback:
    """Iterate over it for the receptions of the whole recording. `timing` is by default the recording's own.

    `warnings` is complete once the last reception has been given.
    """

    def __init__(
        self,
        recording: Recording,
        downlink: DownlinkFormat,
        ground: GroundSettings,
        timing: UplinkTiming | None = None,
    ) -> None:
        if timing is None and recording.extra.get("uplink_timing") is not None:
            timing = UplinkTiming.from_json(recording.extra["uplink_timing"])
        if not ground.centre_hz and "expected_offset_hz" in recording.extra:
            told = str(recording.extra["expected_offset_hz"])
            ground = replace(ground, centre_hz=parse_number(told, "taus:expected_offset_hz"))
        self.recording, self.downlink, self.timing = recording, downlink, timing
        #: The settings with the search's centre filled in.
        self.ground = ground
        self.warnings: list[str] = []
        self._receiver = GroundReceiver(downlink, ground, recording.sample_rate_hz, timing)
        self.gain = recording.gain_for()

    def __iter__(self) -> Iterator[Reception]:
        return self.receptions()

    def receptions(self, advance: Callable[[int], object] = int) -> Iterator[Reception]:
        """`advance` is told the count of each chunk of samples that has been played."""
        for samples in self.recording.chunks(self.gain):
            yield self._receiver.process(samples)
            advance(len(samples))
        yield self._receiver.finish()
