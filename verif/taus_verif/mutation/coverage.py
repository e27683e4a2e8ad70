"""Counts the lines of Verilog, and the control program's instructions and branches, that the benches run.

A point of the Verilog is a block of lines or one arm of a choice, as Verilator counts them. Each design
counts only its own bench, and leaves out the submodules that have a bench of their own.
"""

import os
import re
import tempfile
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from taus_hdl.sequencer.isa import Op

from ..benches.control.program import PROGRAMS, ProgramBench
from ..campaigns.markdown import section, table
from ..campaigns.statistics import percent
from ..campaigns.system.program import Campaign, Complete, Report, launch
from ..campaigns.system.run import Run
from .mutants import lines_of
from .program_mutants import descriptions
from .subjects import GATEWARE, add_subjects, chosen, groups, plain_benches, verdict_on

#: A line of Verilator's file: keys and values between control characters, then the count. The source
#: must be a .v file: the name `mailbox` makes Verilator add the points of its own SystemVerilog package.
_POINT = re.compile(r"^C '\x01f\x02[^\x01]*\.v\x01l\x02(\d+)\x01.*' (\d+)$", re.MULTILINE)
_SHOWN_CHARACTERS = 150
_BRANCHES = (Op.JUMP_IF_NEGATIVE, Op.JUMP_UNLESS_NEGATIVE, Op.JUMP_IF_BUSY)
_HEADINGS = ("Subject", "Points (n)", "Reached", "Reached, % (95 % interval)")
_ENGINES = {
    "Gateware": "Line points are Verilator's, in the Verilog of each block under its own bench.",
    "Control program": "Instructions and branches were counted on the instruction-level interpreter.",
}
_INTERVAL = (
    "Every point is counted, so the interval, which is binomial, only shows what the size of n allows."
)


@dataclass(frozen=True)
class Points:
    """How many there are of one kind, and where those are that were `missed`."""

    total: int
    missed: list[str]


@dataclass(frozen=True)
class Coverage:
    kinds: dict[str, Points]


@dataclass(frozen=True)
class BlockCoverage(Run[Coverage]):
    measure = "block coverage"
    apart = True
    block: str

    def perform(self) -> Coverage:
        plain_benches()
        bench = GATEWARE[self.block]
        with tempfile.TemporaryDirectory(prefix="taus-coverage-") as folder:
            os.environ["TAUS_COVERAGE"] = folder
            bench.run()
            (file,) = Path(folder).iterdir()
            points = [(int(line), int(count)) for line, count in _POINT.findall(file.read_text())]
        lines = bench.design().verilog.splitlines()
        foreign = lines_of(lines, bench.inner)
        own = [(lines[line - 1].strip(), count) for line, count in points if line not in foreign]
        missed = [f"a branch of `{text[:_SHOWN_CHARACTERS]}`" for text, count in own if not count]
        return Coverage({"line points": Points(len(own), missed)})


@dataclass(frozen=True)
class ProgramCoverage(Run[Coverage]):
    """A conditional jump is two branches: it jumps, or it goes on."""

    measure = "program coverage"
    program: str

    def perform(self) -> Coverage:
        bench = ProgramBench(PROGRAMS[self.program])
        bench.check()
        described = descriptions(bench.image)
        jumps = [at for at, line in enumerate(bench.image.lines) if line.op in _BRANCHES]
        unrun = [text for at, text in enumerate(described) if not bench.ways[at].any()]
        untaken = [
            f"{described[at]}, never {way}"
            for at in jumps
            for way, count in zip(("goes on", "jumps"), bench.ways[at], strict=True)
            if not count
        ]
        return Coverage(
            {"instructions": Points(len(described), unrun), "branches": Points(2 * len(jumps), untaken)}
        )


def report(found: dict[str, Coverage]) -> Report:
    """`found` is by the name of a block or a program."""
    counts, grouped = {}, groups(found)
    for label, names in grouped.items():
        for kind in found[names[0]].kinds:
            points = [found[name].kinds[kind] for name in names]
            total = sum(each.total for each in points)
            counts[f"{label}, {kind}"] = total - sum(len(each.missed) for each in points), total
    rows = [[label, f"{n:,}", f"{reached:,}", percent(reached, n)] for label, (reached, n) in counts.items()]
    judged, passed = verdict_on(counts)
    engines = [sentence for label, sentence in _ENGINES.items() if label in grouped]
    missed = [
        f"- `{name}`: {place}"
        for name, coverage in found.items()
        for points in coverage.kinds.values()
        for place in points.missed
    ]
    sections = (
        section(
            "Coverage under the benches", table(_HEADINGS, rows), " ".join([*engines, _INTERVAL, judged])
        ),
        section("Points that the benches never reach", "\n".join(missed) or "Every point was reached."),
    )
    return Report("\n\n".join(sections), passed)


def _conduct(arguments: Namespace, complete: Complete) -> Report:
    blocks, programs = chosen(arguments)
    runs: dict[str, Run[Coverage]] = {name: BlockCoverage(name) for name in blocks}
    runs |= {name: ProgramCoverage(name) for name in programs}
    store = complete(runs.values())
    return report({name: store.values(run) for name, run in runs.items()})


CAMPAIGN = Campaign("coverage", __doc__, _conduct, add_subjects)

if __name__ == "__main__":
    launch(__spec__)
