"""`make upsets`: flips one flip-flop or memory bit at a time in the running Verilog."""

import ctypes
import re
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from taus_models.core.configure import Configuration
from taus_models.core.options import BuildOptions
from taus_models.core.registers import REGISTERS
from taus_models.scenario.loading import load_scenario
from taus_models.transponder import Samples, Trace

from ..campaigns import markdown
from ..campaigns.statistics import share
from ..campaigns.system.options import count_to
from ..campaigns.system.program import Campaign, Complete, Report, launch
from ..compiled import CompiledTransponder
from ..compiled.build import build_library
from ..compiled.transponder import TOP, core_verilog, harness_source
from .catalogue import Interrupted
from .engines import Flippable
from .trial import Plan, Trials, Verdict

WRONG_SHARE_LIMIT = 0.01
_FAULTS = REGISTERS["faults"]
_ALARMS = ("corrupt", "upset", "overrun")
_PASS_UPSETS = 150
_MAX_UPSETS = 1_000_000
_HUNG = "no more ranges, not flagged"

#: Every block is at work but the phase modulator. The rates are the lowest that keep two epochs a second.
_KEYS = {
    "duration_s": 60,
    "uplink.pr_n0_dbhz": 55,
    "transponder.sample_rate_hz": 6.4e6,
    "transponder.chip_loop_bw_hz": 10,
    "transponder.carrier_loop_bw_hz": 100,
    "downlink.symbol_rate_hz": 400e3,
    "downlink.pt_n0_dbhz": 95,
    "downlink.coding": "concatenated",
    "downlink.frame_bytes": 223,
    "downlink.defer_frames": 2,
    "geometry.range_rate_m_s": 2000,
}

_DECLARATION = re.compile(r"^  (?:\(\*.*\*\) )?reg (?:\[(\d+):0\] )?(\w+)(?: \[0:(\d+)\])?;$", re.MULTILINE)
_FLIP = """
extern "C" void taus_flip(Harness* harness, uint32_t store, uint32_t word, uint32_t bit) {
    Vtaus_core& core = harness->core;
    core.flip_store = store;
    core.flip_word = word;
    core.flip_bit = bit;
    for (const int level : {0, 1, 0}) {
        core.flip = level;
        core.eval();
    }
}
"""


@dataclass(frozen=True)
class Store:
    """A register, or with `words` a memory."""

    name: str
    width: int
    words: int


@cache
def stores() -> list[Store]:
    found = _DECLARATION.findall(core_verilog(BuildOptions()))
    return [Store(name, int(top or 0) + 1, int(last) + 1 if last else 0) for top, name, last in found]


def flippable_library() -> Path:
    """The core's Verilog as it is, with more ports and a process that inverts the bit that they name."""
    cases = []
    for number, store in enumerate(stores()):
        bit = store.name + "[flip_word]" * (store.words > 0) + "[flip_bit]" * (store.width > 1)
        cases.append(f"{number}: {bit} <= ~{bit};")
    ports = "input wire flip, input wire [15:0] flip_store, flip_word, flip_bit,"
    process = "\n".join(["always @(posedge flip) case (flip_store)", *cases, "endcase", "endmodule"])
    source = core_verilog(BuildOptions()).replace("input wire clk,", f"{ports} input wire clk,")
    sources = {f"{TOP}.v": source.replace("endmodule", process), "harness.cpp": harness_source() + _FLIP}
    return build_library(TOP, sources, ["-Wno-MULTIDRIVEN"])


class _FlippableTransponder(CompiledTransponder):
    def __init__(self, configuration: Configuration) -> None:
        super().__init__(configuration, flippable_library())

    def flip(self, store: int, word: int, bit: int) -> None:
        self._library.taus_flip(ctypes.c_void_p(self._harness), store, word, bit)


class Upset(Interrupted[Flippable]):
    """A host reads `faults` a hundred times a second, and sets the core again if it says corrupt."""

    def __init__(self, name: str, word: int, bit: int) -> None:
        number, store = next(each for each in enumerate(stores()) if each[1].name == name)
        self.kind = "memory bit" if store.words else "flip-flop"
        self.detail = name + f"[{word}]" * (store.words > 0) + f"[{bit}]"
        self._where = number, word, bit
        self._flagged: set[str] = set()

    def interrupt(self, engine: Flippable) -> None:
        engine.flip(*self._where)

    def process(self, engine: Flippable, samples: Samples, first: int) -> Trace:
        trace = super().process(engine, samples, first)
        faults = _FAULTS.unpack(engine.read_word(_FAULTS.address))
        self._flagged |= {name for name in _ALARMS if faults[name]}
        if faults["corrupt"]:
            engine.write_word(_FAULTS.address, _FAULTS.pack({"corrupt": 1}))
            engine.start(self.link.configuration)
        return trace

    def notes(self) -> tuple[str, ...]:
        return tuple(sorted(self._flagged))


def draw(random: np.random.Generator, count: int) -> list[Upset]:
    """Flip-flops and memory bits in turn, each drawn evenly from all of its kind."""
    upsets = []
    for n in range(count):
        pool = [store for store in stores() if (store.words > 0) == (n % 2 == 1)]
        bits = np.array([store.width * max(store.words, 1) for store in pool])
        store = pool[random.choice(len(pool), p=bits / bits.sum())]
        upsets.append(
            Upset(store.name, int(random.integers(max(store.words, 1))), int(random.integers(store.width)))
        )
    return upsets


def upset_pass(seed: int, upsets: Sequence[Upset]) -> Trials[Flippable]:
    """Odd seeds measure η, and even ones the code phase."""
    keys = _KEYS | {"seed": seed, "transponder.measurement": "eta" if seed % 2 else "code-phase"}
    plan = Plan(load_scenario("paper", keys), 6 if seed % 2 else 2, calm_s=0.55, watch_s=1.3, patience_s=5)
    return Trials(plan, _FlippableTransponder, upsets)


def outcome(verdict: Verdict) -> str:
    if verdict.wrong:
        return "a wrong range"
    if verdict.recovery_s is None:
        return "no more ranges, flagged" if verdict.notes else _HUNG
    if verdict.notes:
        return "flagged, and ranged again"
    return "ranged again" if verdict.disturbed or verdict.withdrawn else "no effect on ranges"


def plan(count: int) -> list[Trials[Flippable]]:
    """The passes that share `count` upsets."""
    upsets = draw(np.random.default_rng(1), count)
    firsts = range(0, count, _PASS_UPSETS)
    return [upset_pass(seed, upsets[n : n + _PASS_UPSETS]) for seed, n in enumerate(firsts, 1)]


def _conduct(arguments: Namespace, complete: Complete) -> Report:
    passes = plan(arguments.count)
    store = complete(passes)
    verdicts = [verdict for run in passes for verdict in store.values(run)]
    counts = Counter((outcome(verdict), verdict.kind) for verdict in verdicts)
    outcomes = sorted({name for name, _ in counts})
    rows = [[name, counts[name, "flip-flop"], counts[name, "memory bit"]] for name in outcomes]
    lines = [markdown.table(("outcome", "flip-flops", "memory bits"), rows)]
    lines += [
        f"{outcome(verdict)}: {verdict.detail}, worst {verdict.worst_ns:.1f} ns"
        for verdict in verdicts
        if verdict.wrong or verdict.recovery_s is None
    ]
    wrong = sum(verdict.wrong > 0 for verdict in verdicts)
    interval = " to ".join(f"{end:.2%}" for end in share(wrong, len(verdicts)).interval or ())
    rate = wrong / len(verdicts)
    lines += ["", f"Wrong ranges: {wrong} of {len(verdicts)} upsets, {rate:.2%} (95 %: {interval})."]
    return Report("\n".join(lines), _HUNG not in outcomes and rate < WRONG_SHARE_LIMIT)


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--count", type=count_to(_MAX_UPSETS), default=600, help="upsets (default: %(default)s)"
    )


CAMPAIGN = Campaign("upsets", __doc__, _conduct, _add_arguments)

if __name__ == "__main__":
    launch(__spec__)
