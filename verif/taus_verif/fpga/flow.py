"""From a board's top level to a bitstream: synthesis, place and route, timing, packing."""

import hashlib
import json
import os
import re
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from taus_hdl.board.logic import MODULE
from taus_hdl.board.top import Top
from taus_hdl.verilog import to_verilog
from taus_models.errors import InputError

from ..toolchain import ToolError, cache_folder
from . import tools

TOP = "top"
NETLIST = "netlist.v"
_SYNTHESIS_LOG = "synthesis.log"
_SYNTHESIZED = (f"{TOP}.json", NETLIST, _SYNTHESIS_LOG)


@dataclass(frozen=True)
class _Family:
    """A family's commands and files, and nextpnr's names for its logic cells, block RAMs and multipliers.

    The cells of the types in `anchored` are placed first, and the rest around them.
    """

    synthesis: tuple[str, ...]
    constraints: str
    layout: tuple[str, str]
    packer: tuple[str, ...]
    bitstream: str
    cells: dict[str, str]
    anchored: tuple[str, ...] = ()


_SYNTH_ICE40 = f"synth_ice40 -dsp -top {TOP}"
_ICE40_FLIP_FLOPS = ("DFF_?", "DFFE_?P", "DFF_?P?", "DFFE_?P?P", "SDFF_?P?", "SDFFCE_?P?P")
#: A tile's eight cells share one enable and one reset. With rare ones a full chip cannot be placed.
_RARE_CONTROLS_TO_LOGIC = " ".join(
    ["dfflegalize", *(f"-cell $_{kind}_ 0" for kind in _ICE40_FLIP_FLOPS), "-mince 4 -minsrst 6"]
)
#: The payload's buffer and the commands'. Each has one address, and is never read before it is written.
_LARGE_MEMORIES = ("buffer_fields_words", "buffer_ring_words")
_FAMILIES = {
    "ice40": _Family(
        (
            # Block RAMs are scarce, so each of these goes into an SPRAM, which has no first values.
            *(f"delete t:$meminit_v2 r:MEMID=*{name} %i" for name in _LARGE_MEMORIES),
            *(f'setattr -set ram_style "huge" m:*{name}' for name in _LARGE_MEMORIES),
            f"{_SYNTH_ICE40} -run :map_ram",
            # Yosys 0.71 loses a block RAM's initial bits where they share a row with undefined ones.
            "memory_libmap -lib +/ice40/brams.txt -lib +/ice40/spram.txt -no-auto-huge",
            "setundef -zero -params t:$__ICE40_RAM4K_",
            f"{_SYNTH_ICE40} -run map_ram:map_ffs",
            _RARE_CONTROLS_TO_LOGIC,
            f"{_SYNTH_ICE40} -run map_ffs:",
        ),
        "pcf",
        ("--asc", "top.asc"),
        ("icepack",),
        "taus.bin",
        {"luts": "ICESTORM_LC", "rams": "ICESTORM_RAM", "multipliers": "ICESTORM_DSP"},
    ),
    "ecp5": _Family(
        (f"synth_ecp5 -top {TOP}",),
        "lpf",
        ("--textcfg", "top.config"),
        ("ecppack", "--compress"),
        "taus.bit",
        {"luts": "TRELLIS_COMB", "rams": "DP16KD", "multipliers": "MULT18X18D"},
        anchored=("DP16KD", "MULT18X18D"),
    ),
}
BITSTREAMS = {name: family.bitstream for name, family in _FAMILIES.items()}


@dataclass(frozen=True)
class Layout:
    """What place and route reached. `usage` has each kind of cell, and the same with "_available"."""

    fmax_mhz: float
    usage: dict[str, int]
    late_clocks: list[str]


def synthesize(top: Top, folder: Path) -> None:
    """Write the sources, the constraints and the netlist, which is cached for other seeds and sizes."""
    family = _FAMILIES[top.pins.family]
    # Source locations would carry this machine's paths into the netlist's names, and so into the layout.
    plan = top.pins.platform.prepare(top, TOP, emit_src=False)
    constraints = f"{TOP}.{family.constraints}"
    (folder / constraints).write_text(plan.files[constraints])
    script = [
        f"read_verilog {MODULE}.v",
        f"read_rtlil {TOP}.il",
        *family.synthesis[:-1],
        f"{family.synthesis[-1]} -json {TOP}.json",
        "splitnets",
        "opt_clean -purge",
        f"write_verilog -noattr {NETLIST}",
    ]
    sources = {
        f"{MODULE}.v": to_verilog(top.logic, MODULE),
        f"{TOP}.il": plan.files[f"{TOP}.il"],
        f"{TOP}.ys": "\n".join([*script, ""]),
    }
    for name, text in sources.items():
        (folder / name).write_text(text)
    digest = hashlib.sha256(repr((sources, tools.versions(top.pins.family))).encode()).hexdigest()
    kept = cache_folder() / f"netlist-{digest[:20]}.zip"
    with suppress(OSError, zipfile.BadZipFile, zlib.error), zipfile.ZipFile(kept) as archive:
        archive.extractall(folder, _SYNTHESIZED)
        return
    tools.run("yosys", ["-q", "-l", _SYNTHESIS_LOG, f"{TOP}.ys"], folder)
    with suppress(OSError):  # the cache only saves time
        kept.parent.mkdir(parents=True, exist_ok=True)
        partial = kept.with_suffix(f".{os.getpid()}")
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in _SYNTHESIZED:
                archive.write(folder / name, name)
        partial.replace(kept)


def place_and_route(top: Top, folder: Path, seed: int) -> Layout:
    family = _FAMILIES[top.pins.family]
    netlist = folder / f"{TOP}.json"
    if family.anchored:
        trial = folder / "trial.json"
        _nextpnr(top, netlist, seed, ["--no-route", "--write", trial.name])
        _anchor(netlist, trial, family.anchored)
        trial.unlink()
    _nextpnr(top, netlist, seed, [*family.layout, "--report", "timing.json"])
    return read_layout(folder / "timing.json", top.pins.family)


def _anchor(netlist: Path, trial: Path, types: tuple[str, ...]) -> None:
    """Fix each cell of these types in the `netlist` where it stands in the `trial` placement.

    These cells have sites only in a few rows. The placer moves them there at the end, which can leave one
    half the chip away from its registers. If it starts with them in place, the registers gather round them.
    """
    design = json.loads(netlist.read_text("utf-8"))
    (placed,) = json.loads(trial.read_text("utf-8"))["modules"].values()
    for name, cell in design["modules"][TOP]["cells"].items():
        if cell["type"] in types:
            cell["attributes"]["BEL"] = placed["cells"][name]["attributes"]["NEXTPNR_BEL"]
    netlist.write_text(json.dumps(design), "utf-8")


def _nextpnr(top: Top, netlist: Path, seed: int, outputs: list[str]) -> None:
    constraints, folder = _FAMILIES[top.pins.family].constraints, netlist.parent
    arguments = [
        *_device_arguments(top.pins.family, top.pins.platform),
        *("--json", netlist.name, f"--{constraints}", f"{TOP}.{constraints}", *outputs),
        *("--freq", str(top.board.clock_hz / 1e6), "--seed", str(seed)),
        # Timing is judged from the report, which nextpnr would not write on a failure.
        *("--timing-allow-fail", "-q", "-l", "layout.log"),
    ]
    try:
        tools.run(f"nextpnr-{top.pins.family}", arguments, folder)
    except ToolError:
        _refuse_overflow(folder / "layout.log")
        raise


def read_layout(path: Path, family: str) -> Layout:
    """From the report that nextpnr writes."""
    report = json.loads(path.read_text())
    usage: dict[str, int] = {}
    for name, cell in _FAMILIES[family].cells.items():
        count = report["utilization"].get(cell, {"used": 0, "available": 0})
        usage |= {name: count["used"], f"{name}_available": count["available"]}
    clocks = sorted(report["fmax"].values(), key=lambda clock: clock["constraint"])
    late = [
        f"{clock['achieved']:.2f} MHz where {clock['constraint']:.2f} MHz is needed"
        for clock in clocks
        if clock["achieved"] < clock["constraint"]
    ]
    return Layout(round(clocks[-1]["achieved"], 2), usage, late)


def pack(top: Top, folder: Path) -> str:
    """Write the bitstream, and give its name."""
    family = _FAMILIES[top.pins.family]
    tools.run(family.packer[0], [*family.packer[1:], family.layout[1], family.bitstream], folder)
    return family.bitstream


def _device_arguments(family: str, platform: Any) -> list[str]:
    try:
        device = platform._nextpnr_device_options[platform.device]
        if family == "ecp5":
            package = platform._nextpnr_package_options[platform.package].upper()
            return [device, "--package", package, "--speed", str(platform.speed)]
    except KeyError:
        raise InputError(
            f"nextpnr does not know the {platform.device} in the package {platform.package}: "
            "check device and package in the board file"
        ) from None
    return [
        device,
        "--package",
        platform.package.lower() + platform._nextpnr_package_options.get(platform.device, ""),
    ]


def _refuse_overflow(log: Path) -> None:
    text = log.read_text(errors="replace") if log.exists() else ""
    for cell, used, available in re.findall(r"(\w+): +(\d+)/ *(\d+) +\d+%", text):
        if int(used) > int(available):
            raise InputError(
                f"the image needs {used} {cell} cells and the FPGA has {available}: "
                "leave out build options or the self-test, or lower max_frame_bytes"
            ) from None
