"""The one harness that builds a design and runs a cocotb bench on it. `benches.kit` is the bench's side.

The environment chooses how, for every bench at once:

    TAUS_SIMULATOR   verilator (the default) or icarus, which also sees X
    TAUS_SEED        the seed of all random stimulus; 1 by default
    TAUS_WAVES       a folder that gets a VCD file for each run
    TAUS_COVERAGE    a folder that gets Verilator's line counts for each run
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import cocotb_tools.config
import find_libpython

from .simulators import Design, simulator_command

__all__ = ["BenchError", "Design", "run_bench"]

_LOG_LINES = 60


class BenchError(AssertionError):
    """A bench failed, ran no test, or did not end."""


def run_bench(
    design: Design,
    module: str,
    parameters: Mapping[str, Any] | None = None,
    *,
    tests: Sequence[str] = (),
    plusargs: Sequence[str] = (),
    timeout_s: float = 900,
) -> dict[str, float]:
    """Run the cocotb tests of `module`, or those named, up to the first that fails. Give each one's seconds.

    `module` is a dotted name or the path of a Python file. It gets `parameters`, which JSON must be able to
    hold, from `kit.parameters()`. Each run has a folder of its own, so any number can go at once.
    """
    paths = list(sys.path)
    if module.endswith(".py"):
        paths, module = [str(Path(module).resolve().parent), *paths], Path(module).stem
    seed = os.environ.get("TAUS_SEED") or "1"
    waves, coverage = (_folder(name) for name in ("TAUS_WAVES", "TAUS_COVERAGE"))
    command = simulator_command(design, os.environ.get("TAUS_SIMULATOR") or "verilator", waves, coverage)
    variables = {
        "GPI_USERS": f"{find_libpython.find_libpython()};{cocotb_tools.config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(paths),
        "COCOTB_TOPLEVEL": design.top,
        "COCOTB_TEST_MODULES": module,
        "COCOTB_TEST_FILTER": rf"\.({'|'.join(map(re.escape, tests))})(/|$)" if tests else "",
        "COCOTB_RANDOM_SEED": seed,
        "COCOTB_MAX_FAILURES": "1",
        "COCOTB_RESULTS_FILE": "results.xml",
        "COCOTB_ANSI_OUTPUT": "0",
        # Left alone, cocotb recompiles every module that a bench imports, numpy and numba too.
        "COCOTB_REWRITE_ASSERTION_FILES": f"{module.rpartition('.')[2]}.py",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "TAUS_BENCH": json.dumps({"inputs": design.inputs, "parameters": parameters or {}}),
    }
    with tempfile.TemporaryDirectory(prefix="taus-bench-") as work:
        folder = Path(work)
        log = _simulate([*command, *plusargs], folder, variables, timeout_s)
        name = "-".join([design.top, module.rpartition(".")[2], *tests])
        _keep(folder / "dump.vcd", waves, f"{name}.vcd")
        _keep(folder / "coverage.dat", coverage, f"{name}-{folder.name}.dat")
        seconds, failed = _results(folder / "results.xml")
    missing = [test for test in tests if not any(ran.partition("/")[0] == test for ran in seconds)]
    if failed or missing or not seconds:
        verdict = f"failed {failed[0]}" if failed else f"did not run {', '.join(missing) or 'any test'}"
        tail = "\n".join(log.partition("Regression stopped")[0].splitlines()[-_LOG_LINES:])
        raise BenchError(f"{module} on {design.top}, with TAUS_SEED={seed}, {verdict}:\n{tail}")
    return seconds


def _folder(variable: str) -> Path | None:
    return Path(os.environ[variable]).resolve() if os.environ.get(variable) else None


def _simulate(command: Sequence[str], folder: Path, variables: Mapping[str, str], timeout_s: float) -> str:
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env={**os.environ, **variables},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=timeout_s,
        )
    except subprocess.TimeoutExpired:
        raise BenchError(f"{variables['COCOTB_TEST_MODULES']} did not end in {timeout_s:g} s") from None
    return done.stdout


def _keep(file: Path, folder: Path | None, name: str) -> None:
    if folder and file.exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(file.read_bytes())


def _results(file: Path) -> tuple[dict[str, float], list[str]]:
    """The tests that ran, and those that failed. A simulator's exit status tells neither."""
    cases = ElementTree.parse(file).iter("testcase") if file.exists() else ()
    ran = {case.attrib["name"]: case for case in cases if case.find("skipped") is None}
    failed = [name for name, case in ran.items() if any(item.tag in ("failure", "error") for item in case)]
    return {name: float(case.get("time", 0)) for name, case in ran.items()}, failed
