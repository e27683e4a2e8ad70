"""Plants faults in the gateware and the control program, and counts those that the benches catch.

Each block gets a share of the gateware's faults in proportion to its size, and its own bench must catch them.
A fault that is not caught counts as missed, unless it is proved to change no output.
"""

import tempfile
from argparse import ArgumentParser, Namespace
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from ..benches.catalogue import Bench
from ..benches.control.program import PROGRAMS, ProgramBench
from ..campaigns.markdown import section, table
from ..campaigns.statistics import percent
from ..campaigns.system.options import count_to
from ..campaigns.system.program import Campaign, Complete, Report, launch
from ..campaigns.system.run import Run
from ..harness import BenchError, Design
from .dead_bits import DeadBits
from .mutants import Mutant, Netlist
from .program_mutants import choose, descriptions
from .subjects import GATEWARE, add_subjects, chosen, groups, plain_benches, verdict_on

Verdict: TypeAlias = Literal["caught", "harmless", "missed"]

#: A netlist's selector has 16 bits.
_MOST_FAULTS = 50_000
_HEADINGS = (
    "Subject",
    "Faults planted",
    "Proved harmless",
    "Counted (n)",
    "Caught",
    "Caught, % (95 % interval)",
)
_ENGINES = {
    "Gateware": "The gateware's faults were simulated in its Verilog, each under the bench of its own block.",
    "Control program": "The control program's faults were run on the instruction-level interpreter.",
}


@dataclass(frozen=True)
class Fault:
    description: str
    verdict: Verdict


@dataclass(frozen=True)
class Outcome:
    faults: list[Fault]


@dataclass(frozen=True)
class Size:
    cells: int


def verdict(bench: Bench, netlist: Netlist, design: Design, mutant: Mutant) -> Verdict:
    try:
        bench.run(design, (mutant.plusarg,))
    except BenchError:
        return "caught"
    return "harmless" if netlist.is_harmless(mutant) else "missed"


@dataclass(frozen=True)
class Sizing(Run[Size]):
    """Counts the cells of a block that can take a fault."""

    measure = "cells"
    apart = True
    block: str

    def perform(self) -> Size:
        bench = GATEWARE[self.block]
        with tempfile.TemporaryDirectory(prefix="taus-mutate-") as work:
            return Size(Netlist(bench.design(), bench.inner, Path(work)).size)


@dataclass(frozen=True)
class BlockFaults(Run[Outcome]):
    measure = "block faults"
    apart = True
    block: str
    count: int
    seed: int

    @property
    def cost(self) -> float:
        return self.count

    def perform(self) -> Outcome:
        plain_benches()
        bench = GATEWARE[self.block]
        with tempfile.TemporaryDirectory(prefix="taus-mutate-") as work:
            netlist = Netlist(bench.design(), bench.inner, Path(work))
            mutants = netlist.choose(self.count, self.seed)
            design = netlist.with_all(mutants)
            bench.run(design)  # with no fault it must pass, or every fault would seem caught
            return Outcome(
                [Fault(each.description, verdict(bench, netlist, design, each)) for each in mutants]
            )


@dataclass(frozen=True)
class ProgramFaults(Run[Outcome]):
    measure = "program faults"
    program: str
    count: int
    seed: int

    def perform(self) -> Outcome:
        options = PROGRAMS[self.program]
        bench = ProgramBench(options)
        bench.check()  # as for a block
        image, faults = bench.image, []
        dead, described = DeadBits(image), descriptions(image)
        for flip in choose(image, options, self.count, self.seed):
            code, data = flip.planted(image)
            # The proof goes first, so that a change to a dead variable does not count as a catch.
            result: Verdict = "harmless"
            if flip.constant or not dead.is_harmless(flip.address, code[flip.address]):
                result = "caught" if bench.failure(code, data) else "missed"
            place = f"the constant at address {flip.address}" if flip.constant else described[flip.address]
            faults.append(Fault(f"bit {flip.bit} inverted in {place}", result))
        return Outcome(faults)


def report(outcomes: dict[str, Outcome], seed: int) -> Report:
    """`outcomes` is by the name of a block or a program."""
    rows, counts = [], {}
    for label, names in groups(outcomes).items():
        found = Counter(fault.verdict for name in names for fault in outcomes[name].faults)
        caught, counted = counts[label] = found["caught"], found["caught"] + found["missed"]
        numbers = found.total(), found["harmless"], counted, caught
        rows.append([label, *(f"{number:,}" for number in numbers), percent(caught, counted)])
    judged, passed = verdict_on(counts)
    engines = [sentence for label, sentence in _ENGINES.items() if label in counts]
    note = " ".join([f"The faults were chosen with seed {seed}.", *engines, judged])
    missed = [
        f"- `{name}`: {fault.description}"
        for name, outcome in outcomes.items()
        for fault in outcome.faults
        if fault.verdict == "missed"
    ]
    sections = (
        section("Planted faults that the benches catch", table(_HEADINGS, rows), note),
        section("Planted faults that the benches miss", "\n".join(missed) or "None was missed."),
    )
    return Report("\n\n".join(sections), passed)


def _add_arguments(parser: ArgumentParser) -> None:
    add_subjects(parser)
    for flag, default, text in (
        ("--faults", 300, "about how many faults to plant in the gateware"),
        ("--program-faults", 1000, "how many faults to plant in each control program"),
    ):
        parser.add_argument(
            flag,
            type=count_to(_MOST_FAULTS),
            default=default,
            metavar="N",
            help=f"{text} (default: {default})",
        )
    parser.add_argument("--seed", type=int, default=1, help="chooses the faults (default: %(default)s)")


def _conduct(arguments: Namespace, complete: Complete) -> Report:
    blocks, programs = chosen(arguments)
    store = complete(map(Sizing, blocks))
    cells = {name: store.values(Sizing(name)).cells for name in blocks}
    runs: dict[str, Run[Outcome]] = {
        name: BlockFaults(name, max(round(arguments.faults * size / sum(cells.values())), 1), arguments.seed)
        for name, size in cells.items()
    }
    runs |= {name: ProgramFaults(name, arguments.program_faults, arguments.seed) for name in programs}
    store = complete(runs.values())
    return report({name: store.values(run) for name, run in runs.items()}, arguments.seed)


CAMPAIGN = Campaign("mutate", __doc__, _conduct, _add_arguments)

if __name__ == "__main__":
    launch(__spec__)
