"""`taus uplink`: a scenario's uplink as a SigMF recording, with the timing that ranging needs."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from math import ceil
from typing import TYPE_CHECKING, Any

from taus.command_option import add_commands, command_format, commanded_scenario, misaddressed
from taus.messages import warn
from taus.options import add_out, add_scenario
from taus.outcome import Outcome, table
from taus.output import output_folder, require_room
from taus_models.commanding.command_file import Command
from taus_models.errors import InputError
from taus_models.scenario.loading import override
from taus_models.scenario.schema import Geometry, Scenario
from taus_verif.terminal.progress import progress

if TYPE_CHECKING:
    from taus_models.channel import UplinkGenerator

_CLEAN = {
    "uplink.pr_n0_dbhz": 150,
    "uplink.fade_db": 0,
    # A unit tone then stands 2 dB under full scale, which leaves room for the filter's overshoot.
    "transponder.adc_rms_lsb": 1100,
    "transponder.dc_offset_lsb": 0,
    "transponder.iq_gain_error_db": 0,
    "transponder.iq_phase_error_deg": 0,
    "transponder.spur_db": None,
}
#: The recording's sample clock becomes the station's in `taus ground`, so its errors would go into the range.
_STATION_CLOCK = {"converter_error_ppm": 0, "oscillator": "ideal"}
_SAMPLE_BYTES = 4
#: The first command waits this much longer than the golden model needed, for a core that hears other noise.
_LOCK_MARGIN_S = 0.5
#: The decoder has given a frame this long after its CLTU's end.
_LAST_SYMBOLS = 16


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_out(parser, "uplink")
    add_commands(parser, "once each")
    parser.add_argument(
        "--clean",
        action="store_true",
        help="write the signal as transmitted, for an SDR: no noise, delay, Doppler or receiver impairments",
    )


def run(arguments: Namespace) -> Outcome:
    scenario, commands = commanded_scenario(arguments)
    from taus_models.channel import UplinkGenerator, light_time_of
    from taus_models.core.configure import configure, options_for
    from taus_models.formats.recording import SigmfWriter
    from taus_models.link.setup import uplink_timing

    # The recording is on the station's clock, and carries the whole round trip: no downlink channel follows.
    scenario = _on_the_station_s_clock(scenario, quietly=arguments.clean)
    noisy = scenario
    if arguments.clean:
        here = Geometry(
            range_m=0, start_utc=scenario.geometry.start_utc, prediction_error_hz=0, prior_error_m=0
        )
        scenario = replace(override(scenario, _CLEAN), geometry=here)
    light_time = light_time_of(scenario.geometry, scenario.duration_s).folded()
    warn(light_time.warnings)
    uplink = UplinkGenerator(scenario, light_time=light_time)
    timing = uplink_timing(uplink, configure(scenario, uplink.centre_hz, options_for(scenario)).delay_s)
    extra: dict[str, Any] = {"uplink_timing": timing.to_json(), "expected_offset_hz": uplink.centre_hz}
    sent = _queue(uplink, commands, UplinkGenerator(noisy, light_time=light_time)) if commands else None
    if sent:
        data_frames = sum(not (command.frame and command.frame.control) for command in commands)
        extra |= {"command_format": command_format(scenario), "command_frames": data_frames}
    with output_folder(arguments.out) as folder:
        require_room(folder, uplink.sample_count * _SAMPLE_BYTES)
        writer = SigmfWriter(
            folder / "uplink",
            scenario.transponder.sample_rate_hz,
            frequency_hz=scenario.uplink.carrier_hz - scenario.transponder.if_hz,
            start_utc=f"{light_time.start_utc}Z",
            description=f"A {scenario.uplink.code} ranging uplink in 12 bits.",
            extra=extra,
        )
        with writer, progress("uplink", uplink.sample_count) as advance:
            for samples in uplink.chunks():
                writer.write(samples)
                advance(len(samples))
    path = arguments.out / writer.meta_path.name
    values = {
        "recording": path,
        "samples": uplink.sample_count,
        "sample_rate_hz": scenario.transponder.sample_rate_hz,
        "expected_offset_hz": uplink.centre_hz,
        "uplink_timing": timing.to_json(),
        "commands": sent,
    }
    rows = [
        ("recording", str(path)),
        ("samples", f"{uplink.sample_count:,}"),
        ("carrier near", f"{uplink.centre_hz:.0f} Hz"),
    ]
    if sent:
        rows.append(("commands", "{sent:,} sent, from {start_s:.2f} s to {end_s:.2f} s".format_map(sent)))
    return Outcome(values, table(rows))


def _queue(uplink: "UplinkGenerator", commands: list[Command], noisy: "UplinkGenerator") -> dict[str, Any]:
    """Queues a CLTU for each command, and says when they go. `noisy` is the uplink as a core hears it."""
    from taus_models.link.open_loop import frames_of, send_frame

    scenario = uplink.scenario
    frames = frames_of(scenario, commands)
    if problem := misaddressed(scenario, commands):
        warn([problem])
    first = next((frame for frame in frames if frame.kind != "BD"), None)
    if first and first.sequence:
        warn([f"the first N(S) is {first.sequence}, and a core expects 0 after reset: put Set V(R) first"])
    start_s = _ready_s(noisy) if commands[0].time_s is None else 0.0
    sent = [
        send_frame(uplink, frame, command.time_s or start_s)
        for frame, command in zip(frames, commands, strict=True)
    ]
    rate_hz = scenario.uplink.command_rate_hz
    spare_symbols = uplink.command_symbol(uplink.sample_count) - sent[-1].first_symbol
    short_s = sent[-1].end_s - sent[-1].start_s + (_LAST_SYMBOLS - spare_symbols) / rate_hz
    if short_s > 0:
        raise InputError(
            f"the recording is too short for the commands, which start at {sent[0].start_s:.2f} s: raise "
            f"duration_s from {scenario.duration_s:g} to {ceil(scenario.duration_s + short_s)}"
        )
    lost = sum(cltu.lost for cltu in sent)
    return {"sent": len(sent), "lost_cltus": lost, "start_s": sent[0].start_s, "end_s": sent[-1].end_s}


def _ready_s(uplink: "UplinkGenerator") -> float:
    """When a core that starts with the recording can be trusted to take a command."""
    from taus_models.link.open_loop import first_heard_s

    heard_s = first_heard_s(uplink)
    if heard_s is None:
        raise InputError(
            f"the core takes no command within {uplink.scenario.duration_s:g} s of this uplink: raise "
            "duration_s, or check the command margin in `taus theory`. To send the first command "
            "regardless, give it a time such as @1"
        )
    return heard_s + _LOCK_MARGIN_S


def _on_the_station_s_clock(scenario: Scenario, *, quietly: bool) -> Scenario:
    warn(
        f"the recording is on the station's clock, so transponder.{key} is left out of it. "
        "Use `taus sim` to simulate it"
        for key, value in _STATION_CLOCK.items()
        if not quietly and getattr(scenario.transponder, key) != value
    )
    keys = _STATION_CLOCK | {"clock_error_ppm": 0, "expected_offset_hz": None}
    return override(scenario, {f"transponder.{key}": value for key, value in keys.items()})
