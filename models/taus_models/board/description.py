"""Board files: from a built-in name or a TOML file to a checked `Board`."""

import tomllib
from dataclasses import MISSING, dataclass, field, fields
from importlib import resources
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from ..core.options import MAX_FRAME_BYTES, BuildOptions
from ..errors import InputError
from ..formats.text import read_text
from .image import BAUD

__all__ = ["Board", "ImageChoice", "Pins", "built_in_boards", "load_board"]

_MAX_BYTES = 1 << 16
_MAX_EXTENDS = 8
_KINDS = {
    int: "a whole number",
    bool: "true or false",
    str: "text in quotes",
    list: "a list",
    dict: "a table",
}


@dataclass(frozen=True)
class Pins:
    """Each is a package pin, `connector:pin` or a resource of the platform; `~` before it inverts it."""

    oscillator: str
    uart_rx: str
    uart_tx: str
    adc: list[str]
    dac: list[str]
    clock_out: list[str] = field(default_factory=list)
    clock_in: str | None = None
    reset: str | None = None
    leds: list[str] = field(default_factory=list)
    epoch: str | None = None
    marker: str | None = None
    high: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ImageChoice:
    features: list[str] = field(default_factory=lambda: list(BuildOptions().features))
    max_frame_bytes: int = MAX_FRAME_BYTES
    selftest: bool = False

    @property
    def options(self) -> BuildOptions:
        if "external_frames" in self.features:
            raise InputError(
                "a board has no pins for the streams of external_frames: leave that option out, or put the "
                "core in a design of your own with `taus verilog --external-frames`"
            )
        return BuildOptions.only(*self.features, max_frame_bytes=self.max_frame_bytes)


@dataclass(frozen=True)
class Board:
    """The FPGA is that of a `platform` of amaranth-boards, or is given by `device`, `package` and `speed`."""

    oscillator_hz: int
    clock_hz: int
    sample_rate_hz: int
    pins: Pins
    images: dict[str, ImageChoice]
    platform: str | None = None
    device: str | None = None
    package: str | None = None
    speed: int = 6
    pll_at_pad: bool = False
    baud: int = BAUD
    programmers: list[str] = field(default_factory=lambda: ["openFPGALoader"])
    loader_board: str | None = None
    usb_uart: str = "other"
    fast_slew: bool = True
    revisions: str | None = None

    def image(self, name: str) -> ImageChoice:
        """The image `name`. A board whose default image has the self-test needs no other for it."""
        if name == "selftest" and name not in self.images and self.image("default").selftest:
            name = "default"
        if name not in self.images:
            raise InputError(
                f"this board has no image {name!r}: choose {', '.join(self.images) or 'another board'}"
            )
        return self.images[name]


def built_in_boards() -> dict[str, Path]:
    folder = Path(str(resources.files("taus_constraints")))
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def load_board(name_or_path: str | Path) -> Board:
    """A built-in board, or one's own file. A file that `extends` another gives only what differs."""
    values = _read(str(name_or_path), Path(), _MAX_EXTENDS)
    try:
        board: Board = _convert(Board, values, "")
    except InputError as error:
        raise InputError(f"{name_or_path}: {error}") from None
    return board


def _read(name: str, folder: Path, depth: int) -> dict[str, Any]:
    path = built_in_boards().get(name.lower(), folder / name)
    if not path.exists():
        raise InputError(
            f"there is no board {name!r}: give a TOML file, or one of {', '.join(built_in_boards())}"
        )
    text = read_text(path, "board file", _MAX_BYTES)
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not TOML: {error}") from None
    if "extends" not in values:
        return values
    if not depth:
        raise InputError(f"{path} extends itself, or too long a chain of files: remove an `extends`")
    return _merged(_read(str(values.pop("extends")), path.parent, depth - 1), values)


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def _convert(hint: Any, value: Any, key: str) -> Any:
    """`value` as the type `hint`, or a refusal that names `key`."""
    if isinstance(hint, UnionType):
        hint = get_args(hint)[0]
    kind = get_origin(hint) or (hint if hint in _KINDS else dict)
    if kind is int and isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is not kind or (kind is int and value <= 0):  # type: ignore[operator]
        raise InputError(f"{key} = {value!r}: give {_KINDS[kind]}{' above 0' * (kind is int)}")
    if isinstance(value, list):
        return [_convert(get_args(hint)[0], item, key) for item in value]
    if not isinstance(value, dict):
        return value
    prefix = f"{key}." if key else ""
    if get_origin(hint):
        return {name: _convert(get_args(hint)[1], item, prefix + name) for name, item in value.items()}
    hints = get_type_hints(hint)
    for name in value.keys() - hints.keys():
        raise InputError(f"there is no key {prefix}{name}: choose from {', '.join(hints)}")
    for member in fields(hint):
        if member.name not in value and member.default is MISSING and member.default_factory is MISSING:
            raise InputError(f"{prefix}{member.name} is missing: add it")
    return hint(**{name: _convert(hints[name], item, prefix + name) for name, item in value.items()})
