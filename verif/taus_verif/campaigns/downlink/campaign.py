"""`make downlink`: the scenario `deep`, the filtered downlink's timing against its bound, and its bias."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from math import log10

from taus_models.theory.prediction import predict
from taus_models.theory.station_loops import station_loops

from .. import markdown
from ..passes import RangesPass
from ..statistics import Measured, pool
from ..system.program import Campaign, Complete, Report, launch
from . import cases


def _deep(complete: Complete) -> Report:
    plan = {each: [RangesPass(one, "model") for one in cases.deep_passes(each)] for each in cases.DEEP}
    store = complete(run for runs in plan.values() for run in runs)
    rows, passed = [], True
    for subcarrier_hz, runs in plan.items():
        passes, prediction = [store.values(run) for run in runs], predict(runs[0].scenario)
        (bias, jitter), most_ns = pool(passes), cases.DEEP[subcarrier_hz][0]
        largest_ns = max(each.max_error_ns or 0.0 for each in passes)
        # A range on the wrong half cycle is off by twice this.
        passed &= (jitter.value or float("inf")) <= most_ns and largest_ns < 0.25e9 / subcarrier_hz
        rows.append(
            [
                *(
                    f"{subcarrier_hz / 1e3:g}",
                    jitter.text(),
                    f"{prediction.telemetry.expected_ns:.3g}",
                    most_ns,
                ),
                *(bias.text(style="+.1f"), f"{jitter.n:.0f}", sum(each.measurements for each in passes)),
                *(f"{largest_ns:.0f}", sum(each.frame_errors for each in passes)),
            ]
        )
    headings = (
        *("subcarrier (kHz)", "jitter (ns)", "theory", "limit", "bias (ns)", "n", "ranges"),
        *("largest error (ns)", "frames lost"),
    )
    return Report(markdown.table(headings, rows), passed)


def _over_db(jitter: Measured, bound_ns: float) -> Measured:
    if not (jitter.value and jitter.interval):
        return Measured(None, None, jitter.n)
    value, low, high = (20 * log10(each / bound_ns) for each in (jitter.value, *jitter.interval))
    return Measured(value, (low, high), jitter.n)


def _timing(complete: Complete) -> Report:
    runs = [RangesPass(each, "model") for each in cases.timing_passes()]
    store = complete(runs)
    rows, passed = [], True
    for run in runs:
        found, downlink, station = store.values(run), run.scenario.downlink, station_loops(run.scenario)
        jitter = pool([found])[1]
        excess = _over_db(jitter, station.bound_ns)
        passed &= excess.value is not None and excess.value <= cases.MOST_EXCESS_DB
        rows.append(
            [
                *(downlink.coding, f"{downlink.symbol_rate_hz / 1e3:g}", f"{station.symbol_loop_bw_hz:.2g}"),
                *(f"{station.bound_ns:.3g}", excess.text(style="+.2f"), f"{jitter.n:.0f}"),
                f"{found.frame_errors} of {found.frames + found.frame_errors}",
            ]
        )
    headings = (
        "code",
        "ksymbol/s",
        "bandwidth (Hz)",
        "bound (ns)",
        "jitter over it (dB)",
        "n",
        "frames lost",
    )
    return Report(markdown.table(headings, rows), passed)


def _bias(complete: Complete) -> Report:
    runs = {name: RangesPass(each, "model") for name, each in cases.bias_passes().items()}
    store = complete(runs.values())
    rows, passed = [], True
    for name, run in runs.items():
        bias, jitter = pool([store.values(run)])
        most_ns = max(cases.MOST_BIAS_NS, cases.MOST_BIAS_SHARE * (jitter.value or 0.0))
        passed &= bias.interval is not None and max(map(abs, bias.interval)) <= most_ns
        bandwidth_khz = (run.scenario.downlink.bandwidth_hz or 0.0) / 1e3
        rows.append(
            [name, f"{bandwidth_khz:g}", bias.text(style="+.2f"), f"{jitter.value or 0:.2g}", f"{bias.n:.0f}"]
        )
    return Report(
        markdown.table(("downlink", "filters (kHz)", "bias (ns)", "jitter (ns)", "n"), rows), passed
    )


PARTS: dict[str, Callable[[Complete], Report]] = {"deep": _deep, "timing": _timing, "bias": _bias}


def _conduct(arguments: Namespace, complete: Complete) -> Report:
    reports = {name: PARTS[name](complete) for name in arguments.case or PARTS}
    missed = [name for name, report in reports.items() if not report.passed]
    verdict = f"Missed: {', '.join(missed)}." if missed else "Every case meets its limit."
    return Report("\n\n".join([*(report.text for report in reports.values()), verdict]), not missed)


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--case", action="append", choices=PARTS, help="only this part; may be repeated")


CAMPAIGN = Campaign("downlink", __doc__, _conduct, _add_arguments)

if __name__ == "__main__":
    launch(__spec__)
