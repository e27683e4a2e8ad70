"""Describes the command line: its flags, the make targets, and the keys and columns of what it writes."""

import argparse
import csv
import io
import json
import os
import re
import subprocess
from contextlib import chdir, redirect_stdout
from pathlib import Path
from unittest import mock

from taus.main import main

#: A link that ranges within a second, with a downlink slow enough to pack small.
_KEYS = {
    "duration_s": 1.5,
    "uplink.pr_n0_dbhz": 75,
    "transponder.chip_loop_bw_hz": 20,
    "transponder.carrier_loop_bw_hz": 60,
    "transponder.coherent": True,
    "downlink.symbol_rate_hz": 50e3,
    "downlink.frame_bytes": 100,
    "ground.symbol_loop_bw_hz": 50,
    "ground.doppler_interval_s": 0.2,
    "geometry.prediction_error_hz": 0,
    "geometry.range_rate_m_s": 0,
}
_LINK = " ".join(f"--set {key}={value}" for key, value in _KEYS.items())
_PACKET = bytes.fromhex("0001c000000368690a00")
#: Each session's command lines, by the folder that they write. A line may use the folders before it.
SESSIONS = {
    "doctor": {"doctor": "doctor"},
    "theory": {"theory": "theory paper"},
    "compare": {"compare": "compare paper --set duration_s=0.01"},
    "sim": {"sim": f"sim quick {_LINK} --engine model --payload packet.bin --out sim"},
    "files": {
        "uplink": f"uplink quick {_LINK} --out uplink",
        "run": f"run uplink/uplink.sigmf-meta --scenario quick {_LINK} --engine model --payload packet.bin "
        "--out run",
        "ground": f"ground run/downlink.sigmf-meta --scenario quick {_LINK} --out ground",
        "faded": "ground faded.raw --format ci16_le --sample-rate 3.2e6 --timing uplink.json "
        f"--scenario quick {_LINK} --out faded",
    },
    "sweep": {
        "sweep": f"sweep quick {_LINK} --vary downlink.pt_n0_dbhz=75,80 --seeds 2 --engine model --jobs 1 "
        "--out sweep"
    },
    "verilog": {"verilog": "verilog --minimal --out verilog"},
    "board": {
        "selftest": "selftest --port sim --measurements 1",
        "monitor": "monitor --port sim --duration-s 0.7",
    },
    "build": {
        "build": "build --board icebreaker --out build",
        "program": "program build --dry-run",
    },
    "paper": {"paper": "paper --quick --engine model --jobs 1 --out paper"},
}
_ICE40_PREAMBLE = bytes.fromhex("7EAA997E")


class _Parsing(Exception):
    """Carries a parser out of `main`."""


def flags():
    """Each command's arguments, by every spelling; those with no flag by their place."""
    top = _parser([])
    described = {"taus": _arguments(top)}
    return described | {
        f"taus {name}": _arguments(_commands(_parser([name]))[name]) for name in _commands(top)
    }


def make_targets(checkout):
    """Each target, with the variables that its recipe reads."""
    rules = re.findall(r"^([a-z-]+):.*\n((?:\t.*\n)*)", (checkout / "Makefile").read_text(), re.MULTILINE)
    own = ("BIN", "MAKEFILE_LIST")
    return {
        name: dict.fromkeys(each for each in re.findall(r"\$\(([A-Z_]+)\)", recipe) if each not in own)
        for name, recipe in rules
    }


def taus(line, folder):
    """Runs a command line in `folder`, and gives its JSON."""
    with chdir(folder), redirect_stdout(io.StringIO()) as printed:
        status = main([*line.split(), "--json"])
    assert status in (0, 1), f"taus {line} was refused"
    return json.loads(printed.getvalue())


def build(line, folder):
    """As `taus`, with the FPGA tools stood in for: they would take minutes, and shape no key or delay."""

    def tool(command, cwd, **_):
        report = {"utilization": {}, "fmax": {"clk": {"achieved": 99.0, "constraint": 1.0}}}
        Path(cwd, "timing.json").write_text(json.dumps(report))
        for netlist in ("top.json", "trial.json"):
            Path(cwd, netlist).write_text('{"modules": {"top": {"cells": {}}}}')
        if command[-1].startswith("taus."):
            Path(cwd, command[-1]).write_bytes(_ICE40_PREAMBLE)
        return subprocess.CompletedProcess(command, 0, "")

    with mock.patch("subprocess.run", tool), mock.patch.dict(os.environ, TAUS_CACHE=str(folder / "cache")):
        return taus(line, folder)


def outputs(session, folder):
    """Runs a session in `folder`. Gives each command's JSON keys, and its files' keys or columns."""
    (folder / "packet.bin").write_bytes(_PACKET)
    described = {}
    for name, line in SESSIONS[session].items():
        if name == "faded":  # a second of silence, which withdraws the ranges before it
            samples = (folder / "run" / "downlink.sigmf-data").read_bytes()
            (folder / "faded.raw").write_bytes(samples + bytes(4 * 3_200_000))
        printed = (build if name == "build" else taus)(line, folder)
        (folder / f"{name}.json").write_text(json.dumps(printed, indent=2) + "\n")
        files = sorted(path for path in (folder / name).glob("[!.]*") if path.is_file())
        described[name] = {"--json": _shape(printed)} | {
            path.name: _contents(path) for path in files if name != "build" or path.stem in ("build", "taus")
        }
    return described


def _parser(line):
    def stop(parser, *_):
        raise _Parsing(parser)

    try:
        with mock.patch.object(argparse.ArgumentParser, "parse_args", stop):
            main(line)
    except _Parsing as parsing:
        return parsing.args[0]


def _commands(parser):
    return next(each.choices for each in parser._actions if isinstance(each, argparse._SubParsersAction))


def _arguments(parser):
    described, places = {"required": []}, 0
    for action in parser._actions:
        places += not action.option_strings
        spellings = action.option_strings or [f"argument {places}"]
        default = action.default.as_posix() if isinstance(action.default, Path) else action.default
        facts = {"default": repr(default), "values": repr(action.nargs)}
        facts |= {"choices": dict.fromkeys(action.choices)} if action.choices else {}
        facts |= {"repeats": True} if isinstance(action, argparse._AppendAction) else {}
        described |= dict.fromkeys(spellings, facts)
        described["required"] += spellings[:1] * action.required
    return described


def _contents(path):
    if path.suffix == ".csv":
        with path.open(encoding="utf-8", newline="") as file:
            return {column: place for place, column in enumerate(next(csv.reader(file)))}
    return _shape(json.loads(path.read_text("utf-8"))) if path.suffix in (".json", ".sigmf-meta") else None


def _shape(value):
    """JSON's keys, with the type of each value. The items of a list are merged under the key "[]"."""
    if isinstance(value, dict):
        return {key: _shape(item) for key, item in value.items()}
    if isinstance(value, list):
        merged = None
        for item in value:
            merged = _merged(merged, _shape(item))
        return {"[]": merged} if isinstance(merged, dict) else "list"
    return {bool: "boolean", int: "number", float: "number", str: "text"}.get(type(value))


def _merged(first, second):
    if isinstance(first, dict) and isinstance(second, dict):
        return {key: _merged(first.get(key), second.get(key)) for key in first | second}
    return first or second
