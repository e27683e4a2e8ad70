"""Records what a release offers, by running that release's own code.

    python -m verif.tests.release.record CHECKOUT [PART ...]

The records go to the folder `recorded/COMMIT` beside this file, where the tests find them.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

from .records import RECORDED

_SOURCES = ("hdl", "models", "verif", "cli", "constraints")
_PARTS = ("passes",)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path, help="an unchanged checkout of the release")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(_PARTS)}; by default all")
    arguments = parser.parse_args()
    checkout, parts = arguments.checkout.resolve(), arguments.parts or _PARTS
    if unknown := set(parts) - set(_PARTS):
        parser.error(f"there is no part {', '.join(unknown)}: choose from {', '.join(_PARTS)}")
    if not all((checkout / name).exists() for name in (".git", *_SOURCES)):
        parser.error(f"{checkout} is not a git checkout of taus: clone the release there")
    if _git(checkout, "status", "--porcelain"):
        parser.error(f"{checkout} has changes that are not committed: record a clean checkout")
    sys.path[:0] = [str(checkout / name) for name in _SOURCES]
    _record(RECORDED / _git(checkout, "rev-parse", "--short=7", "HEAD"), parts)


def _record(folder, parts):
    # These import taus, which must come from the release's checkout.
    from .record_passes import record_passes

    folder.mkdir(parents=True, exist_ok=True)
    if "passes" in parts:
        _write(folder / "passes.json", record_passes())


def _write(path, records):
    """One line for each part of each record, which keeps the file short and its changes readable."""
    entries = (
        f"{json.dumps(name)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
        + "\n}"
        for name, record in records.items()
    )
    path.write_text("{\n" + ",\n".join(entries) + "\n}\n")


def _git(checkout, *words):
    return subprocess.check_output(["git", "-C", checkout, *words], text=True).strip()


if __name__ == "__main__":
    main()
