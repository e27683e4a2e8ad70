"""`make area`: builds every board and option, and renews the table of area and Fmax in docs/boards.md."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path

from taus_models.errors import InputError

from ..files import replace_text
from ..fpga import flow, tools
from ..fpga.build import Order, build
from ..fpga.record import RECORD, BuildRecord
from . import markdown
from .system.program import Campaign, Complete, Report, launch
from .system.run import Run

_TITLE = "Area and Fmax"
_OPENING, _CLOSING = f"{markdown.OPENING}area / {_TITLE} -->\n", f"{markdown.CLOSING}\n"
#: A page that an earlier release wrote has its table after this line, and no markers.
_RELEASED_MARK = "<!-- What follows is generated: make area -->\n"
_HEADINGS = (
    *("`taus build --board`", "options", "logic cells", "block RAMs", "multipliers"),
    *("clock (MHz)", "Fmax by seed (MHz)"),
)
#: Each row's words for `taus build --board`, what they order, and the placer's seeds.
ROWS = {
    "icebreaker": (Order("icebreaker"), (1,)),
    "icebreaker --image selftest": (Order("icebreaker", image="selftest"), (1,)),
    "ulx3s": (Order("ulx3s"), (1, 2, 3)),
    "ulx3s-45f": (Order("ulx3s-45f"), (1, 2, 3)),
    "ulx3s-45f --image commands": (Order("ulx3s-45f", image="commands"), (1,)),
    "ulx3s-85f": (Order("ulx3s-85f"), (1,)),
    "icebreaker --image commands": (Order("icebreaker", image="commands"), (1,)),
    "icebreaker --features none": (Order("icebreaker", features=()), (1,)),
    "icebreaker --outside-clock": (Order("icebreaker", outside_clock=True), (1,)),
    "icebreaker --image selftest --outside-clock": (
        Order("icebreaker", image="selftest", outside_clock=True),
        (1,),
    ),
}


@dataclass(frozen=True)
class Build(Run[BuildRecord]):
    """With the tools of these `versions`. The bitstream and the logs go to `folder`."""

    measure = "build"
    apart = True

    order: Order
    versions: dict[str, str]
    folder: Path = field(compare=False)

    def perform(self) -> BuildRecord:
        self.folder.mkdir(parents=True, exist_ok=True)
        for name in (RECORD, *flow.BITSTREAMS.values()):  # else a failed build would pass for a good one
            (self.folder / name).unlink(missing_ok=True)
        return build(self.order, self.folder)[0]


def _name(words: str) -> str:
    return words.replace(" --", "-").replace(" ", "-")


def _chosen(patterns: Sequence[str]) -> list[str]:
    for pattern in patterns:
        if not any(fnmatch(_name(words), pattern) for words in ROWS):
            raise InputError(f"no row is called {pattern!r}: choose from {', '.join(map(_name, ROWS))}")
    return [words for words in ROWS if any(fnmatch(_name(words), pattern) for pattern in patterns)]


def _row(words: str, records: Sequence[BuildRecord]) -> str:
    first = records[0]
    features = ", ".join(first.features) or "none"
    cells = [
        f"`{words}`",
        features + "; self-test" * first.selftest,
        f"{first.luts:,} ({100 * first.luts / first.luts_available:.1f} %)",
        f"{first.rams} of {first.rams_available}",
        f"{first.multipliers} of {first.multipliers_available}",
        f"{first.clock_mhz:g}",
        ", ".join(f"{record.fmax_mhz:.1f}" + " (fails)" * (not record.bitstream) for record in records),
    ]
    return markdown.row(cells)


def _table(built: dict[str, list[BuildRecord]], earlier: str) -> str:
    """The rows that were `built`, among the others of the `earlier` table, and the tools of both."""
    rows = {words: line for line, words in re.findall(r"^(\| `(.*?)` \|.*)$", earlier, re.MULTILINE)}
    keeps_some = any(words in rows for words in ROWS.keys() - built.keys())
    named = re.findall(r"yowasp\S+ \S*\w", earlier) if keeps_some else []
    for words, records in built.items():
        rows[words] = _row(words, records)
        versions = (pair for record in records for pair in record.tools.items())
        named += [f"{name} {version}" for name, version in versions if "yowasp" in name]
    lines = [markdown.table(_HEADINGS), *(rows[words] for words in ROWS if words in rows)]
    return "\n".join([*lines, "", f"Tools: {', '.join(dict.fromkeys(named))}."])


def _read(page: Path) -> str:
    try:
        return page.read_text("utf-8")
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read the page {page} ({error}): give one such as docs/boards.md") from None


def _renew(page: Path, built: dict[str, list[BuildRecord]]) -> None:
    before, _, rest = _read(page).replace(_RELEASED_MARK, _OPENING).partition(_OPENING)
    earlier, _, after = rest.partition(_CLOSING)
    replace_text(page, f"{before}{_OPENING}{_table(built, earlier)}\n{_CLOSING}{after}")


def _conduct(arguments: Namespace, complete: Complete) -> Report:
    page: Path = arguments.page
    _read(page)  # refuses a wrong name before the builds
    versions, runs = tools.versions("ice40") | tools.versions("ecp5"), {}
    for words in _chosen(arguments.rows or ["*"]):
        order, seeds = ROWS[words]
        runs[words] = [
            Build(replace(order, seed=n), versions, arguments.out.resolve() / f"{_name(words)}-seed-{n}")
            for n in seeds
        ]
    store = complete(run for row in runs.values() for run in row)
    built = {words: [store.values(run) for run in row] for words, row in runs.items()}
    _renew(page, built)
    met = (record.bitstream for row in built.values() for record in row)
    return Report(markdown.section(_TITLE, _table(built, "")), all(met))


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("page", type=Path, help="the page that holds the table")
    parser.add_argument(
        "--rows",
        action="append",
        metavar="NAME",
        help=f"renew only this row; repeatable, and * matches any text: {', '.join(map(_name, ROWS))}",
    )


CAMPAIGN = Campaign("area", __doc__, _conduct, _add_arguments)

if __name__ == "__main__":
    launch(__spec__)
