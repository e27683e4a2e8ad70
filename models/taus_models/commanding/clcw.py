"""The communications link control word, in which the spacecraft reports on the commands."""

from dataclasses import dataclass
from typing import Self

from ..errors import InputError
from .bit_fields import check_fields, pack_fields, unpack_fields
from .codes import CRC_BYTES

__all__ = ["CLCW_BYTES", "Clcw"]

CLCW_BYTES = 4

_WORD = {
    "type": 1,
    "version": 2,
    "status": 3,
    "cop": 2,
    "virtual_channel": 6,
    "spare": 2,
    "no_rf": 1,
    "no_bit_lock": 1,
    "lockout": 1,
    "wait": 1,
    "retransmit": 1,
    "farm_b_count": 2,
    "last_spare": 1,
    "expected": 8,
}
#: What marks a control field as a CLCW of COP-1.
_FIXED = {"type": 0, "version": 0, "cop": 1}
_TM_HEADER_BYTES = 6
#: The bits of a TM frame's first two bytes that hold its version, which is 0, and the control-field flag.
_TM_VERSION, _TM_CONTROL_FIELD = 0xC000, 0x0001
_AOS_VERSION = 0x4000


@dataclass(frozen=True)
class Clcw:
    """`expected` is V(R), the N(S) that the FARM takes next. `farm_b_count` counts B frames, modulo 4."""

    virtual_channel: int = 0
    expected: int = 0
    no_rf: bool = False
    no_bit_lock: bool = False
    lockout: bool = False
    wait: bool = False
    retransmit: bool = False
    farm_b_count: int = 0
    status: int = 0

    def __post_init__(self) -> None:
        check_fields(_WORD, vars(self), "a CLCW")

    def pack(self) -> bytes:
        return pack_fields(_WORD, vars(self) | _FIXED)

    @classmethod
    def unpack(cls, word: bytes) -> Self:
        """Read four bytes. Raises `InputError` if they are not a CLCW of COP-1."""
        if len(word) != CLCW_BYTES:
            raise InputError(f"a CLCW has {CLCW_BYTES} bytes, not {len(word)}")
        values = unpack_fields(_WORD, word)
        if any(values[name] != value for name, value in _FIXED.items()):
            raise InputError(f"the control field {word.hex()} is not a CLCW of COP-1")
        return cls(
            values["virtual_channel"],
            values["expected"],
            bool(values["no_rf"]),
            bool(values["no_bit_lock"]),
            bool(values["lockout"]),
            bool(values["wait"]),
            bool(values["retransmit"]),
            values["farm_b_count"],
            values["status"],
        )

    @classmethod
    def from_frame(cls, frame: bytes, crc: bool = True, *, aos: bool = False) -> Self | None:
        """The CLCW of a TM frame that ends in a CRC, or in none. None if the frame carries no CLCW.

        An AOS frame has no flag for its control field, so `aos` says that the mission's have one.
        """
        end = len(frame) - (CRC_BYTES if crc else 0)
        flags = int.from_bytes(frame[:2]) & (_TM_VERSION | _TM_CONTROL_FIELD)
        has_field = flags == _TM_CONTROL_FIELD or (aos and flags & _TM_VERSION == _AOS_VERSION)
        if not has_field or end < _TM_HEADER_BYTES + CLCW_BYTES:
            return None
        try:
            return cls.unpack(bytes(frame[end - CLCW_BYTES : end]))
        except InputError:  # a control field may hold other reports
            return None
