"""What a register is: its address, its access, and how its fields are packed."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

WORD_BITS = 32

#: By the register's name: its number, or its fields.
Values = dict[str, int | dict[str, int]]


class Access(Enum):
    READ = "read only"
    STICKY = "sticky; write 1 to clear"
    LIVE = "read and write"
    TRANSMITTER = "read and write; a write restarts the transmitter"
    RECEIVER = "read and write; a write restarts the receiver"


@dataclass(frozen=True)
class Field:
    name: str
    width: int
    doc: str
    signed: bool = False


@dataclass(frozen=True)
class Register:
    """`address` counts 32-bit words. Fields are packed from bit 0 up.

    A register of over 32 bits takes two words, the low one first. It is read low word first and written high
    word first: the access to the low word takes the whole value at once.
    """

    name: str
    address: int
    access: Access
    fields: tuple[Field, ...]
    unit: str = ""
    reset: int = 0

    @property
    def width(self) -> int:
        return sum(field.width for field in self.fields)

    @property
    def words(self) -> int:
        return -(-self.width // WORD_BITS)

    @property
    def is_setting(self) -> bool:
        return self.access in (Access.TRANSMITTER, Access.RECEIVER)

    def layout(self) -> Iterator[tuple[Field, int]]:
        """Each field, with the position of its lowest bit."""
        shift = 0
        for field in self.fields:
            yield field, shift
            shift += field.width

    def pack(self, value: int | dict[str, int]) -> int:
        """The raw bits for a number (a register of one field) or for fields by name (those omitted are 0)."""
        values = dict(value) if isinstance(value, dict) else {self.fields[0].name: value}
        raw = 0
        for field, shift in self.layout():
            number = int(values.pop(field.name, 0))
            lowest = -(1 << field.width - 1) if field.signed else 0
            if not lowest <= number < lowest + (1 << field.width):
                raise ValueError(f"{number} does not fit {self.name}.{field.name}, of {field.width} bits")
            raw |= number % (1 << field.width) << shift
        if values:
            raise ValueError(f"{self.name} has no field {', '.join(values)}")
        return raw

    def unpack(self, raw: int) -> dict[str, int]:
        values = {}
        for field, shift in self.layout():
            number = raw >> shift & (1 << field.width) - 1
            values[field.name] = number - (number >> field.width - 1 << field.width if field.signed else 0)
        return values

    def writes(self, raw: int) -> list[tuple[int, int]]:
        """The (address, word) pairs that store `raw`, in the order that they must be written."""
        return [(self.address + n, raw >> WORD_BITS * n & 0xFFFFFFFF) for n in reversed(range(self.words))]


def number(
    name: str,
    address: int,
    access: Access,
    width: int,
    unit: str,
    doc: str,
    *,
    signed: bool = False,
    reset: int = 0,
) -> Register:
    """A register that holds one number."""
    return Register(name, address, access, (Field("value", width, doc, signed),), unit, reset)
