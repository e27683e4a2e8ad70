"""Finds what `record.py` kept of each release."""

import json
from pathlib import Path

RECORDED = Path(__file__).parent / "recorded"
RELEASES = sorted(RECORDED.glob("*/"))


def records(part):
    """Every release's records of one part, by "release/name"."""
    return {
        f"{release.name}/{name}": record
        for release in RELEASES
        for name, record in json.loads((release / f"{part}.json").read_text()).items()
    }
