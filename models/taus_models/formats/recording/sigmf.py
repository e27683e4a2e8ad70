"""Finds the samples that SigMF metadata describes.

The `sigmf` package is not used here: it maps a whole file, and it neither forgives a byte-order mark nor
names the cause of a refusal. The tests hold this module to it.
"""

import json
from collections.abc import Mapping
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import Any

from ...errors import InputError
from .captures import Stamps, lay_out
from .joins import Segment
from .packing import Packing
from .samples import Datatype, Recording, check_rate, count_samples

META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
EXTENSION = "taus"
EXTENSION_VERSION = "1.0.0"
#: SigMF has no field for the length, so a file cut between two samples would else pass unnoticed.
COUNT_FIELD = "sample_count"
MAX_METADATA_BYTES = 64 << 20

_MAX_COUNT = 1 << 64
_START, _INDEX, _HEADER = "core:sample_start", "core:global_index", "core:header_bytes"
_FREQUENCY, _DATETIME = "core:frequency", "core:datetime"


class Metadata:
    """SigMF metadata, with keys in any case and numbers perhaps quoted."""

    def __init__(self, path: Path, text: str) -> None:
        self._path = path
        try:
            top = json.loads(text, object_pairs_hook=self._folded)
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not valid JSON: {error}") from error
        if not isinstance(top, dict) or not isinstance(top.get("global"), dict):
            raise InputError(f'{path} is not SigMF metadata: it needs an object named "global"')
        self.fields: dict[str, Any] = top["global"]
        self._captures = top.get("captures") or [{}]
        if not isinstance(self._captures, list) or not all(isinstance(c, dict) for c in self._captures):
            raise InputError(f'{path}: "captures" must be a list of objects')

    def _folded(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        folded: dict[str, Any] = {}
        for key, value in pairs:
            if folded.setdefault(key.strip().lower(), value) not in [value]:
                raise InputError(f"{self._path} gives {key!r} twice, with different values: keep one")
        return folded

    def _number(self, fields: Mapping[str, Any], key: str) -> float | None:
        value = fields.get(key)
        if value is None:
            return None
        try:
            if isfinite(number := float(str(value))):
                return number
        except ValueError:
            pass
        raise InputError(f"{self._path}: {key} is {value!r}, and must be a plain number such as 8000000")

    def _count(self, fields: Mapping[str, Any], key: str) -> int:
        if not self._number(fields, key):
            return 0
        # A radio's sample counter may have more digits than a float.
        count = Decimal(str(fields[key]))
        if not 0 <= count < _MAX_COUNT or count != int(count):
            raise InputError(f"{self._path}: {key} is {count:g}, and must be a whole number from 0 to 2^64")
        return int(count)

    @property
    def dataset(self) -> str | None:
        """The name of the file of samples, if that is not the usual one."""
        name = self.fields.get("core:dataset")
        if name and (Path(str(name)).name != name or "\0" in name):
            raise InputError(
                f"{self._path}: core:dataset is {name!r}, and must name a file in the same folder"
            )
        return name or None

    def _check(self) -> None:
        if "core:datatype" not in self.fields:
            raise InputError(f'{self._path} lacks core:datatype: add it to "global", such as "ci16_le"')
        if self._number(self.fields, "core:num_channels") not in (None, 1):
            raise InputError(f"{self._path}: core:num_channels is not 1. Save the downlink's channel alone")
        extensions = self.fields.get("core:extensions")
        for extension in extensions if isinstance(extensions, list) else ():
            if isinstance(extension, dict) and extension.get("name") == EXTENSION:
                major = str(extension.get("version")).strip().partition(".")[0]
                if major.isdecimal() and major != EXTENSION_VERSION.partition(".")[0]:
                    raise InputError(
                        f"{self._path} has taus fields of format {major}: upgrade taus to read it"
                    )

    def recording(
        self,
        data_path: Path,
        offset: int,
        size: int,
        sample_rate_hz: float | None,
        stamps: Stamps,
        packing: Packing | None = None,
    ) -> Recording:
        """The recording that this describes, in `size` bytes from `offset` in `data_path`."""
        self._check()
        stated_hz = self._number(self.fields, "core:sample_rate")
        rate_hz = sample_rate_hz if stated_hz is None else stated_hz
        if rate_hz is None:
            raise InputError(
                f'{self._path} lacks core:sample_rate: add it to "global", or give --sample-rate'
            )
        rate_hz, datatype = check_rate(data_path, rate_hz), Datatype.parse(self.fields["core:datatype"])
        warnings: list[str] = []
        end = offset + size - self._count(self.fields, "core:trailing_bytes")
        segments = self._segments(offset, end, datatype.sample_bytes, warnings)
        last = segments[-1]
        count = count_samples(
            data_path, datatype, last.first * datatype.sample_bytes + end - last.offset_bytes
        )
        layout = lay_out(self._path, segments, count, datatype.sample_bytes, rate_hz, stamps)
        prefix = f"{EXTENSION}:"
        extra = {key.removeprefix(prefix): v for key, v in self.fields.items() if key.startswith(prefix)}
        extra.pop(COUNT_FIELD, None)
        if count < (written := self._number(self.fields, prefix + COUNT_FIELD) or 0):
            warnings.append(
                f"{data_path} is truncated: it holds {count} of the {written:.0f} samples that were written. "
                "Those are used"
            )
        first = layout.captures[0]
        return Recording(
            data_path,
            datatype,
            rate_hz,
            count,
            first.offset_bytes,
            first.frequency_hz,
            layout.start_utc,
            extra,
            layout.captures,
            (*warnings, *layout.warnings),
            packing,
        )

    def _segments(self, offset: int, end: int, sample_bytes: int, warnings: list[str]) -> list[Segment]:
        """One for each capture that begins before byte `end`. The first begins at sample 0."""
        starts = self._starts(warnings)
        # A file that continues another numbers its samples on from that one's.
        base = self._count(self.fields, "core:offset")
        base = base if base <= starts[0][0] else 0
        segments = [Segment(0, offset)] if starts[0][0] > base else []
        for number, (start, capture) in enumerate(starts):
            before = offset + (start - base) * sample_bytes
            if segments and before + self._count(capture, _HEADER) >= end:
                warnings.append(
                    f"{self._path} has {len(starts) - number} captures that begin after its samples end, "
                    f"the first at sample {start:,}: is the data file cut short?"
                )
                if before < end:  # it ends within this capture's header
                    segments.append(Segment(start - base, end))
                break
            offset += self._count(capture, _HEADER)
            counted = capture.get(_INDEX) is not None
            segments.append(
                Segment(
                    start - base,
                    offset + (start - base) * sample_bytes,
                    self._count(capture, _INDEX) if counted else None if number else start,
                    str(capture.get(_DATETIME) or "").strip() or None,
                    self._number(capture, _FREQUENCY),
                )
            )
        return segments

    def _starts(self, warnings: list[str]) -> list[tuple[int, Mapping[str, Any]]]:
        """The captures in order, each with its first sample."""
        starts: list[tuple[int, Mapping[str, Any]]] = []
        for number, capture in enumerate(self._captures, 1):
            if not starts or capture.get(_START) is not None:
                starts.append((self._count(capture, _START), capture))
            elif capture.get(_HEADER) or any(
                capture.get(key) not in (None, starts[-1][1].get(key))
                for key in (_INDEX, _FREQUENCY, _DATETIME)
            ):
                raise InputError(
                    f"{self._path}: capture {number} lacks {_START}, so nothing tells where the recording "
                    "was retuned or resumed. Add it"
                )
        ordered = sorted(starts, key=lambda pair: pair[0])
        if [start for start, _ in ordered] != [start for start, _ in starts]:
            warnings.append(f"{self._path} lists its captures out of order. They are taken by {_START}")
        return ordered
