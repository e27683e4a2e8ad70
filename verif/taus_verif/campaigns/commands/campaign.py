"""`make commands`: the command receiver's loss, lock, false frames, and its effect on the range."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, log10, sqrt
from typing import Any

import numpy as np
from scipy.stats import norm

from taus_models.scenario.loading import load_scenario, override
from taus_models.scenario.schema import Scenario
from taus_models.theory.commands import command_budget

from .. import markdown
from ..statistics import Measured, mean, percent, share
from ..system.program import Campaign, Complete, Report, launch
from ..system.run import Run
from ..system.store import Store
from .listener import command_scenario
from .runs import BitErrorRun, BitErrors, FrameRun, Frames, JitterPair, JitterRun, LockRun, Locks

#: The most loss, from 62.5 bit/s up and below; the least share of trials that lock; the most jitter added.
LOSS_DB, SLOW_LOSS_DB, LOCK_SHARE, JITTER_DB = 1.0, 2.0, 0.99, 0.2

_PARTS, _HOUR_S, _LOCK_EB_N0_DB = 4, 3600, 11.0
_NOISE, _BARE, _FOREIGN = "noise alone", "a carrier and ranging in noise", "other spacecraft's frames at 7 dB"
_NRZ_M = {"uplink.command_precoding": "nrz-m"}
_LDPC = {"uplink.command_coding": "ldpc"}
_LOW = {"uplink.command_subcarrier_hz": 8e3}
_NO_RANGING = {"uplink.signal": "carrier"}
_SLOW_SAMPLES = {
    "transponder.sample_rate_hz": 400e3,
    "uplink.chip_rate_hz": 104e3,
    "downlink.symbol_rate_hz": 50e3,
}


#: Each case's runs, and their values.
_Found = dict[str, tuple[list[Any], list[Any]]]


@dataclass(frozen=True)
class _Table:
    """`judge` takes a case's scenario and values, and gives its cells and whether it meets the `target`."""

    title: str
    headings: tuple[str, ...]
    cases: dict[str, list[Any]]
    judge: Callable[[Scenario, list[Any]], tuple[list[object], bool]]
    target: str
    remarks: Callable[[_Found], list[str]] = lambda found: []


def _parts(rate_hz: float, eb_n0_db: float, keys: dict[str, Any], case: int) -> list[Scenario]:
    """The subcarrier is off each way in turn: by 200 ppm from 125 bit/s up, and by 20 below."""
    ppm = 200 if rate_hz >= 125 else 20
    drawn = ({"seed": _PARTS * case + n, "uplink.command_error_ppm": ppm * (-1) ** n} for n in range(_PARTS))
    return [command_scenario(rate_hz, eb_n0_db, keys | each) for each in drawn]


def loss_db(eb_n0_db: float, counted: list[BitErrors], burst: int = 1) -> Measured:
    """How much less ideal BPSK needs for the same bit error rate. Errors come `burst` at a time."""
    errors, bits = sum(each.errors for each in counted), sum(each.bits for each in counted)
    interval = share(errors // burst, bits // burst).interval
    assert interval
    # Bits out of lock count as errors, so the rate can pass that of guessing.
    value, low, high = (
        eb_n0_db - 20 * log10(norm.isf(rate) / sqrt(2)) if rate < 0.5 else inf
        for rate in (errors / bits, *interval)
    )
    return Measured(value, (low, high), bits)


def _loss() -> _Table:
    # Each Eb/N0 is one at which the bit error rate is near 1e-3.
    cases: dict[str, tuple[float, float, dict[str, Any], int]] = {
        "4,000 bit/s": (4000, 7.0, {}, 200_000),
        "4,000 bit/s, no ranging": (4000, 7.0, _NO_RANGING, 200_000),
        "2,000 bit/s on 8 kHz": (2000, 7.0, _LOW, 200_000),
        "1,000 bit/s, NRZ-M": (1000, 7.5, _NRZ_M, 200_000),
        "250 bit/s": (250, 7.0, {}, 200_000),
        "62.5 bit/s": (62.5, 7.0, {}, 120_000),
        "7.8125 bit/s": (7.8125, 7.2, {}, 40_000),
        "7.8125 bit/s, no ranging": (7.8125, 7.2, _NO_RANGING, 40_000),
    }

    def judge(scenario: Scenario, counted: list[BitErrors]) -> tuple[list[object], bool]:
        eb_n0_db = command_budget(scenario).eb_n0_db
        loss = loss_db(eb_n0_db, counted, 2 if scenario.uplink.command_precoding == "nrz-m" else 1)
        most_db = LOSS_DB if scenario.uplink.command_rate_hz >= 62.5 else SLOW_LOSS_DB
        cells: list[object] = [
            f"{eb_n0_db:.1f}",
            f"{loss.n:,}",
            f"{sum(each.errors for each in counted):,}",
            loss.cell(2).replace("inf", "∞"),
        ]
        return cells, loss.value is not None and loss.value <= most_db

    runs = {
        name: [BitErrorRun(each, bits // _PARTS) for each in _parts(rate_hz, eb_n0_db, keys, case)]
        for case, (name, (rate_hz, eb_n0_db, keys, bits)) in enumerate(cases.items())
    }
    headings = ("commands", "Eb/N0 (dB)", "bits", "errors", "loss (dB)")
    target = f"a loss of at most {LOSS_DB:g} dB, or {SLOW_LOSS_DB:g} dB below 62.5 bit/s"
    return _Table("Loss against ideal BPSK", headings, runs, judge, target)


def _lock() -> _Table:
    cases: dict[str, tuple[float, dict[str, Any], int]] = {
        "4,000 bit/s": (4000, {}, 1000),
        "125 bit/s": (125, {}, 1000),
        "125 bit/s, NRZ-M": (125, _NRZ_M, 1000),
        "62.5 bit/s": (62.5, {}, 400),
        "7.8125 bit/s": (7.8125, {}, 400),
        "4,000 bit/s, no ranging": (4000, _NO_RANGING, 1000),
    }

    def judge(scenario: Scenario, tried: list[Locks]) -> tuple[list[object], bool]:
        symbols = [count for each in tried for count in each.symbols]
        trials = sum(each.trials for each in tried)
        taken = [f"{np.median(symbols):.0f}", max(symbols)] if symbols else ["no lock"] * 2
        cells = [f"{abs(scenario.uplink.command_error_ppm):g}", f"{trials:,}", percent(len(symbols), trials)]
        return [*cells, *taken], len(symbols) / trials >= LOCK_SHARE

    runs = {
        name: [
            LockRun(each, trials // _PARTS)
            for each in _parts(rate_hz, _LOCK_EB_N0_DB, keys | {"uplink.command_plop": 1}, case)
        ]
        for case, (name, (rate_hz, keys, trials)) in enumerate(cases.items())
    }
    headings = (
        *("commands", "subcarrier error (ppm)", "trials", "locked (%)"),
        *("median time to lock (bits)", "longest (bits)"),
    )
    return _Table("Bit lock", headings, runs, judge, f"lock in at least {100 * LOCK_SHARE:g} % of the trials")


def _frame_shares(found: _Found) -> list[str]:
    sent, missed = Counter[str](), Counter[str]()
    for runs, heard in found.values():
        coding = runs[0].scenario.uplink.command_coding.upper()
        what = "for other spacecraft were accepted" if runs[0].foreign else f"with {coding} were lost"
        sent[what] += sum(each.sent for each in heard)
        missed[what] += sum(each.wrong if runs[0].foreign else each.sent - each.delivered for each in heard)
    return [
        f"{missed[what]:,} of {count:,} frames {what}, which is "
        f"{share(min(missed[what], count), count).scaled(100).text('%', '.2f')}."
        for what, count in (+sent).items()
    ]


def _frames() -> _Table:
    # At the first two levels `taus theory` gives no margin.
    rate_hz, bch_db, ldpc_db, short_s = 2000, 10.6, 5.65, _HOUR_S / 6
    ldpc, plop_1 = _LDPC | {"transponder.sample_rate_hz": 800e3}, {"uplink.command_plop": 1}
    cases: dict[str, tuple[float, dict[str, Any], float]] = {
        f"BCH at {bch_db} dB": (bch_db, {}, short_s),
        f"BCH at {bch_db} dB under PLOP-1": (bch_db, plop_1, short_s),
        f"LDPC at {ldpc_db} dB": (ldpc_db, ldpc, short_s),
        f"LDPC at {ldpc_db} dB under PLOP-1": (ldpc_db, ldpc | plop_1, short_s),
        _NOISE: (bch_db, {}, _HOUR_S),
        _BARE: (bch_db, {}, _HOUR_S),
        _FOREIGN: (7.0, {}, _HOUR_S),
    }
    silenced: dict[str, dict[str, Any]] = {
        _NOISE: {"uplink.signal": "noise"},
        _BARE: {"uplink.command_index_rad": 0},
    }

    def judge(scenario: Scenario, heard: list[Frames]) -> tuple[list[object], bool]:
        sent, delivered, wrong, locked = (
            sum(getattr(each, name) for each in heard)
            for name in ("sent", "delivered", "wrong", "locked_symbols")
        )
        counts = sum((Counter(each.counters) for each in heard), Counter[str]())
        listed = ", ".join(f"`{name}` {count:,}" for name, count in counts.items() if name != "delivered")
        return [f"{locked:,}", f"{sent:,}", f"{delivered:,}", wrong, listed or "all 0"], not wrong

    runs = {
        f"{name}, {seconds / 60:.0f} min": [
            FrameRun(
                override(each, silenced.get(name, {})), round(seconds * rate_hz / _PARTS), name == _FOREIGN
            )
            for each in _parts(rate_hz, eb_n0_db, _SLOW_SAMPLES | keys, case)
        ]
        for case, (name, (eb_n0_db, keys, seconds)) in enumerate(cases.items())
    }
    headings = ("uplink", "symbols in lock", "frames sent", "delivered", "wrongly accepted", "counters")
    return _Table("Command frames", headings, runs, judge, "no wrongly accepted frame", _frame_shares)


def _jitter() -> _Table:
    slow: dict[str, Any] = {
        "transponder.commands": True,
        "uplink.command_index_rad": 0.7,
        "uplink.command_rate_hz": 62.5,
    }
    cases: dict[str, tuple[str, dict[str, Any], int]] = {
        "`paper`, 62.5 bit/s at 0.7 rad": ("paper", slow | {"duration_s": 35}, 4),
        "`commands`": ("commands", {"duration_s": 20}, 8),
    }

    def judge(scenario: Scenario, pairs: list[JitterPair]) -> tuple[list[object], bool]:
        added = mean(20 * log10(each.commanded_ns / each.quiet_ns) for each in pairs)
        quiet_ns = mean(each.quiet_ns for each in pairs)
        ranges = sum(each.ranges for each in pairs)
        cells = [len(pairs), f"{ranges:,}", quiet_ns.cell(2), added.cell(2)]
        return cells, added.value is not None and abs(added.value) <= JITTER_DB

    runs = {
        name: [JitterRun(load_scenario(base, keys | {"seed": seed})) for seed in range(passes)]
        for name, (base, keys, passes) in cases.items()
    }
    headings = ("link", "pairs of passes", "ranges", "jitter without commands (ns)", "added by commands (dB)")
    return _Table(
        "Range jitter with commands", headings, runs, judge, f"a change of at most {JITTER_DB:g} dB"
    )


_TABLES = {"loss": _loss, "lock": _lock, "frames": _frames, "jitter": _jitter}


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--case", action="append", choices=list(_TABLES), help="print only this table; may be repeated"
    )


def _report(table: _Table, store: Store) -> Report:
    found = {name: (runs, list(map(store.values, runs))) for name, runs in table.cases.items()}
    judged = {name: table.judge(runs[0].scenario, values) for name, (runs, values) in found.items()}
    missed = [name for name, (_, met) in judged.items() if not met]
    verdict = f"**These rows miss it: {'; '.join(missed)}.**" if missed else "Every row meets it."
    text = markdown.section(
        table.title,
        markdown.table(table.headings, ([name, *cells] for name, (cells, _) in judged.items())),
        "\n".join(
            [
                *table.remarks(found),
                f"The engine is the golden model, and the target is {table.target}. {verdict}",
            ]
        ),
    )
    return Report(text, not missed)


def _conduct(arguments: Namespace, complete: Complete) -> Report:
    tables = [_TABLES[name]() for name in dict.fromkeys(arguments.case or _TABLES)]
    planned: list[Run[Any]] = [run for table in tables for runs in table.cases.values() for run in runs]
    store = complete(planned)
    reports = [_report(table, store) for table in tables]
    return Report("\n\n".join(each.text for each in reports), all(each.passed for each in reports))


CAMPAIGN = Campaign("commands", __doc__, _conduct, _add_arguments)

if __name__ == "__main__":
    launch(__spec__)
