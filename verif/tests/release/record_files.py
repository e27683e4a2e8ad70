"""Keeps the files that a user of a release would have stored."""

import lzma
import shutil
from dataclasses import asdict

from taus_models.settings.loading import built_in_scenarios, load_scenario

from .command_line import outputs, taus
from .hardware import EXPORTS, export

_KEPT = {
    "sim": ("scenario.toml",),
    "run": ("downlink.sigmf-meta", "downlink.sigmf-data"),
    "ground": ("ranges.csv", "frames.bin", "packets.bin"),
    "short": ("uplink.sigmf-meta", "uplink.sigmf-data"),
    "short-run": ("downlink.sigmf-data",),
    "build": ("build.json", "taus.bin"),
    **dict.fromkeys(EXPORTS, ("settings.csv", "example.py")),
}
_PACKED = (".sigmf-data", ".bin")


def record_files(folder, work):
    """Writes the files to `folder`, and gives the values that each scenario holds."""
    for session in ("sim", "files", "build"):
        outputs(session, work)
    for bus in EXPORTS:
        export(bus, work)
    taus("uplink sim/scenario.toml --set duration_s=0.002 --out short", work)
    taus("run short/uplink.sigmf-meta --scenario sim/scenario.toml --engine model --out short-run", work)
    shutil.rmtree(folder, ignore_errors=True)
    for inner, names in _KEPT.items():
        (folder / inner).mkdir(parents=True)
        for name in names:
            content = (work / inner / name).read_bytes()
            if name.endswith(_PACKED):
                name, content = f"{name}.xz", lzma.compress(content, preset=9 | lzma.PRESET_EXTREME)
            (folder / inner / name).write_bytes(content)
    shutil.copy(work / "uplink.json", folder)
    scenarios = {name: load_scenario(name) for name in built_in_scenarios()}
    scenarios["sim/scenario.toml"] = load_scenario(work / "sim" / "scenario.toml")
    return {name: asdict(scenario) for name, scenario in scenarios.items()}
