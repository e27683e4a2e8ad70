"""`make faults`: faults drawn at random, on links drawn at random. It fails if a good range is wrong."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from taus_models.link import with_commands
from taus_models.scenario.loading import override
from taus_models.transponder import Transponder

from ..campaigns import markdown
from ..campaigns.passes import WRONG_NS, WRONG_SIGMAS
from ..campaigns.statistics import percent
from ..campaigns.system.options import count_to
from ..campaigns.system.program import Campaign, Complete, Report, launch
from ..compiled import CompiledTransponder
from .draws import CORE_FAULTS, DEEP_FAULTS, SIGNAL_FAULTS, cold_start_s, draw_fault
from .links import draw_deep_link, draw_link
from .trial import Plan, Trials, Verdict
from .way_down import LostSamples

FAULTS_A_LINK = 12
LINKS_A_SEED = 28
#: One link in this many runs on the Verilog.
_VERILOG_EVERY = 14
_MAX_SEEDS = 1000
#: In units of 1 / the chip loop's bandwidth: as long as a range waits for its neighbours.
_WATCH = 8.0
_KIND_HEADINGS = (
    *("fault", "runs", "ranged again", "with a wrong range"),
    *("largest error of a good range (ns)", "in chips", "as a share of its limit"),
)
_TOTAL_HEADINGS = (
    *("faults", "runs", "with a wrong range", "share of the runs (%)", "share of the links (%)"),
    "largest error of a good range, as a share of its limit",
)


class _Outcome(NamedTuple):
    """Of one fault, on the link of that number."""

    link: int
    chip_rate_hz: float
    verdict: Verdict


def drawn_pass(
    number: int,
    faults: int = FAULTS_A_LINK,
    commands: bool = False,
    deep: bool = False,
    external: bool = False,
) -> Trials[Any]:
    """A link and its faults, which follow from `number` alone. With `commands` the subcarrier sends idle."""
    random = np.random.default_rng(number)
    scenario = (draw_deep_link if deep else draw_link)(random)
    on_verilog = number % _VERILOG_EVERY == _VERILOG_EVERY - 1
    if commands:
        scenario, _ = with_commands(scenario)
    if external:
        scenario = override(scenario, {"downlink.frame_type": "external", "downlink.defer_frames": 0})
    kinds = CORE_FAULTS if on_verilog else DEEP_FAULTS if deep else SIGNAL_FAULTS
    trials = [draw_fault(random, scenario, kinds) for _ in range(faults)]
    watch_s = _WATCH / scenario.transponder.chip_loop_bw_hz
    plan = Plan(scenario, 0.0, watch_s, watch_s, patience_s=watch_s + 2 * cold_start_s(scenario))
    return Trials(plan, CompiledTransponder if on_verilog else Transponder, trials)


def _kind_row(kind: str, outcomes: list[_Outcome]) -> list[object]:
    verdicts = [each.verdict for each in outcomes]
    chips = max(each.verdict.worst_ns * 1e-9 * each.chip_rate_hz for each in outcomes)
    return [
        *(kind, len(verdicts), sum(each.recovery_s is not None for each in verdicts)),
        *(sum(each.wrong > 0 for each in verdicts), f"{max(each.worst_ns for each in verdicts):,.0f}"),
        *(f"{chips:,.3f}", f"{max(each.worst_share for each in verdicts):,.2f}"),
    ]


def _total_row(label: str, outcomes: list[_Outcome]) -> list[object]:
    """The runs of one link share their noise until the fault, so only the links are truly independent."""
    wrong = [each.link for each in outcomes if each.verdict.wrong]
    links = {each.link for each in outcomes}
    return [
        *(label, f"{len(outcomes):,}", len(wrong)),
        *(percent(len(wrong), len(outcomes), 2), percent(len(set(wrong)), len(links), 2)),
        f"{max(each.verdict.worst_share for each in outcomes):,.2f}",
    ]


def _not_ranging(outcomes: list[_Outcome]) -> str:
    stopped = [each for each in outcomes if each.verdict.recovery_s is None]
    if not stopped:
        return "Apart from lost samples, every run ranged again in time."
    kinds = Counter(each.verdict.kind for each in stopped).most_common()
    listed = ", ".join(f"{kind} ({count})" for kind, count in kinds)
    count = f"{len(stopped)} of {len(outcomes):,}"
    text = f"Apart from lost samples, {count} runs did not range again in time: {listed}."
    ranging = {each.link for each in outcomes if each.verdict.recovery_s is not None}
    if silent := [each.link for each in stopped if each.link not in ranging]:
        links = ", ".join(map(str, dict.fromkeys(silent)))
        text += f"\nLinks on which no run ranged again account for {len(silent)} of those (link {links})."
    return text


def _totals(outcomes: list[_Outcome], links: int, on_verilog: int) -> str:
    lost = [each for each in outcomes if each.verdict.kind == LostSamples.kind]
    others = [each for each in outcomes if each.verdict.kind != LostSamples.kind]
    groups = {
        "all": outcomes,
        "samples that the recorder lost without declaring it": lost,
        "all others": others,
    }
    failures = "\n".join(
        f"- **Wrong ranges were released as good** on link {link}, after {verdict.kind} ({verdict.detail}): "
        f"{verdict.wrong:,} of them, with errors of up to {verdict.worst_ns:,.0f} ns."
        for link, _, verdict in outcomes
        if verdict.wrong
    )
    method = (
        f"Of the {links} links, {links - on_verilog} ran on the golden model and {on_verilog} on the "
        "Verilog. A good range is wrong if its error exceeds its limit, which is "
        f"{WRONG_SIGMAS:g} times its own σ plus {WRONG_NS:g} ns."
    )
    table = markdown.table(_TOTAL_HEADINGS, [_total_row(*group) for group in groups.items() if group[1]])
    return markdown.section(
        "Wrong ranges", table, *filter(None, [failures]), f"{method}\n{_not_ranging(others)}"
    )


def _conduct(arguments: Namespace, complete: Complete) -> Report:
    first = (arguments.first_seed - 1) * LINKS_A_SEED
    numbers = range(first, first + arguments.seeds * LINKS_A_SEED)
    passes = {
        number: drawn_pass(
            number, commands=arguments.commands, deep=arguments.deep, external=arguments.external
        )
        for number in numbers
    }
    store = complete(passes.values())
    outcomes = [
        _Outcome(number, run.plan.scenario.uplink.chip_rate_hz, verdict)
        for number, run in passes.items()
        for verdict in store.values(run)
    ]
    kinds = groupby(sorted(outcomes, key=lambda each: each.verdict.kind), key=lambda each: each.verdict.kind)
    table = markdown.table(_KIND_HEADINGS, [_kind_row(kind, list(group)) for kind, group in kinds])
    on_verilog = sum(run.open_engine is CompiledTransponder for run in passes.values())
    sections = markdown.section("Faults by kind", table), _totals(outcomes, len(passes), on_verilog)
    return Report("\n\n".join(sections), not any(each.verdict.wrong for each in outcomes))


def _add_arguments(parser: ArgumentParser) -> None:
    seeds, each = count_to(_MAX_SEEDS), f"each draws {LINKS_A_SEED} links with {FAULTS_A_LINK} faults"
    parser.add_argument(
        "--seeds", type=seeds, default=3, help=f"how many seeds; {each} (default: %(default)s)"
    )
    parser.add_argument(
        "--first-seed", type=seeds, default=1, help="change it to draw other faults (default: %(default)s)"
    )
    parser.add_argument(
        "--commands", action="store_true", help="add a command subcarrier and the command receiver"
    )
    parser.add_argument(
        "--deep",
        action="store_true",
        help="draw deep-space downlinks, whose markers are timed from decoded frames",
    )
    parser.add_argument(
        "--external", action="store_true", help="send external frames, and range from the measurement packets"
    )


CAMPAIGN = Campaign("faults", __doc__, _conduct, _add_arguments)

if __name__ == "__main__":
    launch(__spec__)
