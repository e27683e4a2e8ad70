import gc
import os
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

import pytest

from taus_verif.campaigns import markdown

SHARED = Path(__file__).resolve().parents[3] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Real recordings and spacecraft data, beside the checkout. Check values never come from here."""
    if not SHARED.is_dir():
        pytest.skip("it needs real recordings or spacecraft data, and their folder ../shared is absent")
    return SHARED


def _publish(text):
    print(f"\n{text}")
    if path := os.environ.get("TAUS_EVIDENCE"):
        with open(path, "a", encoding="utf-8") as file:
            file.write(f"{text}\n\n")


@pytest.fixture(scope="session")
def publish():
    """Prints a section of measured figures, and hands it to `make evidence` if that is running."""
    return _publish


@pytest.fixture(scope="session")
def publish_row():
    """Adds a row, as its cells by their headings, to a table that is published after the last test."""
    tables = {}
    yield lambda title, cells, *remarks: tables.setdefault((title, tuple(cells), remarks), []).append(cells)
    for (title, headings, remarks), rows in tables.items():
        _publish(markdown.section(title, markdown.table(headings, map(dict.values, rows)), *remarks))


def pytest_configure():
    # The workers of xdist inherit this. They fill the cores, so more threads would only wait.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_modifyitems(items):
    # A property travels with the test's report, also from a worker of xdist.
    for place, item in enumerate(items):
        if mark := item.get_closest_marker("counted"):
            item.user_properties.append(("counted", (place, *mark.args)))


def pytest_collection_finish():
    # The modules and the thousands of tests live to the end, so the garbage collector need not scan them.
    gc.freeze()


def pytest_terminal_summary(terminalreporter, config):
    """`pytest -m counted` publishes how many tests of each kind there are, and how many passed."""
    if config.option.markexpr != "counted" or hasattr(config, "workerinput"):
        return
    cases, passed = defaultdict(set), Counter()
    for outcome in ("passed", "failed", "error", "skipped"):
        for report in terminalreporter.getreports(outcome):
            if counted := dict(getattr(report, "user_properties", ())).get("counted"):
                place, label = counted
                cases[label].add(place)
                passed[label] += outcome == "passed"
    rows = [
        [label, len(cases[label]), passed[label]]
        for label in sorted(cases, key=lambda each: min(cases[each]))
    ]
    _publish(
        markdown.section("Benches, proofs and releases", markdown.table(("check", "cases", "passed"), rows))
    )


@pytest.fixture
def run_example(tmp_path_factory):
    """Runs `example.py` in a copy of a folder that `taus verilog` wrote, with more environment variables."""

    def run(folder, **variables):
        copy = shutil.copytree(folder, tmp_path_factory.mktemp("example") / "core")
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
        return subprocess.run(
            [sys.executable, "example.py"],
            cwd=copy,
            env=inherited | variables,
            capture_output=True,
            text=True,
        )

    return run
