"""The options that name a recording, and say what its file does not."""

import json
import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from taus_models.errors import InputError
from taus_models.formats.text import read_text

if TYPE_CHECKING:
    from taus_models.formats.recording import Recording
    from taus_models.ground import UplinkTiming


STANDARD_INPUT = "-"


def add_recording(parser: ArgumentParser, name: str, *, piped: bool = False) -> None:
    """Adds the recording as the argument `name`, and the options that describe it.

    If it may be `piped`, it is left as text, since a `Path` cannot tell `-` from `./-`.
    """
    kinds = "a SigMF, WAV or raw recording" + (", or - for raw samples on standard input" if piped else "")
    parser.add_argument(name, type=str if piped else Path, metavar=name.upper(), help=kinds)
    parser.add_argument(
        "--format", metavar="DATATYPE", help="the SigMF datatype of raw samples, such as cf32_le"
    )
    parser.add_argument("--sample-rate", type=float, metavar="HZ", help="the sample rate of raw samples")
    parser.add_argument(
        "--start-utc",
        metavar="TIME",
        help="the time of the first sample, such as 2026-03-01T10:00:00.25 (default: the file's)",
    )
    parser.add_argument(
        "--frequency",
        type=float,
        metavar="HZ",
        help="the radio frequency at the samples' 0 Hz (default: the file's)",
    )
    parser.add_argument(
        "--stamps",
        type=str.lower,
        choices=("auto", "exact", "ignore"),
        default="auto",
        help="the time stamps of SigMF captures after the first: check (default), trust or ignore them",
    )


def recording_of(path: Path, arguments: Namespace) -> "Recording":
    """The recording at `path`, as the options of `add_recording` describe it. See to its `warnings`."""
    from taus_models.formats.recording import open_recording

    # The command prints the warnings in its own form, so Python's handler of last resort must not.
    logger = logging.getLogger(open_recording.__module__)
    if not logger.handlers:
        logger.addHandler(logging.NullHandler())
    return open_recording(
        path,
        arguments.format,
        arguments.sample_rate,
        start_utc=arguments.start_utc,
        frequency_hz=arguments.frequency,
        stamps=arguments.stamps,
    )


def add_timing(parser: ArgumentParser) -> None:
    """Adds `--timing`."""
    parser.add_argument(
        "--timing", type=Path, metavar="FILE", help="the uplink's timing as JSON, if the recording has none"
    )


def timing_of(arguments: Namespace) -> "UplinkTiming | None":
    """The uplink's timing in the file that `--timing` names, if it names one."""
    from taus_models.ground import UplinkTiming

    if arguments.timing is None:
        return None
    text = read_text(arguments.timing, "uplink timing")
    try:
        values = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{arguments.timing} is not valid JSON: {error}") from None
    # What `taus uplink --json` prints will do too.
    return UplinkTiming.from_json(values.get("uplink_timing", values) if isinstance(values, dict) else values)
