"""`taus monitor`: a board's locks, measurements and commands as they come. It can also start the core."""

import math
import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from taus.board.options import add_port, positive
from taus.outcome import Outcome
from taus_models.errors import InputError
from taus_models.scenario.loading import load_scenario, override
from taus_models.scenario.schema import Scenario

if TYPE_CHECKING:
    from taus.board.command_watch import CommandWatch
    from taus.board.driver import Driver, State
    from taus.board.link import SerialLink

_HEADING = f"{'time, s':>8}  {'locks':<18}{'offset, Hz':>11}{'Pr/N0, dB-Hz':>14}  {'measurement':<30}faults"
#: How long the core may be without code lock before the likely cause is given, and between two such hints.
_PATIENCE_S = 12.0
#: The longest wait before the mailbox is emptied. In this time the fastest uplink fills a quarter of it.
_MAILBOX_S = 0.5


def add_arguments(parser: ArgumentParser) -> None:
    add_port(parser)
    parser.add_argument(
        "--scenario", help="first configure the core for this scenario, and switch its input to the ADC"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="SECTION.KEY=VALUE",
        help="change one scenario key, as for `taus sim`",
    )
    parser.add_argument(
        "--converters",
        choices=("if", "iq"),
        help="with --scenario: the converters carry a real IF, or I and Q "
        "(default: iq on a two-channel board)",
    )
    parser.add_argument(
        "--interval-s",
        type=positive,
        default=0.25,
        metavar="S",
        help="the time from one poll of the board to the next (default: %(default)s)",
    )
    parser.add_argument(
        "--duration-s",
        type=positive,
        metavar="S",
        help="stop after this time (default: at Ctrl-C; with --json, after one poll)",
    )
    parser.add_argument("--clear-faults", action="store_true", help="first clear the sticky faults")
    parser.add_argument(
        "--save-commands",
        type=Path,
        metavar="FILE",
        help="append the accepted command frames to this file, back to back",
    )


def run(arguments: Namespace) -> Outcome:
    setting = arguments.scenario or arguments.set or arguments.converters
    # A bad scenario is refused before the port is opened.
    scenario = load_scenario(arguments.scenario or "paper", arguments.set) if setting else None
    from taus.board.command_watch import CommandWatch, frame_file
    from taus.board.driver import Driver
    from taus.board.link import open_link

    duration_s = arguments.duration_s or (0.0 if arguments.json else float("inf"))
    live = sys.stderr if arguments.json else sys.stdout
    measurements = []
    with open_link(arguments.port, arguments.baud) as link, ExitStack() as files:
        driver, file = Driver(link), None
        if arguments.save_commands:
            driver.command_state()  # refuses a core that has no command receiver
            file = files.enter_context(frame_file(arguments.save_commands))
        if scenario:
            _listen(driver, scenario, arguments.converters)
        elif not driver["path.source"]:
            print("The core is idle: give --scenario to configure and start it.", file=sys.stderr)
        driver.faults(clear=arguments.clear_faults)
        start_s, due_s, time_s = link.time_s(), 0.0, 0.0
        state, seen = driver.state(), None
        doubts = _Doubts(driver, state)
        watch = CommandWatch(driver, live, file, arguments.json) if driver.options.commands else None
        print(_HEADING, file=live)
        with suppress(KeyboardInterrupt):  # the ordinary way to end
            while True:
                print(_line(time_s, state), file=live, flush=True)
                if arguments.json and state.measurement not in (None, seen):
                    measurements.append(asdict(state)["measurement"])
                seen = state.measurement
                if watch:
                    watch.look()
                doubts.note(time_s, state)
                if due_s >= duration_s or math.isclose(due_s, duration_s):
                    break
                # After a poll that outlasts the interval the next starts at once, and none is made up for.
                due_s = max(min(due_s + arguments.interval_s, duration_s), link.time_s() - start_s)
                _wait_until(link, start_s + due_s, watch)
                time_s, state = link.time_s() - start_s, driver.state()
    values = {"sample_rate_hz": driver.sample_rate_hz, **asdict(state), "measurements": measurements}
    values |= {"retries": link.retries, "no_lock": doubts.say(time_s, state)}
    return Outcome(values | {"commands": watch.values() if watch else None}, "")


def _wait_until(link: "SerialLink", end_s: float, watch: "CommandWatch | None") -> None:
    while watch and end_s - link.time_s() > _MAILBOX_S:
        link.wait(_MAILBOX_S)
        watch.take()
    if (left_s := end_s - link.time_s()) > 0:
        link.wait(left_s)


class _Doubts:
    """Says why the last lock is missing: when that has lasted, when the cause changes, and at the end."""

    def __init__(self, driver: "Driver", first: "State") -> None:
        from taus_models.board.readings import step_hz

        self._listening = bool(driver["path.source"])
        self._last_lock = "carrier" if driver.options.no_ranging else "code"
        self._centre_hz, self._span_hz = (
            step_hz(driver[name], driver.sample_rate_hz) for name in ("carrier_centre", "search_span")
        )
        self._since_s = self._said_s = 0.0
        self._losses_before = first.losses["carrier"]
        self._said_for: dict[str, bool] | None = None

    def note(self, time_s: float, state: "State") -> None:
        if state.locks[self._last_lock]:
            self._since_s, self._said_s, self._said_for = time_s, time_s, None
            self._losses_before = state.losses["carrier"]
        elif time_s - self._said_s >= _PATIENCE_S:
            self.say(time_s, state)

    def say(self, time_s: float, state: "State") -> str | None:
        from taus_models.link.locks import TRANSPONDER_LOCKS
        from taus_models.link.no_lock import Symptoms, why_no_lock
        from taus_models.transponder import Status

        symptoms = Symptoms(
            Status(sum(flag for name, flag in TRANSPONDER_LOCKS.items() if state.locks[name])),
            time_s - self._since_s,
            state.losses["carrier"] - self._losses_before,
            None if state.carrier_offset_hz is None else self._centre_hz + state.carrier_offset_hz,
            self._centre_hz,
            self._span_hz,
            "clipped" in state.faults,
        )
        cause = why_no_lock(symptoms) if self._listening and not state.locks[self._last_lock] else None
        if cause and state.locks != self._said_for:
            print(f"The core has {cause}.", file=sys.stderr, flush=True)
            self._said_s, self._said_for = time_s, state.locks
        return cause


def _listen(driver: "Driver", scenario: Scenario, converters: str | None) -> None:
    from taus_models.board.converters import check_real_if
    from taus_models.board.registers import Source
    from taus_models.core.configure import configure

    scenario = override(scenario, {"transponder.sample_rate_hz": driver.sample_rate_hz})
    centre_hz = scenario.transponder.centre_hz
    configuration = configure(scenario, centre_hz, driver.options)
    has_iq = driver["board.iq"]
    if converters == "iq" and not has_iq:
        raise InputError("this board's converters have one channel: choose --converters if")
    iq = has_iq and converters != "if"
    if not iq:
        check_real_if(scenario, centre_hz)
    driver["path"] = Source.NONE
    driver.start(configuration)
    driver["path"] = {"source": Source.CONVERTERS, "iq": iq}
    driver.faults(clear=True)


def _line(time_s: float, state: "State") -> str:
    locks = " ".join(stage for stage, locked in state.locks.items() if locked) or "none"
    offset, strength = (
        "" if value is None else f"{value:.1f}" for value in (state.carrier_offset_hz, state.pr_n0_dbhz)
    )
    shown = ""
    if last := state.measurement:
        value = (
            f"{last.code_phase_chips:.6f} chips"
            if last.tau_s is None
            else f"tau_s {last.tau_s * 1e9:,.2f} ns"
        )
        shown = f"{last.count:>3} {value}"
    return (
        f"{time_s:8.2f}  {locks:<18}{offset:>11}{strength:>14}  {shown:<30}{' '.join(state.faults)}".rstrip()
    )
