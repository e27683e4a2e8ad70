"""Amaranth's attributes as Verilog's."""

import re
from collections.abc import Mapping

from amaranth.hdl import Const, Shape
from amaranth.utils import bits_for

from .keywords import KEYWORDS

_INTEGER_BITS = 32
_ESCAPES = {ord('"'): '\\"', ord("\\"): "\\\\"}


def attributes(values: Mapping[str, object], owner: str) -> str:
    """The text that goes before the declaration of `owner`, all on one line; nothing if there are none."""
    written = [_name(name, owner) + _value(value, f"{name} of {owner}") for name, value in values.items()]
    return f"(* {', '.join(written)} *) " if written else ""


def _name(name: str, owner: str) -> str:
    if not re.fullmatch(r"[!-~]+", name) or re.search(r'[`"]|/[/*]|\*\)', name):
        raise NotImplementedError(f"{owner} has the attribute {name!r}, which is no name in Verilog")
    return name if re.fullmatch(r"[A-Za-z_][\w$]*", name) and name not in KEYWORDS else f"\\{name} "


def _value(value: object, label: str) -> str:
    match value:
        case str():
            # Verilator ends an attribute at the first "*)", even inside a string.
            text = "".join(map(_character, value.encode())).replace("*)", "*\\051")
            return f' = "{text}"'
        case int() if value == 1:  # what an attribute with no value means
            return ""
        case int() if 0 <= value < 1 << _INTEGER_BITS - 1:
            return f" = {value:d}"
        case int():
            return _value(Const(value, Shape(max(bits_for(value), _INTEGER_BITS), value < 0)), label)
        case Const() if len(value):
            return f" = {len(value)}'{'s' * value.shape().signed}h{value.value % (1 << len(value)):x}"
    raise NotImplementedError(f"the attribute {label} is {value!r}: give text, a whole number or a Const")


def _character(byte: int) -> str:
    """Some preprocessors expand a macro even inside a string, so the backtick is escaped too."""
    plain = ord(" ") <= byte <= ord("~") and byte != ord("`")
    return _ESCAPES.get(byte, chr(byte)) if plain else f"\\{byte:03o}"
