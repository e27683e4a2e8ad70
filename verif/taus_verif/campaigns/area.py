"""`make area`: builds every board and option, and renews the table of area and Fmax in docs/boards.md."""

import json
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from taus_models.core.options import FEATURES

_MARK = "<!-- What follows is generated: make area -->\n"
#: The board, its further options, and the placer's seeds.
_BUILDS = (
    ("icebreaker", "", (1,)),
    ("icebreaker", "--image selftest", (1,)),
    ("ulx3s", "", (1, 2, 3)),
    ("ulx3s-45f", "", (1,)),
    ("ulx3s-85f", "", (1,)),
    ("icebreaker", "--features none", (1,)),
    ("icebreaker", "--outside-clock", (1,)),
)


def _build(board: str, options: str, seed: int, out: Path) -> dict[str, Any]:
    line = ["--board", board, *options.split(), "--seed", str(seed)]
    print(f"taus build {' '.join(line)}", file=sys.stderr)
    folder = out / "-".join(word.strip("-") for word in line[1:])
    command = [sys.executable, "-m", "taus", "build", *line, "--out", str(folder), "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if not done.stdout:
        raise SystemExit(done.returncode)
    return dict(json.loads(done.stdout))


def _row(board: str, options: str, records: list[dict[str, Any]]) -> str:
    first = records[0]
    features = "all" if len(first["features"]) == len(FEATURES) else ", ".join(first["features"]) or "none"
    cells = [
        f"`{f'{board} {options}'.strip()}`",
        features + "; self-test" * first["selftest"],
        f"{first['luts']} ({first['luts'] / first['luts_available']:.1%})",
        *(f"{first[name]} of {first[f'{name}_available']}" for name in ("rams", "multipliers")),
        f"{first['clock_mhz']:g}",
        ", ".join(f"{record['fmax_mhz']:.1f}" + " (fails)" * (not record["bitstream"]) for record in records),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("page", type=Path)
    parser.add_argument("--out", type=Path, default=Path("out", "area"))
    arguments = parser.parse_args()
    results = [
        (board, options, [_build(board, options, seed, arguments.out) for seed in seeds])
        for board, options, seeds in _BUILDS
    ]
    records = [record for _, _, built in results for record in built]
    tools = {
        name: version for record in records for name, version in record["tools"].items() if "yowasp" in name
    }
    lines = [
        "",
        "| `taus build --board` | options | logic cells | block RAMs | multipliers | clock, MHz "
        "| Fmax by seed, MHz |",
        "|---|---|---|---|---|---|---|",
        *(_row(*result) for result in results),
        "",
        f"Tools: {', '.join(f'{name} {version}' for name, version in tools.items())}.",
    ]
    page = arguments.page.read_text("utf-8").partition(_MARK)[0]
    arguments.page.write_text(page + _MARK + "\n".join(lines) + "\n", "utf-8")
    return int(not all(record["bitstream"] for record in records))


if __name__ == "__main__":
    sys.exit(main())
