"""Finds what `record.py` kept of each release, and says what of it this checkout has broken."""

import json
from pathlib import Path

import pytest

RECORDED = Path(__file__).parent / "recorded"
RELEASES = sorted(RECORDED.glob("*/"))

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def recorded(release, part):
    return json.loads((release / f"{part}.json").read_text("utf-8"))


def records(part):
    """Every release's records of one part, by "release/name"."""
    return {
        f"{release.name}/{name}": record
        for release in RELEASES
        for name, record in recorded(release, part).items()
    }


def broken(released, today, path=()):
    """A line for each thing in `released` that `today` lacks or has changed. Additions are allowed.

    None stands for any value. A list under the key "required" may shrink, but not grow.
    """
    place = " ".join(path)
    if isinstance(released, dict) and isinstance(today, dict):
        return [
            line
            for key, value in released.items()
            for line in (
                broken(value, today[key], (*path, key))
                if key in today
                else [f"{place} {key} is gone".strip()]
            )
        ]
    if path[-1] == "required" and isinstance(released, list):
        return [f"{place} now has {name}" for name in today if name not in released]
    return [] if released in (None, today) else [f"{place} was {released} and is {today}"]
