"""`taus sim`: the closed link."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from taus.command_option import ACCEPTED_FILE, add_commands, commanded_scenario, misaddressed
from taus.messages import sentence, warn
from taus.options import add_engine, add_out, add_scenario
from taus.outcome import Outcome, lock_times, normal_point_rows, table
from taus.output import output_folder
from taus.payload import add_payload, read_payload
from taus_models.commanding.command_file import Command
from taus_models.errors import InputError
from taus_models.scenario.loading import scenario_toml
from taus_models.scenario.schema import Scenario
from taus_verif.terminal.progress import progress

if TYPE_CHECKING:
    from taus_models.ground import Reception
    from taus_models.link import Flight, Link

_PACKETS = "packets.bin"
_ENGINES = {"rtl": "the Verilog", "model": "the golden model"}


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_out(parser, "sim")
    add_engine(parser)
    add_payload(parser)
    add_commands(parser, "under COP-1")
    parser.add_argument(
        "--single-thread", action="store_true", help="use only one processor core; the results are the same"
    )


def run(arguments: Namespace) -> Outcome:
    (scenario, commands), payload = commanded_scenario(arguments), read_payload(arguments.payload)
    commands = _for_cop_1(scenario, commands, arguments.commands)
    from taus_models.ground.tracking_files import TRACKING_FILES
    from taus_models.link import Link
    from taus_models.link.command_diagnosis import command_concerns
    from taus_models.link.diagnosis import concerns

    link = Link(scenario)
    warnings = concerns(link) + command_concerns(link, commands)
    warn(warnings)
    with output_folder(arguments.out, (*TRACKING_FILES, _PACKETS, ACCEPTED_FILE)) as folder:
        flight, points = _fly(link, arguments, payload, commands, folder)
        values = flight.summary() | {
            "normal_points": points,
            "engine": arguments.engine,
            "warnings": warnings,
        }
        rows = _rows(values, link)
        if payload:
            received = (folder / _PACKETS).stat().st_size
            values |= {"payload_bytes": len(payload), "packet_bytes": received}
            rows.append(("payload", f"{received:,} of {len(payload):,} bytes received"))
        failures = _failures(flight, values)
        failure = "; and ".join(failures) or None
        report = arguments.out / "report.html"
        outcome = Outcome(values | {"report": report}, table([*rows, ("report", report)]), failure)

        from taus.report.flight import write_flight_report

        alerts = [sentence(text) for text in (*failures, *warnings)]
        title = f"{Path(arguments.scenario).name} through {_ENGINES[arguments.engine]}"
        write_flight_report(folder / report.name, title, flight, rows, alerts)
        (folder / "scenario.toml").write_text(scenario_toml(scenario), encoding="utf-8")
        (folder / "result.json").write_text(outcome.json() + "\n", encoding="utf-8")
    return outcome


def _for_cop_1(scenario: Scenario, commands: list[Command], path: Path) -> list[Command]:
    """FOP-1 numbers a file's whole frames anew, and makes its own control commands."""
    if problem := misaddressed(scenario, commands):
        raise InputError(f"{path}: {problem}")
    kept = [command for command in commands if not (command.frame and command.frame.control)]
    if commands and not kept:
        raise InputError(f"{path} has only control frames, which FOP-1 generates itself: add a data frame")
    if len(kept) < len(commands):
        print(f"The control frames in {path} are left out: FOP-1 generates its own.", file=sys.stderr)
    return kept


def _failures(flight: "Flight", values: dict[str, Any]) -> list[str]:
    """What the pass did not do. The commands' cause goes into `values` too."""
    from taus_models.link.command_diagnosis import why_commands_failed
    from taus_models.link.diagnosis import why_no_range

    failures, counts = [], values["commands"]
    if counts:
        counts["failure"] = cause = why_commands_failed(flight)
        failures += [f"commands did not get through: {cause}"] * bool(cause)
    only_commands = counts and counts["given"] and flight.scenario.uplink.signal == "carrier"
    if not (values["measurements"] or only_commands):
        failures.append(f"no range: {why_no_range(flight)}")
    return failures


def _fly(
    link: "Link", arguments: Namespace, payload: bytes, commands: list[Command], folder: Path
) -> tuple["Flight", dict[str, Any] | None]:
    """The record of the pass, and the summary of its normal points."""
    from taus_models.ground.decoding.packet_log import PacketLog
    from taus_models.ground.tracking_files import TrackingWriter
    from taus_models.link import Hooks
    from taus_verif.engines import open_engine

    scenario = link.scenario
    engine = open_engine(arguments.engine, link.configuration)
    frequency_hz = link.downlink.carrier_hz - scenario.ground.centre_hz
    with ExitStack() as files:
        writer = TrackingWriter(
            folder,
            link.timing,
            link.start_utc,
            frequency_hz,
            link.downlink.round_trip_s,
            ground=scenario.ground,
        )
        tracking = files.enter_context(writer)
        packets = files.enter_context((folder / _PACKETS).open("wb")) if payload else None
        log = PacketLog(scenario.downlink, payload_only=True)

        def keep(reception: "Reception") -> None:
            tracking.write(reception)
            if packets:
                packets.write(log.take(reception.frames))

        advance = files.enter_context(progress("sim", link.uplink.sample_count))
        hooks = Hooks(reception=keep, progress=advance)
        flight = link.fly(
            engine, hooks, payload=payload, threaded=not arguments.single_thread, commands=commands
        )
        if packets:
            packets.write(log.finish())
        if flight.commands:
            (folder / ACCEPTED_FILE).write_bytes(b"".join(frame for _, frame in flight.commands.accepted))
        return flight, tracking.finish_normal_points()


def _estimate(value: float | None, interval: tuple[float, float] | None, unit: str) -> str:
    if value is None:
        return "not measured"
    spread = f"95 %: {interval[0]:.3g} to {interval[1]:.3g}" if interval else "too few values for an interval"
    return f"{value:.3g} {unit} ({spread})"


def _rows(values: dict[str, Any], link: "Link") -> list[tuple[str, str]]:
    theory, doppler, locks = values["theory"], values["doppler"], values["lock_times_s"]
    first_s, rate = values["time_to_first_range_s"], values["samples_a_second"]
    station = {name.removeprefix("ground_"): at for name, at in locks.items() if name.startswith("ground_")}
    if values["mode"] == "telemetry":
        del station["code"]
    rows = [("ranges", f"{values['measurements']} good, {values['withdrawn']} withdrawn")]
    if values["measurements"]:
        for_bias, for_jitter = values["independent_measurements"], values["independent_for_jitter"]
        rows += [
            ("equivalent to", f"{for_bias:.0f} independent samples for bias, {for_jitter:.0f} for jitter"),
            ("last range", f"{values['last_range_m']:,.2f} m"),
            ("bias", _estimate(values["bias_ns"], values["bias_interval_ns"], "ns")),
            ("jitter", _estimate(values["jitter_ns"], values["jitter_interval_ns"], "ns")),
            (
                "station's σ",
                f"{values['sigma_ns']:.3g} ns; true error / σ is {values['error_over_sigma']:.2f} rms",
            ),
            (
                "first range",
                f"{first_s:.2f} s, released as good at {values['time_to_first_release_s']:.2f} s",
            ),
        ]
    rows += [
        *normal_point_rows(values["normal_points"]),
        (
            "theory",
            f"{theory['expected_ns']:.3g} ns expected, {theory['paper_ns']:.4g} ns by the paper's equation",
        ),
        ("transponder locks", lock_times({name: at for name, at in locks.items() if "_" not in name})),
        ("station locks", lock_times(station)),
        ("frames", f"{values['frames']} good, {values['frame_errors']} bad"),
    ]
    if doppler["measurements"]:
        ways = "two-way" if link.scenario.transponder.coherent else "one-way"
        bias = _estimate(doppler["bias_hz"], doppler["bias_interval_hz"], "Hz")
        rows.append((f"{ways} Doppler", f"{doppler['measurements']} values, bias {bias}"))
    if values["commands"]:
        rows += _command_rows(values["commands"])
    return [*rows, ("speed", f"{rate / 1e6:.1f} MS/s on {_ENGINES[values['engine']]}")]


def _command_rows(counts: dict[str, Any]) -> list[tuple[str, str]]:
    text = f"none given; {counts['accepted']} accepted"
    if counts["given"]:
        stages = ", ".join(
            f"{counts[name]:,} {name}" for name in ("sent", "resent", "accepted", "acknowledged")
        )
        expedited = f" ({counts['bypass']:,} as BD)" if counts["bypass"] else ""
        text = f"{counts['given']:,} given{expedited}: {stages}"
    locked = lock_times({"bit lock": counts["bit_lock_s"]})
    return [
        ("commands", text),
        ("CLCW", f"{locked}; last {counts['last_clcw']}" if counts["last_clcw"] else "none"),
    ]
