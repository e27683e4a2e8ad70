"""`taus run`: an uplink recording through the transponder."""

import sys
from argparse import ArgumentParser, Namespace
from math import isclose
from pathlib import Path
from typing import TYPE_CHECKING, Any

from taus.options import add_engine, add_out, add_scenario, scenario_of
from taus.outcome import Outcome, lock_times, table
from taus.output import output_folder, require_room
from taus.payload import add_payload, read_payload
from taus_models.errors import InputError
from taus_models.formats.text import parse_number
from taus_models.scenario.schema import Scenario
from taus_verif.terminal.progress import progress

if TYPE_CHECKING:
    from taus_models.formats.recording import Recording

_SAMPLE_BYTES = 4
#: 16-bit samples that call for a gain in this range are a 12-bit converter's, and go in untouched.
_LEAST_GAIN, _MOST_GAIN = 0.75, 2.0


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("uplink", type=Path, metavar="UPLINK", help="a SigMF, WAV or raw recording")
    add_scenario(parser, optional=True)
    add_out(parser, "run")
    add_engine(parser)
    add_payload(parser)
    parser.add_argument(
        "--format", metavar="DATATYPE", help="of a raw file, as SigMF names it, such as cf32_le"
    )
    parser.add_argument("--sample-rate", type=float, metavar="HZ", help="of a raw file")


def run(arguments: Namespace) -> Outcome:
    scenario, payload = scenario_of(arguments), read_payload(arguments.payload)
    from taus_models.core.configure import configure
    from taus_models.formats.recording import SigmfWriter, open_recording
    from taus_models.link.locks import LockLog
    from taus_verif.engines import open_engine

    recording = open_recording(arguments.uplink, arguments.format, arguments.sample_rate)
    recording.require_rate(scenario.transponder.sample_rate_hz, "transponder.sample_rate_hz")
    centre_hz = _centre_hz(scenario, recording)
    configuration = configure(scenario, centre_hz)
    extra = _echoed(scenario, recording, configuration.delay_s, centre_hz)
    gain = _gain(recording)
    locks = LockLog(recording.sample_rate_hz)
    with output_folder(arguments.out) as folder:
        require_room(folder, recording.sample_count * _SAMPLE_BYTES)
        engine = open_engine(arguments.engine, configuration)
        engine.send(payload)
        writer = SigmfWriter(
            folder / "downlink",
            recording.sample_rate_hz,
            frequency_hz=float(scenario.uplink.carrier_hz * scenario.transponder.turnaround),
            start_utc=recording.start_utc,
            description=f"The transponder's output in {scenario.downlink.mode} mode.",
            extra=extra,
        )
        with writer, progress("run", recording.sample_count) as advance:
            for samples in recording.adc_chunks(gain):
                trace = engine.process(samples)
                writer.write(trace.samples)
                locks.add(trace.status)
                advance(len(samples))
    path = arguments.out / writer.meta_path.name
    values = {
        "recording": path,
        "engine": arguments.engine,
        "delay_s": configuration.delay_s,
        "samples": recording.sample_count,
        "gain": gain,
        "centre_hz": centre_hz,
        "lock_times_s": locks.first_times_s(),
    }
    rows = [
        ("recording", str(path)),
        ("input gain", f"{gain:.4g}"),
        ("carrier search", f"round {centre_hz:.0f} Hz"),
        ("locks", lock_times(locks.first_times_s())),
        ("calibrated delay", f"{configuration.delay_s * 1e9:.3f} ns"),
    ]
    return Outcome(values, table(rows))


def _gain(recording: "Recording") -> float:
    gain = recording.gain_for()
    from_converter = (recording.datatype.kind, recording.datatype.width_bytes) == ("i", 2)
    return 1.0 if from_converter and _LEAST_GAIN < gain < _MOST_GAIN else gain


def _centre_hz(scenario: Scenario, recording: "Recording") -> float:
    """As the scenario sets it, else as the recording tells, else as the scenario's geometry predicts."""
    from taus_models.channel import UplinkGenerator

    set_hz, told = scenario.transponder.expected_offset_hz, recording.extra.get("expected_offset_hz")
    told_hz = None if told is None else parse_number(str(told), "taus:expected_offset_hz")
    if set_hz is not None:
        if told_hz is not None and abs(set_hz - told_hz) > scenario.transponder.search_span_hz:
            print(
                f"Warning: the recording puts its carrier near {told_hz:.0f} Hz, out of the search's reach: "
                "try --set transponder.expected_offset_hz=auto.",
                file=sys.stderr,
            )
        return set_hz
    if not recording.is_complex:
        raise InputError(
            f"{recording.data_path} has real samples: give the carrier's frequency in them "
            "with --set transponder.expected_offset_hz=HZ"
        )
    if told_hz is not None:
        return told_hz
    detuned_hz = scenario.uplink.carrier_hz - (recording.frequency_hz or 0.0)
    in_band = abs(detuned_hz) < recording.sample_rate_hz / 2
    return float(UplinkGenerator(scenario).offset_hz()) + (detuned_hz if in_band else 0.0)


def _echoed(scenario: Scenario, recording: "Recording", delay_s: float, centre_hz: float) -> dict[str, Any]:
    """The downlink's own metadata, with the uplink's timing if that came with any."""
    from taus_models.ground import UplinkTiming
    from taus_models.link.setup import with_transponder

    extra: dict[str, Any] = {"delay_s": delay_s}
    if scenario.transponder.coherent:
        extra["expected_offset_hz"] = centre_hz * float(scenario.transponder.turnaround)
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
