"""The `taus` command: parses the line, runs one command, and turns errors into an exit status."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from importlib.metadata import version

from taus.messages import sentence
from taus.outcome import Outcome
from taus_models.caches import cache_folder
from taus_verif.terminal.status import FAILED, exit_status

#: Each command's line of help. Its module in `taus.commands` has `add_arguments(parser)` and
#: `run(arguments) -> Outcome`, and is imported only when it is the one asked for.
COMMANDS = {
    "sim": "simulate a scenario through the transponder, the channel and the ground station",
    "serve": "simulate the whole link until it is stopped, with commands and telemetry over UDP",
    "compare": "check the Verilog against the golden model, bit for bit",
    "theory": "predict a link's performance, and say which ranging mode is better",
    "sweep": "simulate a scenario over a grid of settings and many seeds, with confidence intervals",
    "paper": "reproduce the paper's figures by simulation, in one report",
    "uplink": "write a scenario's uplink as a SigMF recording",
    "run": "process an uplink recording with the transponder",
    "ground": "process a downlink recording with the ground receiver",
    "verilog": "write the core as Verilog, with a C header and an example, for your own design",
    "build": "build a bitstream for a board",
    "program": "load a bitstream into a board",
    "selftest": "have a board range on its built-in test uplink, and check the delay that it measures",
    "monitor": "show a board's locks and measurements as they arrive",
    "doctor": "list the tools that are in use or missing, and how to install them",
}


def _parser(line: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="taus", description="An FPGA transponder for deep-space ranging.")
    parser.add_argument("--version", action="version", version=f"taus {version('taus')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=sentence(summary))
        if line and line[0] == name:
            module = importlib.import_module(f"taus.commands.{name}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print the result as one JSON object")
            command.set_defaults(run=module.run)
    return parser


def main(line: Sequence[str] | None = None) -> int:
    """Run one command line. Returns 0 on success, 1 if a check failed or gave no range, 2 on bad input."""
    line = sys.argv[1:] if line is None else line
    return exit_status(" ".join(["taus", *line[:1]]), lambda: _run(line))


def _run(line: Sequence[str]) -> int:
    try:
        arguments = _parser(line).parse_args(line)
        outcome: Outcome = arguments.run(arguments)
    except RuntimeError:
        cache_folder()  # numba raises that if no folder is writable, and this then says so in plain words
        raise
    if arguments.json:
        print(outcome.json())
    elif outcome.text:
        print(outcome.text)
    if outcome.failure:
        print(f"taus {arguments.command}: {outcome.failure}", file=sys.stderr)
    return FAILED if outcome.failure else 0
