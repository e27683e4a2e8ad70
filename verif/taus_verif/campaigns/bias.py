"""Range bias, with nothing fitted, over motion, clock error, rates, codings and deferral: `make bias`.

The links are `paper` at levels where noise does not hide a nanosecond. It prints Markdown tables, and fails
if a case gives no range or the interval of its bias reaches past the limit.
"""

from argparse import ArgumentParser, Namespace
from itertools import count, product
from typing import Any

from taus_models.scenario.loading import load_scenario

from . import markdown
from .passes import ENGINES, Ranges, RangesPass
from .statistics import pool
from .system.program import Campaign, Complete, Report, launch

LIMIT_NS = 1.0
#: For the conventional mode at 4 samples a chip and its default index.
ECHO_LIMIT_NS = 0.3

_STRONG = {"duration_s": 9, "uplink.pr_n0_dbhz": 70, "downlink.pt_n0_dbhz": 115, "downlink.frame_bytes": 446}
_MOVING = {"geometry.range_rate_m_s": 12e3, "transponder.clock_error_ppm": 20}
#: At rest, the seed fixes the place of the chips' edges in the samples, at either end of the link.
_ECHO = {
    "duration_s": 6,
    "uplink.pr_n0_dbhz": 75,
    "uplink.chip_shape": "square",
    "downlink.mode": "regenerative",
    "downlink.ranging_index_rad": 0.3,
    "transponder.sample_rate_hz": 8_344_000,
    "ground.chip_loop_bw_hz": 5,
}
_ECHO_SEEDS = tuple(range(8))
_ECHO_TITLE = "The conventional mode, square chips, 4 samples a chip, at rest"

#: Each table's fixed keys, and the keys that it varies.
_TABLES: dict[str, tuple[dict[str, Any], dict[str, tuple[Any, ...]]]] = {
    "Motion, clock error and symbol rate": (
        {},
        {
            "downlink.symbol_rate_hz": (10_000, 100_000, 1_000_000, 2_000_000),
            "geometry.range_rate_m_s": (-12_000, 12_000),
            "transponder.clock_error_ppm": (-20, 20),
        },
    ),
    "Coding, kind of measurement and deferral, at 12 km/s and 20 ppm": (
        _MOVING,
        {
            "downlink.coding": ("none", "convolutional", "rs", "concatenated"),
            "transponder.measurement": ("eta", "code-phase"),
            "downlink.defer_frames": (0, 1, 100),
        },
    ),
    "Chip shape and whole samples a chip, at rest": (
        {},
        {
            "uplink.chip_shape": ("sine", "square"),
            "transponder.sample_rate_hz": (6_258_000, 8_000_000, 8_344_000),
        },
    ),
    _ECHO_TITLE: (_ECHO, {"seed": _ECHO_SEEDS}),
    "The same at other indices": (_ECHO, {"downlink.ranging_index_rad": (0.1, 0.7), "seed": _ECHO_SEEDS}),
    "The same at 3 samples a chip": (
        _ECHO | {"transponder.sample_rate_hz": 6_258_000},
        {"seed": _ECHO_SEEDS},
    ),
}


def plan(engine: str) -> dict[str, dict[tuple[Any, ...], RangesPass]]:
    """Each table's passes, by the values of its varied keys. A seed that is not varied is its own."""
    seeds = count()

    def case(keys: dict[str, Any]) -> RangesPass:
        return RangesPass(load_scenario("paper", _STRONG | {"seed": next(seeds)} | keys), engine)

    return {
        title: {at: case(fixed | dict(zip(varied, at, strict=True))) for at in product(*varied.values())}
        for title, (fixed, varied) in _TABLES.items()
    }


def _judge(ranges: Ranges, limit_ns: float) -> tuple[list[object], bool]:
    """A case's cells, and whether it is within the limit."""
    bias, _ = pool([ranges])
    if bias.interval is None:
        return [ranges.measurements, "too few", "", ""], False
    low_ns, high_ns = bias.interval
    figures = [f"{bias.value:+.3f}", f"{low_ns:+.3f} to {high_ns:+.3f}", f"{ranges.max_error_ns:.2f}"]
    return [ranges.measurements, *figures], max(-low_ns, high_ns) <= limit_ns


def _conduct(arguments: Namespace, complete: Complete) -> Report:
    tables = {
        title: cases
        for title, cases in plan(arguments.engine).items()
        if arguments.mode in (None, _TABLES[title][0].get("downlink.mode", "telemetry"))
    }
    store = complete(run for cases in tables.values() for run in cases.values())
    parts, within = [], []
    for title, cases in tables.items():
        rows = []
        for at, run in cases.items():
            cells, is_within = _judge(store.values(run), ECHO_LIMIT_NS if title == _ECHO_TITLE else LIMIT_NS)
            rows.append([*at, *cells])
            within.append(is_within)
        keys = [name.rpartition(".")[2] for name in _TABLES[title][1]]
        headings = [*keys, "n", "bias (ns)", "95 % interval", "worst (ns)"]
        parts += [f"### {title} ({arguments.engine})", markdown.table(headings, rows)]
    if _ECHO_TITLE in tables:
        parts.append(f"The first table of the conventional mode is held to {ECHO_LIMIT_NS:g} ns.")
    parts.append(f"{sum(within)} of {len(within)} cases are within {LIMIT_NS:g} ns.")
    return Report("\n\n".join(parts), all(within))


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--engine", choices=ENGINES, default="model", help="(default: %(default)s)")
    parser.add_argument("--mode", choices=("telemetry", "regenerative"), help="only this mode's tables")


CAMPAIGN = Campaign("bias", __doc__, _conduct, _add_arguments)

if __name__ == "__main__":
    launch(__spec__)
