"""`taus ground`: a downlink recording through the ground receiver."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from taus.options import add_out, add_scenario, scenario_of
from taus.outcome import Outcome, table
from taus.output import output_folder
from taus_models.errors import InputError
from taus_models.formats.text import parse_number, read_text
from taus_models.scenario.schema import Ground
from taus_verif.terminal.progress import progress

if TYPE_CHECKING:
    from taus_models.formats.recording import Recording
    from taus_models.ground import GroundReceiver, Reception, UplinkTiming

_FRAMES, _PACKETS = "frames.bin", "packets.bin"
_COUNTS = ("frames", "frame_errors", "corrected_bytes", "packets", "measurements", "withdrawn", "doppler")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("downlink", type=Path, metavar="DOWNLINK", help="a SigMF, WAV or raw recording")
    add_scenario(parser, optional=True)
    add_out(parser, "ground")
    parser.add_argument(
        "--format", metavar="DATATYPE", help="of a raw file, as SigMF names it, such as cf32_le"
    )
    parser.add_argument("--sample-rate", type=float, metavar="HZ", help="of a raw file")
    parser.add_argument(
        "--timing", type=Path, metavar="FILE", help="the uplink's timing as JSON, if the recording has none"
    )


def run(arguments: Namespace) -> Outcome:
    scenario = scenario_of(arguments)
    from taus_models.formats.recording import open_recording

    recording = open_recording(arguments.downlink, arguments.format, arguments.sample_rate)
    from taus_models.ground import GroundReceiver, PacketExtractor
    from taus_models.ground.tracking_files import TRACKING_FILES, TrackingWriter

    timing = _timing(arguments.timing, recording)
    if timing and scenario.uplink.sweep_hz and not timing.ramps:
        print(
            "Warning: the scenario has a sweep, but the uplink's timing has no `ramps`, so it is taken as "
            "steady. If it did sweep, every range is wrong: add them.",
            file=sys.stderr,
        )
    ground = _centred(scenario.ground, recording)
    receiver = GroundReceiver(scenario.downlink, ground, recording.sample_rate_hz, timing)
    extractor = PacketExtractor(scenario.downlink.crc)
    gain = recording.gain_for()
    counts = Counter(dict.fromkeys(_COUNTS, 0))
    locked: set[str] = set()
    shown: set[int] = set()
    last_range_m = None
    with (
        output_folder(arguments.out, TRACKING_FILES) as folder,
        TrackingWriter(folder, timing, recording.start_utc, recording.frequency_hz) as tracking,
        (folder / _FRAMES).open("wb") as frames_file,
        (folder / _PACKETS).open("wb") as packets_file,
    ):
        for reception in _receptions(receiver, recording, gain):
            packets = [packet for frame in reception.frames for packet in extractor.process(frame.data)]
            frames_file.writelines(frame.data for frame in reception.frames)
            packets_file.writelines(packet.data for packet in packets)
            tracking.write(reception)
            good = [each for each in reception.ranges if each.good]
            counts.update(
                frames=len(reception.frames),
                frame_errors=reception.frame_errors,
                corrected_bytes=sum(frame.corrected_bytes for frame in reception.frames),
                packets=len(packets),
                measurements=len(good),
                withdrawn=len(reception.ranges) - len(good),
                doppler=len(reception.doppler),
            )
            locked |= {
                name for locks in reception.locks for name, held in vars(locks).items() if held is True
            }
            shown.update(_transponder_locks(reception))
            last_range_m = good[-1].range_m if good else last_range_m

    values: dict[str, Any] = {
        **counts,
        "last_range_m": last_range_m,
        "samples": recording.sample_count,
        "sample_rate_hz": recording.sample_rate_hz,
        "gain": gain,
        "out": arguments.out,
    }
    failure = None
    if not counts["measurements"] and (timing or not counts["frames"]):
        failure = _no_lock(shown, recording) or _diagnosis(counts, locked, ground)
    return Outcome(values, _summary(values, timing is not None), failure)


def _timing(path: Path | None, recording: "Recording") -> "UplinkTiming | None":
    from taus_models.ground import UplinkTiming

    if path is None:
        values = recording.extra.get("uplink_timing")
        return None if values is None else UplinkTiming.from_json(values)
    text = read_text(path, "uplink timing")
    try:
        values = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    # What `taus uplink --json` prints will do too.
    return UplinkTiming.from_json(values.get("uplink_timing", values) if isinstance(values, dict) else values)


def _centred(ground: Ground, recording: "Recording") -> Ground:
    """The search's centre is as the scenario sets it, else as the recording tells."""
    if ground.centre_hz or "expected_offset_hz" not in recording.extra:
        return ground
    centre_hz = parse_number(str(recording.extra["expected_offset_hz"]), "taus:expected_offset_hz")
    return replace(ground, centre_hz=centre_hz)


def _receptions(receiver: "GroundReceiver", recording: "Recording", gain: float) -> Iterator["Reception"]:
    with progress("ground", recording.sample_count) as advance:
        for samples in recording.chunks(gain):
            yield receiver.process(samples)
            advance(len(samples))
    yield receiver.finish()


def _summary(values: dict[str, Any], has_timing: bool) -> str:
    ranges = f"{values['measurements']} good, {values['withdrawn']} withdrawn"
    rows = [
        ("recording", f"{values['samples']:,} samples at {values['sample_rate_hz']:.10g} Hz"),
        ("input gain", f"{values['gain']:.4g}"),
        ("frames", f"{values['frames']} good, {values['frame_errors']} bad"),
        ("packets", values["packets"]),
        ("ranges", ranges if has_timing else "none: the recording has no uplink timing"),
    ]
    if values["last_range_m"] is not None:
        rows.append(("last range", f"{values['last_range_m']:,.3f} m"))
    return table([*rows, ("results", values["out"])])


def _transponder_locks(reception: "Reception") -> Iterator[int]:
    """Those that each frame's ranging field shows, as `Status` bits."""
    from taus_models.ranging.field import RangingField

    for field in filter(None, (RangingField.from_frame(frame.data) for frame in reception.frames)):
        yield field.carrier_lock | field.chip_lock << 1 | field.code_lock << 2


def _no_lock(shown: set[int], recording: "Recording") -> str | None:
    from taus_models.link.no_lock import Symptoms, why_no_lock
    from taus_models.transponder import Status

    cause = (
        why_no_lock(Symptoms(Status(max(shown)), recording.sample_count / recording.sample_rate_hz))
        if shown
        else None
    )
    return cause and f"no range: its frames show that the transponder had {cause}"


def _diagnosis(counts: Counter[str], locked: set[str], ground: Ground) -> str:
    """The first stage that gave nothing, and what to check."""
    if counts["withdrawn"]:
        return "no range: all were withdrawn. withdrawn.csv says why"
    if counts["frames"] or "code" in locked:
        return "no range: the transponder sent none while the station's loops were settled. Record for longer"
    if "frame" in locked:
        return "no frame passed its checks: see to downlink.randomizer, crc, coding and rs_basis"
    if "symbol" in locked:
        return "symbols, but no frame: see to downlink.frame_bytes, coding and precoding"
    return (
        f"no signal found near {ground.centre_hz:.10g} Hz: see to ground.centre_hz, ground.search_span_hz, "
        "downlink.symbol_rate_hz and downlink.mode"
    )
