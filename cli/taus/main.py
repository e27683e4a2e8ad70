"""The `taus` command: parses the line, runs one command, and turns errors into an exit status."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from importlib.metadata import version

from taus.outcome import Outcome
from taus_verif.terminal.status import FAILED, exit_status

#: Each command's line of help. Its module in `taus.commands` has `add_arguments(parser)` and
#: `run(arguments) -> Outcome`, and is imported only when it is the one asked for.
COMMANDS = {
    "sim": "fly a scenario through transponder, channel and ground station",
    "serve": "run the closed link without end, with commands and telemetry over UDP",
    "compare": "check the Verilog against the golden model, bit for bit",
    "theory": "predict a link's figures, and say which ranging mode is better",
    "sweep": "fly a scenario over a grid of keys and many seeds, with intervals",
    "paper": "reproduce the paper's figures by simulation, in one report",
    "uplink": "write a scenario's uplink as a SigMF recording",
    "run": "put an uplink recording through the transponder",
    "ground": "put a downlink recording through the ground receiver",
    "verilog": "write the core as Verilog, with a C header and an example, for your own design",
    "build": "build a bitstream for a board",
    "program": "load a bitstream into a board",
    "selftest": "let a board range on its own uplink, and check the delay that it measures",
    "monitor": "show a board's locks and measurements as they come",
    "doctor": "say which tools are missing, and how to get them",
}


def _parser(line: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="taus", description="An FPGA transponder for deep-space ranging.")
    parser.add_argument("--version", action="version", version=f"taus {version('taus')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if line and line[0] == name:
            module = importlib.import_module(f"taus.commands.{name}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print the result as one JSON object")
            command.set_defaults(run=module.run)
    return parser


def main(line: Sequence[str] | None = None) -> int:
    """Run one command line. Returns 0 on success, 1 if a check failed or gave no range, 2 on bad input."""
    line = sys.argv[1:] if line is None else line
    arguments = _parser(line).parse_args(line)
    return exit_status(f"taus {arguments.command}", lambda: _run(arguments))


def _run(arguments: argparse.Namespace) -> int:
    outcome: Outcome = arguments.run(arguments)
    if arguments.json:
        print(outcome.json())
    elif outcome.text:
        print(outcome.text)
    if outcome.failure:
        print(f"taus {arguments.command}: {outcome.failure}", file=sys.stderr)
    return FAILED if outcome.failure else 0
