"""What a run gave, and its form as JSON: the run's description, with the record's fields beside it."""

import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any, Generic

from pydantic import FiniteFloat, TypeAdapter

from taus_models.scenario.loading import FORMAT_VERSION

from .run import Run, Values

__all__ = ["Record", "decode", "encode"]

_CHECKSUM_DIGITS = 12


@dataclass(frozen=True)
class Record(Generic[Values]):
    """The digest of the `source` that gave the `values`, and the processor time that they took."""

    source: str
    cpu_s: FiniteFloat
    values: Values


def encode(run: Run[Values], record: Record[Values]) -> str:
    """One line of JSON, which is sure to `decode`."""
    stored = {"format_version": FORMAT_VERSION, **run.description, **asdict(record)}
    text = json.dumps(stored | {"checksum": _checksum(stored["values"])}) + "\n"
    decode(run, text)
    return text


def decode(run: Run[Values], text: str | bytes) -> Record[Values]:
    """Raises ValueError unless `text` is a whole record of `run`, with every value of its type."""
    record: Record[Values] = _reader(run.values_type).validate_json(text, strict=True)
    stored = json.loads(text)
    if not run.description.items() <= stored.items():
        raise ValueError("it is the record of another run")
    checksum = stored.get("checksum")
    if not (run.admits(record.values) if checksum is None else checksum == _checksum(stored["values"])):
        raise ValueError("its values are damaged")
    return record


@cache
def _reader(values_type: Any) -> TypeAdapter[Any]:
    return TypeAdapter(Record[values_type])


def _checksum(values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:_CHECKSUM_DIGITS]
