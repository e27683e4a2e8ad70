"""One run of a campaign. Its values follow from its description alone, so any worker may make it."""

import hashlib
import json
from abc import ABC, abstractmethod
from dataclasses import fields
from functools import cache, cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar, get_type_hints

from taus_models.scenario.keys import is_unset, rules
from taus_models.scenario.schema import Scenario

__all__ = ["Run", "Values", "changed_keys"]

Values = TypeVar("Values")

_RULES = rules(Scenario)
_FILE_KEYS = ("geometry.oem", "geometry.range_table")
_NAME_DIGITS = 24


class Run(ABC, Generic[Values]):
    """A kind of run is a frozen dataclass that names its `measure` and defines `perform`.

    The type that `perform` returns is what a stored record is checked against. A run that forks or starts
    tools sets `apart`, and then gets a new process, which has no other threads and ends with the campaign.
    """

    measure: ClassVar[str]
    apart: ClassVar[bool] = False
    values_type: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "perform" in vars(cls):
            cls.values_type = get_type_hints(cls.perform)["return"]

    @abstractmethod
    def perform(self) -> Values:
        """Do the work, on one core."""

    def inputs(self) -> dict[str, Any]:
        """All that the values depend on but the source: the fields, less those with `compare=False`."""
        return _plain(self)

    @property
    def cost(self) -> float:
        """In proportion to the time that it takes, roughly. It only sets the order of work."""
        return 1.0

    def admits(self, values: Values) -> bool:
        """Whether to trust values that were stored with no checksum, as version 0.1.0 stored its passes."""
        return False

    @cached_property
    def description(self) -> dict[str, Any]:
        """The measure and the inputs, in JSON's own types."""
        return dict(json.loads(json.dumps({"measure": self.measure, **self.inputs()}, default=_plain)))

    @cached_property
    def name(self) -> str:
        """The same for equal runs, on any machine."""
        text = json.dumps(self.description, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:_NAME_DIGITS]


def changed_keys(scenario: Scenario) -> dict[str, Any]:
    """The keys that are not at their defaults, so that a new key renames no run. A file is its digest."""
    keys = {}
    for name, rule in _RULES.items():
        value = attrgetter(name)(scenario)
        if value != rule.default or is_unset(value) != is_unset(rule.default):
            keys[name] = _file_digest(Path(value)) if value and name in _FILE_KEYS else value
    return keys


def _plain(thing: Any) -> dict[str, Any]:
    if isinstance(thing, Scenario):
        return changed_keys(thing)
    return {field.name: getattr(thing, field.name) for field in fields(thing) if field.compare}


def _file_digest(path: Path) -> str:
    status = path.stat()
    return _content_digest(path.resolve(), status.st_mtime_ns, status.st_size)


@cache
def _content_digest(path: Path, *_version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
