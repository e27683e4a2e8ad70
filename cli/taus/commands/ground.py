"""`taus ground`: a downlink, recorded or live, through the ground receiver."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from taus.live.pipe import StandardInput
from taus.live.stop import until_stopped
from taus.live.udp import FrameSender, add_frames_to
from taus.messages import warn
from taus.options import add_out, add_scenario, scenario_of
from taus.outcome import Outcome, normal_point_rows, table
from taus.output import output_folder
from taus.recordings import STANDARD_INPUT, add_recording, add_timing, recording_of, timing_of
from taus_models.scenario.schema import Scenario
from taus_models.scenario.told import DownlinkFormat, GroundSettings
from taus_verif.terminal.progress import progress

if TYPE_CHECKING:
    from taus_models.formats.recording import Recording
    from taus_models.ground import Playback, Reception
    from taus_models.ground.diagnosis.survey import Survey
    from taus_models.ground.diagnosis.trials import Advice

_FRAMES, _PACKETS, _REPORT = "frames.bin", "packets.bin", "report.html"
_COUNTS = ("frames", "frame_errors", "corrected_bytes", "measurements", "withdrawn", "doppler")


def add_arguments(parser: ArgumentParser) -> None:
    add_recording(parser, "downlink", piped=True)
    add_scenario(parser, optional=True)
    add_out(parser, "ground")
    add_timing(parser)
    add_frames_to(parser)
    parser.add_argument("--no-report", action="store_true", help=f"do not write {_REPORT}, which saves time")


def run(arguments: Namespace) -> Outcome:
    scenario = scenario_of(arguments)
    with ExitStack() as held:
        sender = None if arguments.frames_to is None else held.enter_context(FrameSender(arguments.frames_to))
        if arguments.downlink != STANDARD_INPUT:
            recording = recording_of(Path(arguments.downlink), arguments)
            return _receive(arguments, scenario, recording, Path(arguments.downlink).name, sender)
        # The reading starts before the slow imports, so that a radio loses nothing meanwhile.
        piped = held.enter_context(StandardInput(held.enter_context(until_stopped())))
        stream = piped.recording(arguments)
        return _receive(arguments, scenario, stream, str(stream.data_path), sender)


def _receive(
    arguments: Namespace, scenario: Scenario, recording: "Recording", name: str, sender: FrameSender | None
) -> Outcome:
    from taus_models.ground import Playback
    from taus_models.ground.decoding.packet_log import PacketLog
    from taus_models.ground.diagnosis.survey import Survey
    from taus_models.ground.limits import why_no_ranges
    from taus_models.ground.tracking_files import TRACKING_FILES, TrackingWriter

    playback = Playback(
        recording,
        scenario.downlink,
        scenario.ground,
        timing_of(arguments),
        turnaround=scenario.transponder.turnaround,
    )
    timing, ground = playback.timing, playback.ground
    if timing and scenario.uplink.sweep_hz and not timing.ramps:
        playback.warnings.append(
            "the scenario has a sweep, but the uplink's timing has no `ramps`, so the uplink is taken "
            "to be unswept. If it did sweep, every range is wrong: add `ramps` to the timing"
        )
    packets = PacketLog(scenario.downlink)
    rate_hz = recording.sample_rate_hz
    survey = Survey(scenario.downlink, ground, rate_hz, recording.sample_count / rate_hz)
    counts = Counter(dict.fromkeys(_COUNTS, 0))
    locked: set[str] = set()
    shown: set[int] = set()
    last_range_m = None
    with (
        output_folder(arguments.out, [*TRACKING_FILES, _REPORT]) as folder,
        TrackingWriter(
            folder, timing, recording.start_utc, recording.frequency_hz, ground=scenario.ground
        ) as tracking,
        (folder / _FRAMES).open("wb") as frames_file,
        (folder / _PACKETS).open("wb") as packets_file,
    ):
        for reception in _receptions(playback, survey):
            if sender:
                sender.send(frame.data for frame in reception.frames)
            survey.take(reception)
            frames_file.writelines(frame.data for frame in reception.frames)
            packets_file.write(packets.take(reception.frames))
            tracking.write(reception)
            good = [each for each in reception.ranges if each.good]
            counts.update(
                frames=len(reception.frames),
                frame_errors=reception.frame_errors,
                corrected_bytes=sum(frame.corrected_bytes for frame in reception.frames),
                measurements=len(good),
                withdrawn=len(reception.ranges) - len(good),
                doppler=len(reception.doppler),
            )
            locked |= {
                name for locks in reception.locks for name, held in vars(locks).items() if held is True
            }
            if scenario.downlink.frame_type != "external":
                shown.update(_transponder_locks(reception))
            last_range_m = good[-1].range_m if good else last_range_m
        packets_file.write(packets.finish())
        samples = _sample_count(recording)

        advice, too_coarse = survey.advice(), why_no_ranges(scenario.downlink.symbol_rate_hz, rate_hz)
        doubts, failure = [*survey.warnings(), *packets.warnings()], None
        if counts["frames"] and timing and too_coarse:
            failure = f"no range: {too_coarse}"
        elif not counts["measurements"] and (timing or not counts["frames"]):
            failure = _no_lock(shown, samples / rate_hz)
            if counts["frames"] and not (shown or counts["withdrawn"]):
                failure = _unreported(scenario.downlink, packets.measurements)
            failure = failure or _diagnosis(counts, locked, ground, advice)
        if advice and advice.text not in (failure or ""):
            doubts.append(f"symbols, but no frame: {advice.text}")
        warn(doubts)
        playback.warnings += doubts
        values: dict[str, Any] = {
            **counts,
            **packets.values(),
            **(sender.values() if sender else {}),
            "last_range_m": last_range_m,
            "normal_points": tracking.finish_normal_points(),
            "samples": samples,
            "sample_rate_hz": recording.sample_rate_hz,
            "start_utc": recording.start_utc,
            "frequency_hz": recording.frequency_hz,
            "gain": playback.gain,
            "warnings": playback.warnings,
            "working_settings": (advice.settings or None) if advice else None,
            "report": None if arguments.no_report else arguments.out / _REPORT,
            "out": arguments.out,
        }
        rows = _summary(values, timing is not None, [*([sender.row()] if sender else []), *packets.rows()])
        if not arguments.no_report:
            from taus.report.ground import write_ground_report

            alerts = [*filter(None, [failure]), *playback.warnings]
            write_ground_report(folder / _REPORT, f"The downlink in {name}", survey, rows, alerts)
    places = [("results", arguments.out), *([("report", values["report"])] if values["report"] else [])]
    return Outcome(values, table([*rows, *places]), failure)


def _receptions(playback: "Playback", survey: "Survey") -> Iterator["Reception"]:
    """Every reception of the recording. Warnings are printed before it plays, and new ones after."""
    from taus_models.formats.recording.stream import Stream

    told, recording = len(playback.warnings), playback.recording
    warn(playback.warnings)
    with progress("ground", recording.sample_count or None) as advance:
        yield from playback.receptions(advance, survey.watch)
    if isinstance(recording, Stream):
        playback.warnings += recording.tally.warnings
    warn(playback.warnings[told:])


def _sample_count(recording: "Recording") -> int:
    from taus_models.formats.recording.stream import Stream

    return recording.tally.samples if isinstance(recording, Stream) else recording.sample_count


def _summary(
    values: dict[str, Any], has_timing: bool, carried: list[tuple[str, str]]
) -> list[tuple[str, str]]:
    ranges = f"{values['measurements']} good, {values['withdrawn']} withdrawn"
    rows = [
        ("recording", f"{values['samples']:,} samples at {values['sample_rate_hz']:.10g} Hz"),
        ("input gain", f"{values['gain']:.4g}"),
        ("frames", f"{values['frames']} good, {values['frame_errors']} bad"),
        *carried,
        ("ranges", ranges if has_timing else "none: the recording has no uplink timing"),
    ]
    if values["last_range_m"] is not None:
        rows.append(("last range", f"{values['last_range_m']:,.3f} m"))
    return rows + normal_point_rows(values["normal_points"])


def _transponder_locks(reception: "Reception") -> Iterator[int]:
    """Those that each frame's ranging field shows, as `Status` bits."""
    from taus_models.ranging.field import RangingField

    for field in filter(None, (RangingField.from_frame(frame.data) for frame in reception.frames)):
        yield field.carrier_lock | field.chip_lock << 1 | field.code_lock << 2


def _no_lock(shown: set[int], duration_s: float) -> str | None:
    from taus_models.link.no_lock import Symptoms, why_no_lock
    from taus_models.transponder import Status

    cause = why_no_lock(Symptoms(Status(max(shown)), duration_s)) if shown else None
    return cause and f"no range: its frames show that the transponder had {cause}"


def _unreported(downlink: DownlinkFormat, measurement_packets: int) -> str | None:
    """Why frames in which no ranging field was read gave no range."""
    if downlink.mode != "telemetry":
        return None
    if downlink.frame_type != "external":
        mend = "They have measurement packets, so" if measurement_packets else "If they are a mission's own,"
        return f"no range: the frames have no ranging field. {mend} set downlink.frame_type=external"
    if not measurement_packets:
        return (
            f"no range: the frames have no measurement packet on APID {downlink.measurement_apid}. The "
            "transponder never locked, or its host sends none, or downlink.measurement_apid or "
            "downlink.frame_type is wrong"
        )
    return (
        f"no range: none of the {measurement_packets} measurement packets gave one. They hold only lock "
        "flags, or arrived before the station's loops had settled, or refer to frames that were lost or that "
        "cannot be told apart by their first and last bytes. Record for longer"
    )


def _diagnosis(
    counts: Counter[str], locked: set[str], ground: GroundSettings, advice: "Advice | None"
) -> str:
    """The first stage that gave nothing, and what to check."""
    if counts["withdrawn"]:
        return "no range: all were withdrawn. withdrawn.csv says why"
    if counts["frames"] or "code" in locked:
        return (
            "no range: the transponder sent no measurement or ranging code after the station's loops had "
            "settled. Record for longer"
        )
    if advice:
        return (
            f"{'no frame passed its checks' if 'frame' in locked else 'symbols, but no frame'}: {advice.text}"
        )
    return (
        f"no signal found near {ground.centre_hz:.10g} Hz: check ground.centre_hz, ground.search_span_hz, "
        "downlink.symbol_rate_hz, downlink.modulation, downlink.subcarrier_hz and downlink.mode"
    )
