"""Packs named fields into a word, the first field in the most significant bits."""

from collections.abc import Mapping

from ..errors import InputError

#: Each field's name and width in bits, in the order of sending.
Layout = Mapping[str, int]


def check_fields(layout: Layout, values: Mapping[str, int], owner: str) -> None:
    """Refuse a value that its field cannot hold."""
    for name, value in values.items():
        if name in layout and not 0 <= value < 1 << layout[name]:
            raise InputError(f"{owner}'s {name} is {value}: give 0 to {(1 << layout[name]) - 1}")


def pack_fields(layout: Layout, values: Mapping[str, int]) -> bytes:
    """A field that has no value is zero."""
    word = 0
    for name, width in layout.items():
        word = word << width | int(values.get(name, 0))
    return word.to_bytes(sum(layout.values()) // 8)


def unpack_fields(layout: Layout, data: bytes) -> dict[str, int]:
    word, values = int.from_bytes(data), {}
    for name, width in reversed(list(layout.items())):
        word, values[name] = divmod(word, 1 << width)
    return values
