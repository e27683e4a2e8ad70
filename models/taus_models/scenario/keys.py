"""The schema of a scenario: each key's meaning, type and range, read from the dataclasses."""

import math
import re
from dataclasses import dataclass, fields, is_dataclass
from datetime import date
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from taus_models.errors import InputError

__all__ = ["Auto", "Key", "Rule", "is_unset", "rules"]

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True} | dict.fromkeys(
    ("false", "no", "off", "0"), False
)
_UNSET = ("auto", "none", "")
_GROUPED = re.compile(r"[-+]?\d[\d,' ]*[,' ]\d+(\.\d*)?(e[-+]?\d+)?")


class Auto(float):
    """The default of a key that chooses its own value, but that programs read as a number.

    Any plain number in its place, even an equal one, counts as set.
    """


@dataclass(frozen=True)
class Key:
    """Annotates a scenario field with its meaning and, for a number, its closed range.

    In files and in the manual a key follows those that its class inherits, or the one that `after` names.
    """

    doc: str
    low: float = -math.inf
    high: float = math.inf
    after: str | None = None


@dataclass(frozen=True)
class Rule:
    """One key, by its dotted name. An `optional` key may be None or `Auto`, which users write as "auto"."""

    name: str
    kind: type
    choices: tuple[Any, ...]
    optional: bool
    default: Any
    key: Key

    def convert(self, value: Any) -> Any:
        """`value` as this key's type. Quotes and letter case do not matter."""
        if self.choices:
            return self._choice(value)
        if self.optional and (is_unset(value) or str(value).strip().lower() in _UNSET):
            return self.default if isinstance(self.default, Auto) else None
        if isinstance(value, list | dict):
            raise InputError(f"{self.name} takes one value, not a list or a table")
        if self.kind is bool:
            flag = _BOOLEANS.get(str(value).strip().lower())
            if flag is None:
                raise InputError(f"{self.name} = {value!r}: write true or false")
            return flag
        if self.kind is str:
            if "\0" in str(value):
                raise InputError(f"{self.name} = {value!r} holds a NUL character: remove it")
            return value.isoformat() if isinstance(value, date) else str(value).strip()
        return self._number(value)

    def _choice(self, value: Any) -> Any:
        for choice in self.choices:
            if _fold(value) == _fold(choice):
                return choice
        raise InputError(f"{self.name} = {value!r}: choose one of {', '.join(map(str, self.choices))}")

    def _number(self, value: Any) -> int | float:
        number = value if type(value) in (int, float) else self._parse(value)
        if isinstance(number, float) and not math.isfinite(number):
            raise InputError(f"{self.name} = {value!r}: give a finite number")
        if not self.key.low <= number <= self.key.high:
            raise InputError(f"{self.name} = {value!r} is out of range: give {self.span}")
        if self.kind is int and number != int(number):
            raise InputError(f"{self.name} = {value!r}: give a whole number")
        return int(number) if self.kind is int else float(number)

    def _parse(self, value: Any) -> int | float:
        text = str(value).strip().lower().replace("−", "-")
        for parse in (lambda: int(text, 0), lambda: float(text)):
            try:
                return parse()
            except ValueError:
                continue
        if _GROUPED.fullmatch(text):
            raise InputError(f"{self.name} = {value!r} is ambiguous: use a decimal point and no separators")
        raise InputError(
            f"{self.name} = {value!r} is not a number: give one with no unit, since the key's name has it"
        )

    @property
    def span(self) -> str:
        """The range of a number, in words."""
        low, high = (f"{limit:.10g}" for limit in (self.key.low, self.key.high))
        return f"{low} to {high}"


def is_unset(value: Any) -> bool:
    """Whether a key with this value is left to choose its own."""
    return value is None or isinstance(value, Auto)


def _fold(value: Any) -> str:
    return re.sub(r"[-_ ]", "", str(value)).lower()


def rules(section: type, prefix: str = "") -> dict[str, Rule]:
    """Every key under the dataclass `section`, in order, by dotted name."""
    found: list[Rule] = []
    hints = get_type_hints(section, include_extras=True)
    for field in fields(section):
        name, hint, key = prefix + field.name, hints[field.name], Key("")
        if get_origin(hint) is Annotated:
            hint, key = get_args(hint)
        if isinstance(hint, type) and is_dataclass(hint):
            found += rules(hint, name + ".").values()
            continue
        if get_origin(hint) is Literal:
            rule = Rule(name, str, get_args(hint), False, field.default, key)
        else:
            kind, *others = get_args(hint) or (hint,)
            optional = NoneType in others or isinstance(field.default, Auto)
            rule = Rule(name, kind, (), optional, field.default, key)
        names = [earlier.name for earlier in found]
        found.insert(names.index(prefix + key.after) + 1 if key.after else len(found), rule)
    return {rule.name: rule for rule in found}
