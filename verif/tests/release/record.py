"""Records what a release offers, by running that release's own code.

    python -m verif.tests.release.record CHECKOUT [PART ...]

The records go to the folder `recorded/COMMIT` beside this file, where the tests find them.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from .records import RECORDED, recorded

_SOURCES = ("hdl", "models", "verif", "cli", "constraints")
_PARTS = ("names", "flags", "outputs", "paper", "hardware", "files", "passes", "settings")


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
    folder = RECORDED / _git(checkout, "rev-parse", "--short=7", "HEAD")
    folder.mkdir(parents=True, exist_ok=True)
    for part in parts:
        with tempfile.TemporaryDirectory(prefix="taus-record-") as work:
            _write(folder / f"{part}.json", _record(part, checkout, folder, Path(work)))


def _record(part, checkout, folder, work):
    # These import taus, which must come from the release's checkout.
    from taus_hdl import BuildOptions

    from . import command_line, hardware, python_api
    from .record_files import record_files
    from .record_passes import record_passes, record_settings

    match part:
        case "names":
            return {
                "names": python_api.names(checkout),
                "exports": python_api.exports(checkout),
                "objects": python_api.objects(),
            }
        case "flags":
            return command_line.flags() | {"make": command_line.make_targets(checkout)}
        case "outputs":
            sessions = [name for name in command_line.SESSIONS if name != "paper"]
            return {name: command_line.outputs(name, work) for name in sessions}
        case "paper":
            return command_line.outputs("paper", work)
        case "hardware":
            features = BuildOptions().features
            return {
                "amaranth": hardware.amaranth_ports(),
                **{bus: hardware.exported_names(hardware.export(bus, work)) for bus in hardware.EXPORTS},
                "registers": hardware.registers(),
                "core delays": {"features": features, "samples": hardware.core_delays(features)},
                "board delays": hardware.board_delays(work),
                "uart": hardware.driver_exchange(),
            }
        case "files":
            return record_files(folder / "files", work)
        case "passes":
            return record_passes()
        case "settings":
            return record_settings(recorded(folder, "passes"))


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
