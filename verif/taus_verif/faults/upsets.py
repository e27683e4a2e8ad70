"""`make upsets`: flips one flip-flop or memory bit at a time in the running Verilog."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import astuple

import numpy as np

from taus_models.scenario.loading import load_scenario

from ..campaigns import markdown
from ..campaigns.statistics import percent
from ..campaigns.system.options import count_to
from ..campaigns.system.program import Campaign, Complete, Report, launch
from .flipping import store_number, stores
from .survey import InUse, Survey
from .trial import CHUNK_SAMPLES, CHUNKS_AHEAD, Plan
from .upset_pass import Upset, Upsets, UpsetVerdict

_PASS_UPSETS = 50
_MAX_UPSETS = 1_000_000

#: The rates are the lowest that keep two epochs a second, and the range lets a command be answered at once.
_KEYS = {
    "duration_s": 60,
    "uplink.pr_n0_dbhz": 55,
    "uplink.command_index_rad": 0.5,
    "uplink.command_rate_hz": 4000,
    "transponder.commands": True,
    "transponder.sample_rate_hz": 6.4e6,
    "transponder.chip_loop_bw_hz": 10,
    "transponder.carrier_loop_bw_hz": 100,
    "downlink.symbol_rate_hz": 400e3,
    "downlink.pt_n0_dbhz": 95,
    "downlink.coding": "concatenated",
    "downlink.frame_bytes": 223,
    "downlink.defer_frames": 2,
    "geometry.range_m": 2e6,
    "geometry.range_rate_m_s": 2000,
}
#: By the measurement that each makes: the link's seed, and the seconds that it runs before any flip.
_LINKS = {"eta": (1, 6), "code-phase": (2, 2)}

#: An upset is counted under the first outcome that applies to it. These fail the campaign.
FAILURES = (
    "a wrong range",
    "a wrong command, with a good CRC",
    "ranges stopped",
    "register bus stopped",
    "commands stopped",
    "payload stopped",
)
#: These are listed one by one, but the campaign passes.
FINDINGS = ("a damaged command, which the reader's CRC check rejects",)
OUTCOMES = (
    *FAILURES,
    *FINDINGS,
    "flagged in `faults`, and recovered",
    "ranging disturbed, and recovered",
    "only packets or commands lost or damaged",
    "no effect",
)


def link_plan(measurement: str) -> Plan:
    seed, warm_s = _LINKS[measurement]
    scenario = load_scenario("paper", _KEYS | {"seed": seed, "transponder.measurement": measurement})
    return Plan(scenario, warm_s, calm_s=0.55, watch_s=1.3, patience_s=5)


def draw(random: np.random.Generator, plan: Plan, in_use: InUse, count: int) -> list[Upset]:
    """Flip-flops and memory bits in turn, each drawn evenly from those in use, at any time in an epoch."""
    end_s = plan.warm_s + plan.calm_s
    registers = [(name, 0, end_s) for name in in_use.registers]
    words = [(name, word, read_s) for name, reads in in_use.words.items() for word, read_s in reads]
    # A trial begins some chunks after it is due, and must begin before its word's last read.
    lead_s = (CHUNKS_AHEAD + 3) * CHUNK_SAMPLES / plan.scenario.transponder.sample_rate_hz
    upsets = []
    for number in range(count):
        pool = words if number % 2 else registers
        widths = np.array([stores()[store_number(name)].width for name, _, _ in pool])
        chosen = random.choice(len(pool), p=widths / widths.sum())
        name, word, latest_s = pool[chosen]
        start_s = round(float(random.uniform(plan.warm_s, latest_s)) - lead_s, 3)
        upsets.append(Upset(name, word, int(random.integers(widths[chosen])), start_s))
    return upsets


def plan(count: int, in_use: Mapping[str, InUse]) -> list[Upsets]:
    """The passes that share `count` upsets. They take the links in turn."""
    passes = []
    for number, first in enumerate(range(0, count, _PASS_UPSETS)):
        measurement = list(_LINKS)[number % len(_LINKS)]
        link, size = link_plan(measurement), min(_PASS_UPSETS, count - first)
        passes.append(Upsets(link, draw(np.random.default_rng([1, number]), link, in_use[measurement], size)))
    return passes


def outcome(verdict: UpsetVerdict) -> str:
    packets, commands = verdict.packets, verdict.commands
    applies = (
        verdict.wrong,
        commands.wrong,
        *(name in verdict.stopped for name in ("ranges", "register bus", "commands", "payload")),
        commands.rejected,
        verdict.notes,
        verdict.disturbed or verdict.withdrawn,
        packets.lost or packets.wrong or commands.lost,
        True,
    )
    return next(name for name, does in zip(OUTCOMES, applies, strict=True) if does)


def _bits_table(in_use: Mapping[str, InUse]) -> str:
    flip_flops = sum(store.width for store in stores() if not store.words)
    memory_bits = sum(store.width * store.words for store in stores())
    headings = ("bits in use", f"of {flip_flops:,} flip-flops", f"of {memory_bits:,} memory bits")
    rows = [[name, f"{bits.flip_flops:,}", f"{bits.memory_bits:,}"] for name, bits in in_use.items()]
    return markdown.table(headings, rows)


def _outcome_table(verdicts: Sequence[UpsetVerdict]) -> str:
    counts = Counter((outcome(verdict), verdict.kind) for verdict in verdicts)
    rows = [[name, counts[name, "flip-flop"], counts[name, "memory bit"]] for name in OUTCOMES]
    return markdown.table(("outcome", "flip-flops", "memory bits"), rows)


def _traffic_table(verdicts: Sequence[UpsetVerdict]) -> str:
    rows = [
        [name, *(f"{total:,}" for total in np.sum([astuple(tally) for tally in tallies], axis=0))]
        for name, tallies in (
            ("payload packets", [verdict.packets for verdict in verdicts]),
            ("commands", [verdict.commands for verdict in verdicts]),
        )
    ]
    return markdown.table(("after a flip", "intact", "lost", "rejected by their CRC", "wrong"), rows)


def _finding(run: Upsets, verdict: UpsetVerdict) -> str:
    where = f"{verdict.detail} at {verdict.start_s:g} s, {run.plan.scenario.transponder.measurement}"
    flags = f"`faults` showed {', '.join(verdict.notes)}" if verdict.notes else "not flagged"
    return f"- {outcome(verdict)}: {where}; {flags}; largest range error {verdict.worst_ns:.1f} ns"


def _share_line(label: str, count: int, total: int) -> str:
    return f"{label}: {count} of {total} upsets, or {percent(count, total, 2)} %."


def _conduct(arguments: Namespace, complete: Complete) -> Report:
    used_links = list(_LINKS)[: -(-arguments.count // _PASS_UPSETS)]
    surveys = {measurement: Survey(link_plan(measurement)) for measurement in used_links}
    surveyed = complete(surveys.values())
    in_use = {measurement: surveyed.values(survey) for measurement, survey in surveys.items()}
    passes = plan(arguments.count, in_use)
    store = complete(passes)
    judged = [(run, verdict) for run in passes for verdict in store.values(run)]
    verdicts = [verdict for _, verdict in judged]
    findings = [_finding(run, verdict) for run, verdict in judged if outcome(verdict) in FAILURES + FINDINGS]
    totals = [
        _share_line(label, sum(map(happened, verdicts)), len(verdicts))
        for label, happened in (
            ("Wrong ranges", lambda verdict: verdict.wrong > 0),
            ("Wrong commands", lambda verdict: verdict.commands.wrong > 0),
            ("Hangs", lambda verdict: bool(verdict.stopped)),
        )
    ]
    remarks = filter(None, ["\n".join(findings), "\n".join(totals)])
    text = "\n\n".join(
        [
            markdown.section("Bits in use", _bits_table(in_use)),
            markdown.section("Outcomes", _outcome_table(verdicts), *remarks),
            markdown.section("Packets and commands", _traffic_table(verdicts)),
        ]
    )
    return Report(text, not any(outcome(verdict) in FAILURES for verdict in verdicts))


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--count", type=count_to(_MAX_UPSETS), default=600, help="bits to flip (default: %(default)s)"
    )


CAMPAIGN = Campaign("upsets", __doc__, _conduct, _add_arguments)

if __name__ == "__main__":
    launch(__spec__)
