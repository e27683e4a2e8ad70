"""Commands on an uplink that hears no CLCW: each frame once, in order, when the core has had time to lock."""

from collections.abc import Sequence
from dataclasses import replace

from taus_models.channel import CHUNK_SAMPLES, SentCltu, UplinkGenerator
from taus_models.commanding.cltu import encode_cltu
from taus_models.commanding.codes import SEQUENCE_MODULUS
from taus_models.commanding.command_file import Command
from taus_models.commanding.frames import TcFrame
from taus_models.core.configure import configure, options_for
from taus_models.scenario.schema import Scenario
from taus_models.transponder import Transponder

__all__ = ["first_heard_s", "frames_of", "send_frame"]

#: A probe holds its own number.
_PROBE_BYTES = 4


def frames_of(scenario: Scenario, commands: Sequence[Command]) -> list[TcFrame]:
    """A frame for each command. Whole frames stay as they are, and the other AD frames count from 0."""
    address = scenario.downlink.spacecraft_id, scenario.uplink.command_channel
    frames, count = [], 0
    for command in commands:
        sequence = 0 if command.bypass else count % SEQUENCE_MODULUS
        frames.append(command.frame or TcFrame(*address, command.data, sequence, command.bypass))
        count += not command.bypass
    return frames


def send_frame(uplink: UplinkGenerator, frame: TcFrame, not_before_s: float = 0.0) -> SentCltu:
    """Queue a frame in a CLTU of its own, coded as the uplink's scenario says."""
    told = uplink.scenario.uplink
    return uplink.send_cltu(
        encode_cltu(frame.pack(), told.command_coding, told.command_randomizer), not_before_s
    )


def first_heard_s(uplink: UplinkGenerator) -> float | None:
    """When the first CLTU starts that the golden model takes from a twin of `uplink`, which is full of them.

    No formula covers all that delays a lock: the level, the search's span, a sweep, a spur. None if the model
    takes nothing within `duration_s`.
    """
    scenario = uplink.scenario
    scenario = replace(scenario, uplink=replace(scenario.uplink, command_loss=0.0))
    twin = UplinkGenerator(scenario, light_time=uplink.light_time)
    model = Transponder(configure(scenario, twin.centre_hz, options_for(scenario)))
    address = scenario.downlink.spacecraft_id, scenario.uplink.command_channel
    chunk_s = CHUNK_SAMPLES / scenario.transponder.sample_rate_hz
    starts_s: dict[bytes, float] = {}
    for first in range(0, twin.sample_count, CHUNK_SAMPLES):
        while twin.command_backlog_s() < chunk_s or not starts_s:
            probe = TcFrame(*address, len(starts_s).to_bytes(_PROBE_BYTES), bypass=True)
            starts_s[probe.pack()] = send_frame(twin, probe).start_s
        model.process(twin.read(min(CHUNK_SAMPLES, twin.sample_count - first)))
        if heard := [starts_s[frame] for frame in model.commands() if frame in starts_s]:
            return heard[0]
    return None
