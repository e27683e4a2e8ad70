"""From a built-in name or a TOML file, and overrides, to a checked `Scenario`."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from taus_models.errors import InputError
from taus_models.formats.text import read_text
from taus_models.formats.version import FORMAT_VERSION
from taus_models.scenario.block_checks import check_block_code
from taus_models.scenario.chip_rate import ccsds_chip_rate_hz
from taus_models.scenario.frame_checks import check_virtual_channel
from taus_models.scenario.framing import RS_DATA_BYTES, RS_INTERLEAVES
from taus_models.scenario.keys import Key, Rule, is_unset, rules
from taus_models.scenario.modulation_checks import check_filtered_code, check_marker_timing, check_modulation
from taus_models.scenario.schema import Scenario

__all__ = ["FORMAT_VERSION", "Overrides", "built_in_scenarios", "load_scenario", "override", "scenario_toml"]

#: Either "section.key=value" strings or a mapping from "section.key" to a value.
Overrides = Iterable[str] | Mapping[str, Any]

_BUILT_IN = Path(__file__).parent / "builtin"
_MAX_BYTES = 1 << 20
_RULES = rules(Scenario)
_VERSION = Rule("format_version", int, (), False, FORMAT_VERSION, Key("", 1, 1e9))
_PATH_KEYS = ("geometry.oem", "geometry.range_table")
#: Setting one of these keys unsets the key from which a lower layer had it worked out.
_DERIVED_FROM = {
    "uplink.chip_rate_hz": "uplink.chip_rate_l",
    "downlink.ranging_index_rad": "downlink.pr_n0_dbhz",
}
_BARE_VALUE = re.compile(r"""^(\s*[\w.-]+\s*=\s*)([^\s"'\[{#][^#"\n]*?)(\s*(#.*)?)$""", re.MULTILINE)
_CURLY_QUOTES = str.maketrans("“”‘’", "\"\"''")


def built_in_scenarios() -> dict[str, str]:
    """Each built-in scenario's name, with the comment that opens its file."""
    found = {}
    for path in sorted(_BUILT_IN.glob("*.toml")):
        opening = takewhile(lambda line: line.startswith("#"), path.read_text("utf-8").splitlines())
        found[path.stem] = " ".join(line.lstrip("# ") for line in opening)
    return found


def load_scenario(name_or_path: str | Path = "paper", overrides: Overrides = ()) -> Scenario:
    """A built-in scenario or a TOML file, with `overrides` on top. Omitted keys are those of `paper`."""
    path = _locate(name_or_path)
    try:
        values = _convert(_flatten(_parse(read_text(path, "scenario", _MAX_BYTES))), once=True)
    except InputError as error:
        raise error if str(path) in str(error) else InputError(f"{path}: {error}") from None
    for name in _PATH_KEYS:
        if values.get(name):
            # Unlike Path's own, this leaves a name such as ~draft.oem as it is.
            values[name] = str(path.parent / os.path.expanduser(values[name]))
    return _checked(_apply(_apply(Scenario(), values), _convert(_pairs(overrides))))


def override(scenario: Scenario, overrides: Overrides) -> Scenario:
    """`scenario` with some keys changed, checked as a file's are."""
    return _checked(_apply(scenario, _convert(_pairs(overrides))))


def scenario_toml(scenario: Scenario) -> str:
    """A file that loads as `scenario`, with every key written out."""
    lines, heading = [f"{_VERSION.name} = {FORMAT_VERSION}"], ""
    for name in _RULES:
        section, _, key = name.rpartition(".")
        value = getattr(getattr(scenario, section) if section else scenario, key)
        if section != heading:
            lines += ["", f"[{section}]"]
            heading = section
        if not is_unset(value):
            lines.append(f"{key} = {_literal(str(Path(value).resolve()) if name in _PATH_KEYS else value)}")
    return "\n".join(lines) + "\n"


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return '"' + re.sub(r'["\\\x00-\x1f\x7f]', lambda match: f"\\u{ord(match[0]):04x}", value) + '"'
    return repr(value).lower()


def _locate(name_or_path: str | Path) -> Path:
    names = list(built_in_scenarios())
    name = str(name_or_path).lower().replace("_", "-")
    if isinstance(name_or_path, str) and name in names:
        return _BUILT_IN / f"{name}.toml"
    path = Path(name_or_path)
    try:
        if path.exists():
            return path
    except OSError as error:
        raise InputError(f"cannot read the scenario {path}: {error.strerror}") from None
    close = difflib.get_close_matches(name, names, 1)
    hint = f"did you mean {close[0]}?" if close else f"the built-in ones are {', '.join(names)}"
    raise InputError(f"no scenario file or built-in scenario is called {str(name_or_path)!r}: {hint}")


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # People write True, T4B or .5 bare, as `--set` takes them. In quotes each gets its key's own check.
        try:
            return tomllib.loads(_BARE_VALUE.sub(r'\1"\2"\3', text.translate(_CURLY_QUOTES)))
        except (ValueError, RecursionError):
            raise InputError(f"this is not valid TOML: {error}") from None


def _flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict) and not prefix:
            yield from _flatten(value, name.strip() + ".")
        else:
            yield prefix + name, value


def _pairs(overrides: Overrides) -> Iterator[tuple[str, Any]]:
    if isinstance(overrides, Mapping):
        yield from overrides.items()
        return
    for text in overrides:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not value:
            raise InputError(f"the override {text!r} has no value: write section.key=value")
        quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'"
        yield name, value[1:-1] if quoted else value


def _convert(pairs: Iterable[tuple[str, Any]], once: bool = False) -> dict[str, Any]:
    """Values by their keys' proper names. With `once`, two spellings of one key are refused."""
    named = [(name.strip().lower().replace("-", "_").replace(" ", "_"), value) for name, value in pairs]
    # The version comes first: a later format's keys are not mistakes.
    for name, value in named:
        if name == _VERSION.name and _VERSION.convert(value) != FORMAT_VERSION:
            raise InputError(f"{name} = {value}, but this taus reads version {FORMAT_VERSION}: upgrade taus")
    values: dict[str, Any] = {}
    for name, value in named:
        if name == _VERSION.name:
            continue
        if name not in _RULES:
            raise InputError(f"unknown key {name}: {_suggestion(name)}")
        if once and name in values:
            raise InputError(f"{name} is given twice: keep one")
        values[name] = _RULES[name].convert(value)
    return values


def _suggestion(name: str) -> str:
    section, _, key = name.rpartition(".")
    elsewhere = [known for known in _RULES if known.rpartition(".")[2] == key]
    close = elsewhere or difflib.get_close_matches(name, _RULES, 1, 0.75)
    if close:
        return f"did you mean {' or '.join(close)}?"
    siblings = [known for known in _RULES if known.startswith(f"{section or key}.")]
    return "the keys are " + ", ".join(siblings or dict.fromkeys(known.partition(".")[0] for known in _RULES))


def _apply(scenario: Scenario, values: dict[str, Any]) -> Scenario:
    values = {derived: None for direct, derived in _DERIVED_FROM.items() if direct in values} | values
    for name, value in values.items():
        section, _, key = name.partition(".")
        change = replace(getattr(scenario, section), **{key: value}) if key else value
        scenario = replace(scenario, **{section: change})
    uplink = scenario.uplink
    if uplink.chip_rate_l is None:
        return scenario
    rate_hz = ccsds_chip_rate_hz(uplink.carrier_hz, uplink.chip_rate_l, uplink.chip_rate_k)
    if values.get("uplink.chip_rate_hz", rate_hz) != rate_hz:
        raise InputError(
            f"uplink.chip_rate_l gives {rate_hz} Hz, not uplink.chip_rate_hz: keep one of the two"
        )
    return replace(scenario, uplink=replace(uplink, chip_rate_hz=rate_hz))


def _checked(scenario: Scenario) -> Scenario:
    """Refuses keys that contradict each other. What the core alone cannot do is `configure`'s to refuse."""
    downlink, geometry = scenario.downlink, scenario.geometry
    depths = ", ".join(map(str, RS_INTERLEAVES))
    if downlink.rs_interleave not in (None, *RS_INTERLEAVES):
        raise InputError(f"downlink.rs_interleave = {downlink.rs_interleave}: choose one of {depths}")
    if downlink.reed_solomon and not downlink.interleave:
        raise InputError(
            f"downlink.frame_bytes = {downlink.frame_bytes} does not fit Reed-Solomon: it must be "
            f"downlink.rs_interleave ({downlink.rs_interleave or depths}) times at most {RS_DATA_BYTES} bytes"
        )
    check_block_code(downlink)
    check_modulation(downlink, scenario.transponder.sample_rate_hz)
    check_marker_timing(downlink, scenario.ground)
    check_filtered_code(downlink, scenario.uplink.chip_rate_hz)
    check_virtual_channel(downlink)
    if geometry.oem and geometry.range_table:
        raise InputError("geometry.oem and geometry.range_table are both set: keep one")
    return scenario
