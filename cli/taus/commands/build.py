# amaranth: UnusedElaboratable=no
"""`taus build`: a bitstream for a board, with its timing checked."""

import hashlib
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict, replace
from typing import Any

from taus.board.options import RECORD, add_board, hertz
from taus.options import add_out
from taus.outcome import Outcome, table
from taus.output import output_folder
from taus_models.board.description import ImageChoice, load_board
from taus_models.core.options import FEATURES
from taus_models.errors import InputError

_MAX_SEED = (1 << 31) - 1


def add_arguments(parser: ArgumentParser) -> None:
    add_board(parser, required=True)
    parser.add_argument("--image", default="default", help="one of the board's images: default, selftest")
    parser.add_argument(
        "--features", metavar="A,B", help=f"in place of the image's: none, or some of {', '.join(FEATURES)}"
    )
    parser.add_argument("--max-frame-bytes", type=int, metavar="N", help="in place of the image's")
    parser.add_argument("--sample-rate-hz", type=hertz, metavar="HZ", help="in place of the board's")
    parser.add_argument(
        "--outside-clock",
        action="store_true",
        help="the converters bring their own clock, at the sample rate",
    )
    parser.add_argument("--seed", type=int, default=1, help="the placer's seed (default: %(default)s)")
    add_out(parser, "build")


def run(arguments: Namespace) -> Outcome:
    board = load_board(arguments.board)
    board = replace(board, sample_rate_hz=arguments.sample_rate_hz or board.sample_rate_hz)
    choice = _choice(board.image(arguments.image), arguments)
    options = choice.options
    if not 1 <= arguments.seed <= _MAX_SEED:
        raise InputError(f"--seed is {arguments.seed}: choose 1 to {_MAX_SEED}")
    from taus.board import flow, tools
    from taus_hdl.board.top import Top

    top = Top(board, choice, arguments.outside_clock)
    versions = tools.versions(top.pins.family)
    with output_folder(arguments.out, replaces=list(flow.BITSTREAMS.values())) as folder:
        _say("Synthesizing. On its first use each tool compiles itself, which takes a minute more.")
        flow.synthesize(top, folder)
        _say("Placing and routing.")
        layout = flow.place_and_route(top, folder, arguments.seed)
        name = None if layout.late_clocks else flow.pack(top, folder)
        values = {
            "bitstream": name,
            "sha256": name and hashlib.sha256((folder / name).read_bytes()).hexdigest(),
            "board": arguments.board,
            "image": arguments.image,
            "device": top.pins.platform.device,
            **asdict(replace(choice, features=list(options.features))),
            "fmax_mhz": layout.fmax_mhz,
            "clock_mhz": board.clock_hz / 1e6,
            "sample_rate_hz": board.sample_rate_hz,
            "outside_clock": arguments.outside_clock,
            "baud": board.baud,
            "delay_s": {
                "if": top.delay_s(iq=False),
                "iq": top.delay_s(iq=True) if top.image.channels > 1 else None,
            },
            **layout.usage,
            "seed": arguments.seed,
            "tools": versions,
            "programmers": board.programmers,
            "loader_board": board.loader_board,
        }
        (folder / RECORD).write_text(Outcome(values, "").json() + "\n")
    values["bitstream"] = name and arguments.out / name
    failure = (
        f"timing fails, at {' and '.join(layout.late_clocks)}, so there is no bitstream: try another "
        f"--seed, fewer --features or a lower clock_hz. The slowest path is in {arguments.out / 'layout.log'}"
    )
    return Outcome(values, _text(values), failure if layout.late_clocks else None)


def _choice(choice: ImageChoice, arguments: Namespace) -> ImageChoice:
    if arguments.features is not None:
        names = arguments.features.lower().replace("-", "_").replace(",", " ").split()
        choice = replace(choice, features=[] if names == ["none"] else names)
    if arguments.max_frame_bytes is not None:
        choice = replace(choice, max_frame_bytes=arguments.max_frame_bytes)
    return choice


def _say(step: str) -> None:
    print(step, file=sys.stderr, flush=True)


def _text(values: dict[str, Any]) -> str:
    def share(name: str) -> str:
        used, available = values[name], values[f"{name}_available"]
        return f"{used} of {available} ({used / max(available, 1):.1%})"

    parts = [*values["features"], *["self-test"] * values["selftest"]]
    delays = (
        f"{delay_s * 1e9:.2f} ns {path.upper()}" for path, delay_s in values["delay_s"].items() if delay_s
    )
    return table(
        [
            ("bitstream", values["bitstream"] or "none"),
            ("device", values["device"]),
            ("options", ", ".join(parts) or "none"),
            ("clock", f"{values['clock_mhz']:g} MHz; Fmax {values['fmax_mhz']:.1f} MHz"),
            ("sample rate", f"{values['sample_rate_hz'] / 1e6:g} MS/s"),
            ("delay, pin to pin", ", ".join(delays)),
            ("logic cells", share("luts")),
            ("block RAMs", share("rams")),
            ("multipliers", share("multipliers")),
        ]
    )
