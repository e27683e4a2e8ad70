"""`taus serve`: the closed link without end, with its commands and its telemetry on UDP."""

import sys
from argparse import ArgumentParser, Namespace
from math import inf
from typing import TYPE_CHECKING, Any

from taus.board.options import positive
from taus.live.command_port import CommandPort
from taus.live.stop import until_stopped
from taus.live.udp import ADDRESS_FORM, LOOPBACK, FrameSender, add_frames_to
from taus.messages import warn
from taus.options import add_engine, add_scenario, scenario_of
from taus.outcome import Outcome, table

if TYPE_CHECKING:
    from taus_models.link import Flight

#: The ports that examples/yamcs uses.
_COMMAND_PORT, _TELEMETRY_PORT = "10025", "10015"
_FROM_FLIGHT = ("frames", "frame_errors", "last_range_m", "bias_ns", "jitter_ns")


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_engine(parser)
    parser.add_argument(
        "--listen",
        default=_COMMAND_PORT,
        metavar=ADDRESS_FORM,
        help=f"receive CLTUs or TC frames on this UDP address; HOST defaults to {LOOPBACK}, and port 0 "
        "picks any free port (default: %(default)s)",
    )
    add_frames_to(parser, _TELEMETRY_PORT)
    parser.add_argument(
        "--duration-s",
        type=positive,
        metavar="S",
        help="stop after this many seconds of simulated time (default: run until Ctrl-C)",
    )


def run(arguments: Namespace) -> Outcome:
    scenario = scenario_of(arguments)
    live = sys.stderr if arguments.json else sys.stdout
    with FrameSender(arguments.frames_to) as sender, CommandPort(arguments.listen) as port:
        from taus.live.events import Events
        from taus.live.server import Server
        from taus_models.link import Link, with_commands
        from taus_models.link.diagnosis import concerns
        from taus_models.link.no_lock import Symptoms, why_no_lock
        from taus_verif.engines import open_engine

        scenario, changes = with_commands(scenario)
        link = Link(scenario)
        if changes:
            print(changes, file=sys.stderr)
        warnings = concerns(link)
        if not port.address.is_loopback:
            warnings.append(
                f"commands are not authenticated, and anyone who can reach {port.address} can send them"
            )
        warn(warnings)
        engine = open_engine(arguments.engine, link.configuration)
        server = Server(link, port, sender, Events(live, scenario.downlink.crc))
        round_trip_s = float(link.downlink.round_trip_s(0.0))
        with until_stopped() as stop:
            print(
                f"Taking commands on {port.address} and sending frames to {sender.address}. "
                f"The round trip is {round_trip_s:.4g} s. Ctrl-C ends the pass.",
                file=live,
                flush=True,
            )
            flight = server.run(engine, stop, arguments.duration_s or inf)
            symptoms = Symptoms.of(flight.transponder_locks, link.uplink.centre_hz, scenario.transponder)
            if cause := why_no_lock(symptoms):
                warnings.append(f"the transponder had {cause}")
                warn(warnings[-1:])
            values = {
                "duration_s": link.time_s,
                "speed": link.time_s / flight.wall_s,
                "round_trip_s": round_trip_s,
                **server.counts,
                **_figures(flight),
                **sender.values(),
                "listen": str(port.address),
                "engine": arguments.engine,
                "warnings": warnings,
            }
    return Outcome(values, table([*_rows(values), sender.row()]))


def _figures(flight: "Flight") -> dict[str, Any]:
    summary = flight.summary()
    return {key: summary[key] for key in _FROM_FLIGHT}


def _rows(values: dict[str, Any]) -> list[tuple[str, str]]:
    refused = (
        f"{values['cltus_dropped']} dropped by a full queue, {values['junk_datagrams']} datagrams ignored"
    )
    last = [] if values["last_range_m"] is None else [("last range", f"{values['last_range_m']:,.2f} m")]
    return [
        ("pass", f"{values['duration_s']:.1f} s, at {values['speed']:.2f} of real time"),
        ("CLTUs", f"{values['cltus']} queued, {refused}"),
        ("commands", f"{values['commands']} accepted"),
        ("ranges", f"{values['measurements']} good, {values['withdrawn']} withdrawn"),
        *last,
        ("frames", f"{values['frames']} good, {values['frame_errors']} bad"),
    ]
