"""What `taus paper` measured, as the tables of the manual. Each figure stands beside its own kind."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil, log

from taus_models.link.statistics import CONFIDENCE
from taus_models.theory.acquisition import acquisition_time_s, mean_lock_time_s
from taus_models.theory.power import ratio
from taus_models.theory.prediction import predict

from .. import markdown
from ..statistics import Measured, percent
from .findings import Findings, Found, crossover_rate, own_crossover_rate, paper_crossover_hz, telemetry_gain
from .plan import GAIN_INDICES_RAD, PAPER
from .targets import TITLES, Target

__all__ = ["Table", "acquisition_tail", "crossovers", "mean_acquisition", "tables", "verdicts"]

_CODES = ("T4B", "T2B")
_SURE = 0.999


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def section(self) -> str:
        parts = markdown.table(self.headings, self.rows), self.note
        return markdown.section(self.title, *filter(None, parts))


def tables(findings: Findings) -> Iterator[Table]:
    """In the manual's order."""
    parts = (_jitter, _bandwidth, _dttl, crossovers, mean_acquisition, acquisition_tail, _doppler, _gain)
    return (part(findings) for part in parts)


def verdicts(targets: Sequence[Target]) -> str:
    """The section that says which targets are met."""
    sentences = [f"{sum(each.verdict == 'met' for each in targets)} of the {len(targets)} targets are met."]
    sentences += [
        f"**Missed: {each.title}: {each.fault or f'{each.measured.cell()}, for a target of {each.limit}'}.**"
        for each in targets
        if each.verdict == "missed"
    ]
    if few := [each.title for each in targets if each.verdict == "too few"]:
        sentences.append(f"These have too few samples to be judged: {'; '.join(few)}.")
    return markdown.section("Targets", " ".join(sentences))


def _counted(figure: Measured, decimals: int | None = None) -> list[str]:
    return [figure.cell(decimals), f"{figure.n:,.0f}"]


def _jitter(findings: Findings) -> Table:
    theory = predict(PAPER)
    uplink, bound = f"{theory.uplink_paper_ns:.2f}", f"{theory.bound_ns:.2f}"
    links = [(name, title, uplink, bound * name.endswith("sine")) for name, title in TITLES.items()]
    links += [
        ("conventional", "conventional mode, T4B, half-sine", f"{theory.regenerative.paper_ns:.2f}", ""),
        ("weak", f"T2B at {findings['weak'][0].point.x:g} dB-Hz, the scenario `weak`", "", ""),
    ]
    rows = []
    for name, title, *references in links:
        (found,) = findings[name]
        counts = [*_counted(found.main), f"{found.facts['measurements']:,}"]
        rows.append([title, found.maker, *counts, f"{found.facts['expected_ns']:.2f}", *references])
    headings = ("link", "engine", "jitter (ns)", "n", "ranges", "theory (ns)", "paper (ns)", "bound (ns)")
    return Table("Jitter", headings, rows)


def _bandwidth(findings: Findings) -> Table:
    rows = [
        [f"{title}, at {found.point.x:g} dB-Hz", found.maker, *_counted(found.main, 3)]
        for name, title in TITLES.items()
        for found in findings[f"bandwidth/{name}"]
    ]
    return Table("Chip loop bandwidth", ("uplink", "engine", "noise bandwidth (Hz)", "steps"), rows)


def _dttl(findings: Findings) -> Table:
    rows = []
    for found in findings["dttl"]:
        term_ns = found.facts["downlink_term_ns"]
        figures = _counted(found.main.scaled(1 / term_ns), 2)
        rows.append([f"{found.point.x / 1e3:,g}", found.maker, f"{term_ns:.3g}", *figures])
    headings = ("bit rate (kbit/s)", "engine", "equation 7 (ns)", "jitter / equation 7", "n")
    return Table("Symbol loop jitter", headings, rows)


def crossovers(findings: Findings) -> Table:
    paper = Measured(predict(PAPER).regenerative.paper_ns, None, 0)
    paper_ns = f"{paper.cell(2)}, from equation 9"
    rows, notes = [], []

    def add(label: str, other: str, rate: Measured, series: Sequence[Found]) -> None:
        rows.append([label, series[0].maker, other, *_counted(rate.scaled(1e-3), 0)])
        low_hz, high_hz = series[0].point.x, series[-1].point.x
        span = f"{low_hz / 1e3:g} to {high_hz / 1e3:g} kbit/s"
        is_outside = rate.value is not None and not low_hz <= rate.value <= high_hz
        notes.append(
            f"For {label}, the crossover is fitted to {len(series)} rates from {span}"
            + (", and is extrapolated beyond them." if is_outside else ".")
        )

    if own := findings.get("own_crossover/conventional"):
        other = f"{own[0].main.cell()}, n = {own[0].main.n:,.0f}"
        series = findings["own_crossover/telemetry"]
        add("taus against its own conventional mode", other, own_crossover_rate(findings), series)
    series = findings["crossover"]
    add("taus against the paper's conventional receiver", paper_ns, crossover_rate(series), series)
    rows.append(["the paper's two receivers", "equations", paper_ns, f"{paper_crossover_hz() / 1e3:.1f}", ""])
    headings = ("comparison", "engine", "conventional jitter (ns)", "crossover (kbit/s)", "n")
    return Table("Crossover rate", headings, rows, " ".join(notes))


def mean_acquisition(findings: Findings) -> Table:
    rows = []
    for code in _CODES:
        (found,) = findings[f"acquisition/{code}"]
        counts = (found.facts["trials"], found.facts["wrong"], found.facts["unlocked"])
        ideal_s = mean_lock_time_s(code, ratio(found.point.x))
        rows.append([code, found.maker, *map(str, counts), found.main.cell(), f"{ideal_s:#.2g}"])
    headings = ("code", "engine", "trials", "false locks", "no lock", "mean (s)", "ideal search's mean (s)")
    return Table("Mean code acquisition time", headings, rows)


def acquisition_tail(findings: Findings) -> Table:
    rows, trials = [], 0
    for code in _CODES:
        (found,) = findings[f"acquisition/{code}"]
        times_s, trials = found.facts["code_times_s"], found.facts["trials"]
        ideal_s = acquisition_time_s(code, ratio(found.point.x), _SURE)
        in_time = percent(sum(time_s <= ideal_s for time_s in times_s), trials, 0)
        slowest = f"{max(times_s):#.3g}" if len(times_s) == trials else "failed"
        rows.append([code, found.maker, slowest, f"{ideal_s:#.3g}", in_time])
    headings = (
        *("code", "engine", "slowest trial (s)", "ideal fixed search to 99.9 % (s)"),
        "trials locked by then (%)",
    )
    doubt = 1 - CONFIDENCE
    note = (
        f"With {100 * CONFIDENCE:.0f} % confidence, at least {int(100 * doubt ** (1 / trials))} % of all "
        f"starts are no slower than the slowest of {trials} trials. The core's own 99.9 % time is not "
        f"measured: to bound it in this way would take {ceil(log(doubt) / log(_SURE)):,} trials."
    )
    return Table("Slowest code acquisition", headings, rows, note)


def _doppler(findings: Findings) -> Table:
    rows = []
    for both in zip(findings["doppler/telemetry"], findings["doppler/conventional"], strict=True):
        rate = Measured(both[0].point.x / 1e3, None, 0).cell(0)
        cells = (cell for found in both for cell in _counted(found.figures["bias_ns"], 2))
        rows.append([rate, both[0].maker, *cells])
    headings = (
        *("range rate (km/s)", "engine", "telemetry: bias (ns)", "telemetry: n"),
        *("conventional: bias (ns)", "conventional: n"),
    )
    return Table("Bias against range rate", headings, rows)


def _gain(findings: Findings) -> Table:
    rows = []
    for index_rad in GAIN_INDICES_RAD:
        found = findings[f"gain/{index_rad:g}"][0]
        ideal_db = predict(found.point.scenario).telemetry_gain_db
        figures = _counted(telemetry_gain(findings, index_rad), 2)
        rows.append([f"{index_rad:g}", found.maker, *figures, f"{ideal_db:.2f}"])
    headings = ("ranging index (rad)", "engine", "power saved (dB)", "signal levels", "ideal receiver (dB)")
    return Table("Power that telemetry ranging saves", headings, rows)
