"""`taus run`: an uplink recording through the transponder."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from math import isclose
from pathlib import Path
from typing import TYPE_CHECKING, Any

from taus.command_option import ACCEPTED_FILE, FORMAT_KEYS, command_format
from taus.external import MEASUREMENT_FILES, MeasurementFiles, add_frames, frame_doubts, read_frames
from taus.messages import warn
from taus.options import add_engine, add_out, add_scenario, scenario_of
from taus.outcome import Outcome, lock_times, table
from taus.output import output_folder, require_room
from taus.payload import add_payload, read_payload
from taus.recordings import add_recording, recording_of
from taus.tuning import tuned
from taus_models.errors import InputError
from taus_models.scenario.loading import load_scenario, override
from taus_models.scenario.schema import Scenario
from taus_verif.terminal.progress import progress

if TYPE_CHECKING:
    from taus_models.formats.recording import Recording

_SAMPLE_BYTES = 4
#: 16-bit samples that call for a gain in this range are a 12-bit converter's, and go in untouched.
_LEAST_GAIN, _MOST_GAIN = 0.75, 2.0


def add_arguments(parser: ArgumentParser) -> None:
    add_recording(parser, "uplink")
    add_scenario(parser, optional=True)
    add_out(parser, "run")
    add_engine(parser)
    add_payload(parser)
    add_frames(parser)


def run(arguments: Namespace) -> Outcome:
    scenario, payload = scenario_of(arguments), read_payload(arguments.payload)
    frames = read_frames(arguments, scenario.downlink)
    from taus_models.core.configure import configure, options_for
    from taus_models.formats.recording import SigmfWriter
    from taus_models.link import Host
    from taus_models.link.locks import LockLog
    from taus_models.link.no_lock import Symptoms, why_no_lock
    from taus_models.transponder import FrameEngine
    from taus_verif.engines import open_engine

    recording = recording_of(arguments.uplink, arguments)
    if reason := recording.why_not_a_stream():
        raise InputError(
            f"the transponder needs one continuous stream of samples, and {arguments.uplink} is not one, "
            f"since {reason}: save each part as its own recording. If only its time stamps are in doubt, "
            "give --stamps exact or --stamps ignore"
        )
    warnings = [*recording.warnings, *frame_doubts(frames, scenario.downlink)]
    warn(warnings)
    # The transponder's clock runs on through a gap, in which it hears nothing.
    count = recording.sample_count + sum(int(capture.gap_samples) for capture in recording.captures)
    recording.require_rate(scenario.transponder.sample_rate_hz, "transponder.sample_rate_hz")
    scenario, centre_hz = tuned(_commanded(scenario, recording, arguments), recording)
    configuration = configure(scenario, centre_hz, options_for(scenario))
    extra = _echoed(scenario, recording, configuration.delay_s, centre_hz)
    gain = _gain(recording)
    locks = LockLog(recording.sample_rate_hz)
    accepted: list[bytes] = []
    with output_folder(arguments.out, (ACCEPTED_FILE, *MEASUREMENT_FILES)) as folder, ExitStack() as files:
        require_room(folder, count * _SAMPLE_BYTES)
        engine, measured = open_engine(arguments.engine, configuration), None
        if scenario.downlink.frame_type == "external":
            assert isinstance(engine, FrameEngine)
            measured = files.enter_context(MeasurementFiles(folder, scenario.downlink.measurement_apid))
            engine = Host(engine, scenario, measured.write, frames or None)
        engine.send(payload)
        writer = SigmfWriter(
            folder / "downlink",
            recording.sample_rate_hz,
            frequency_hz=float(scenario.uplink.carrier_hz * scenario.transponder.turnaround),
            start_utc=recording.start_utc,
            description=f"The transponder's output in {scenario.downlink.mode} mode.",
            extra=extra,
        )
        with writer, progress("run", count) as advance:
            for samples in recording.adc_chunks(gain):
                trace = engine.process(samples)
                writer.write(trace.samples)
                locks.add_trace(trace)
                if scenario.transponder.commands:
                    accepted += engine.commands()
                advance(len(samples))
        external = None
        if measured and isinstance(engine, Host):
            engine.collect()
            external = {
                "measurements": measured.count,
                "frames_given": len(frames),
                "markers": engine.markers,
            }
        if scenario.transponder.commands:
            (folder / ACCEPTED_FILE).write_bytes(b"".join(accepted))
    no_lock = why_no_lock(Symptoms.of(locks, centre_hz, scenario.transponder))
    if no_lock:
        warn([f"the transponder had {no_lock}"])
    path = arguments.out / writer.meta_path.name
    values = {
        "recording": path,
        "engine": arguments.engine,
        "delay_s": configuration.delay_s,
        "samples": count,
        "gain": gain,
        "centre_hz": centre_hz,
        "if_hz": scenario.transponder.if_hz,
        "lock_times_s": locks.first_times_s(),
        "no_lock": no_lock,
        "warnings": warnings,
        "external": external,
        "commands": _command_counts(scenario, recording, len(accepted), locks.first_times_s()["carrier"]),
    }
    rows = [
        ("recording", str(path)),
        ("input gain", f"{gain:.4g}"),
        (
            "carrier search",
            f"around {centre_hz:.0f} Hz, with the nominal carrier at {scenario.transponder.if_hz:.0f} Hz",
        ),
        ("locks", lock_times(locks.first_times_s())),
        ("calibrated delay", f"{configuration.delay_s * 1e9:.3f} ns"),
    ]
    if counts := values["commands"]:
        of_sent = "" if counts["sent"] is None else f" of {counts['sent']:,} sent"
        rows.append(
            ("commands", f"{counts['accepted']:,} accepted{of_sent}, in {arguments.out / ACCEPTED_FILE}")
        )
    return Outcome(values, table(rows + _external_rows(external, arguments.out)))


def _external_rows(counts: dict[str, int] | None, out: Path) -> list[tuple[str, str]]:
    if counts is None:
        return []
    given, markers = counts["frames_given"], counts["markers"]
    frames = f"{markers:,} markers, with frames from a stand-in for the mission's framer"
    if given:
        rest = (
            "fill frames took the other places" if given < markers else "the recording ended before the last"
        )
        frames = f"{given:,} given for {markers:,} markers; {rest}"
    return [
        ("frames", frames),
        ("measurements", f"{counts['measurements']:,}, in {out / MEASUREMENT_FILES[1]}"),
    ]


def _commanded(scenario: Scenario, recording: "Recording", arguments: Namespace) -> Scenario:
    """`scenario`, set for the commands that `taus uplink` put in the recording if it has none of its own."""
    told = recording.extra.get("command_format")
    if not isinstance(told, dict):
        return scenario
    told = {key: told[key] for key in FORMAT_KEYS if key in told}
    try:
        sent = command_format(override(scenario, told))
    except InputError as error:
        raise InputError(f"the recording's taus:command_format is wrong: {error}") from None
    others = [text for text in arguments.set if "transponder.commands" not in text.lower()]
    if not load_scenario(arguments.scenario, others).transponder.commands:
        recorded = [f"{key}={value}" for key, value in told.items()]
        scenario = load_scenario(arguments.scenario, [*recorded, "transponder.commands=true", *arguments.set])
        if scenario.transponder.commands:
            print("The recording carries commands, so the core is set to take them.", file=sys.stderr)
    if scenario.transponder.commands:
        warn(
            f"the recording's commands were sent with {key} = {sent[key]}, and the core has {value}"
            for key, value in command_format(scenario).items()
            if value != sent[key]
        )
    return scenario


def _command_counts(
    scenario: Scenario, recording: "Recording", accepted: int, carrier_lock_s: float | None
) -> dict[str, Any] | None:
    """The frames sent, if the recording tells, and accepted. It warns of those that are missing."""
    if not scenario.transponder.commands:
        return None
    told = recording.extra.get("command_frames")
    sent, failure = told if isinstance(told, int) else None, None
    if accepted < (sent or 0):
        failure = "the transponder had no carrier lock"
        if carrier_lock_s is not None:
            failure = (
                f"the carrier locked at {carrier_lock_s:.2f} s. A frame was lost, came before bit lock or "
                "was refused, and without COP-1 the AD frames after it are refused too: start the commands "
                "later, add link margin, or send them as BD frames"
            )
        warn([f"commands did not get through: {failure}"])
    return {"sent": sent, "accepted": accepted, "failure": failure}


def _gain(recording: "Recording") -> float:
    gain = recording.gain_for()
    from_converter = (recording.datatype.kind, recording.datatype.width_bytes) == ("i", 2)
    return 1.0 if from_converter and _LEAST_GAIN < gain < _MOST_GAIN else gain


def _echoed(scenario: Scenario, recording: "Recording", delay_s: float, centre_hz: float) -> dict[str, Any]:
    """The downlink's own metadata, with the uplink's timing if that came with any."""
    from taus_models.ground import UplinkTiming
    from taus_models.link.setup import with_transponder

    extra: dict[str, Any] = {"delay_s": delay_s}
    if scenario.transponder.coherent:
        extra["expected_offset_hz"] = (centre_hz - scenario.transponder.if_hz) * float(
            scenario.transponder.turnaround
        )
    if "uplink_timing" not in recording.extra:
        return extra
    timing = UplinkTiming.from_json(recording.extra["uplink_timing"])
    for key in ("code", "chip_shape", "chip_rate_hz", "carrier_hz"):
        sent, expected = getattr(timing, key), getattr(scenario.uplink, key)
        if sent != expected and (isinstance(sent, str) or not isclose(sent, expected, rel_tol=1e-12)):
            raise InputError(
                f"the recording's {key} is {sent}, but uplink.{key} is {expected}: "
                f"give its --scenario, or --set uplink.{key}={sent}"
            )
    return extra | {"uplink_timing": with_transponder(timing, scenario.transponder, delay_s).to_json()}
