"""Writes a CCSDS tracking data message (503.0-B-2), in its keyword form and in XML."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from typing import IO
from xml.sax.saxutils import escape

from taus_models.errors import InputError
from taus_models.formats.utc import add_seconds

__all__ = ["Message", "Segment", "decimal", "number", "participant"]

_MAX_DIGITS = 16
#: A line has at most 254 characters.
_MAX_NAME = 200
#: Readers split a line at "=", and take what stands in brackets for a unit.
_RESERVED = "=[]"
#: Time tags are cheap only in bulk.
_BATCH = 2048
_XML_ROOT = (
    '<tdm xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation='
    '"https://sanaregistry.org/r/ndmxml_unqualified/ndmxml-2.0.0-master-2.0.xsd" '
    'id="CCSDS_TDM_VERS" version="2.0">'
)

_Pairs = Iterable[tuple[str, object]]


def decimal(value: Fraction, places: int) -> str:
    """More digits than a float holds: a light time of hours, to a tenth of a picosecond."""
    units = round(value * 10**places)
    whole, part = divmod(abs(units), 10**places)
    return f"{'-' if units < 0 else ''}{whole}.{part:0{places}}"


def number(value: Fraction | float, places: int) -> str:
    """`value` to so many decimal places, or to as many as the message's 16 digits leave."""
    while len((text := decimal(Fraction(value), places)).lstrip("-")) > _MAX_DIGITS + 1:
        places -= 1
        if not places:
            raise InputError(
                f"{float(value):g} has too many digits for a tracking data message: check the recording's "
                "frequency, or give the right one with --frequency"
            )
    return text


def participant(name: str, key: str) -> str:
    """`name` as a message holds it. `key` starts a refusal."""
    name = " ".join(name.split())
    if not 0 < len(name) <= _MAX_NAME:
        raise InputError(f"{key} has {len(name)} characters: give a name of 1 to {_MAX_NAME}")
    for letter in name:
        if not " " <= letter <= "~" or letter in _RESERVED:
            raise InputError(
                f"{key} = {name!r} has {letter!r}, which a tracking data message cannot hold: "
                f"spell it in plain ASCII, without {' '.join(_RESERVED)}"
            )
    return name


@dataclass(frozen=True)
class Segment:
    """A segment's comments, and its keywords in the standard's order. Segments are written by `rank`."""

    rank: int
    comments: tuple[str, ...]
    keywords: tuple[tuple[str, object], ...]


class Message:
    """Gathers records, each segment's in a temporary file in `folder`, which `files` closes."""

    def __init__(self, start_utc: str, folder: Path, files: ExitStack) -> None:
        self._start_utc, self._folder, self._files = start_utc, folder, files
        self._spools: dict[Segment, IO[str]] = {}
        self._waiting: list[tuple[IO[str], str, float, str]] = []

    @property
    def is_empty(self) -> bool:
        return not self._spools

    def add(self, segment: Segment, keyword: str, time_s: float, value: str) -> None:
        """Add a record, `time_s` after the start."""
        if segment not in self._spools:
            self._spools[segment] = self._files.enter_context(tempfile.TemporaryFile("w+", dir=self._folder))
        self._waiting.append((self._spools[segment], keyword, time_s, value))
        if len(self._waiting) >= _BATCH:
            self._flush()

    def save(self, keyword_path: Path, xml_path: Path, originator: str, comments: Sequence[str]) -> None:
        """Write both forms."""
        self._flush()
        created = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"
        header = [*_commented(comments), ("CREATION_DATE", created), ("ORIGINATOR", originator)]
        for path, lines in ((keyword_path, self._keyword_form), (xml_path, self._xml_form)):
            with path.open("w", encoding="ascii") as file:
                file.writelines(f"{line}\n" for line in lines(header))

    def _flush(self) -> None:
        tags = add_seconds(self._start_utc, [time_s for _, _, time_s, _ in self._waiting])
        for (spool, keyword, _, value), tag in zip(self._waiting, tags, strict=True):
            spool.write(f"{keyword} {tag} {value}\n")
        self._waiting = []

    def _segments(self) -> Iterator[tuple[_Pairs, Iterator[list[str]]]]:
        for segment in sorted(self._spools, key=lambda each: each.rank):
            self._spools[segment].seek(0)
            yield [*_commented(segment.comments), *segment.keywords], map(str.split, self._spools[segment])

    def _keyword_form(self, header: _Pairs) -> Iterator[str]:
        yield from _assignments([("CCSDS_TDM_VERS", "2.0"), *header])
        for metadata, records in self._segments():
            yield from ("", "META_START", *_assignments(metadata), "META_STOP", "DATA_START")
            yield from (f"{keyword} = {tag} {value}" for keyword, tag, value in records)
            yield "DATA_STOP"

    def _xml_form(self, header: _Pairs) -> Iterator[str]:
        yield from ('<?xml version="1.0" encoding="UTF-8"?>', _XML_ROOT)
        yield from ("<header>", *_elements(header), "</header>", "<body>")
        for metadata, records in self._segments():
            yield from ("<segment>", "<metadata>", *_elements(metadata), "</metadata>", "<data>")
            for keyword, tag, value in records:
                yield f"  <observation><EPOCH>{tag}</EPOCH><{keyword}>{value}</{keyword}></observation>"
            yield from ("</data>", "</segment>")
        yield from ("</body>", "</tdm>")


def _commented(comments: Iterable[str]) -> _Pairs:
    return (("COMMENT", comment) for comment in comments)


def _assignments(pairs: _Pairs) -> Iterator[str]:
    return (f"{key} {value}" if key == "COMMENT" else f"{key} = {value}" for key, value in pairs)


def _elements(pairs: _Pairs) -> Iterator[str]:
    return (f"  <{key}>{escape(str(value))}</{key}>" for key, value in pairs)
