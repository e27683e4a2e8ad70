"""Text files as people, Windows and spreadsheets save them."""

import codecs
import math
import unicodedata
from pathlib import Path

from taus_models.errors import InputError

__all__ = ["parse_number", "read_text"]

MAX_TEXT_BYTES = 256 << 20

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFF_BYTES = 256
# What editors leave behind unseen: marks of joined files, zero-width spaces, the DOS end of file.
_INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": None, "\x1a": None, "\xa0": " ", "\u202f": " "})


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_SNIFF_BYTES]
    # Without a mark, UTF-16 shows by the zero in every other byte of ASCII text.
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) // 4:
            return encoding
    return "utf-8"


def read_text(path: Path, what: str, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The text of `path`, with plain line ends. `what` names the kind of file in a refusal.

    Bytes of a legacy code page become U+FFFD: harmless in a comment, and refused by the parser in a value.
    """
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}") from None
    if len(data) > max_bytes:
        limit = f"{max_bytes >> 20} MB" if max_bytes >> 20 else f"{max_bytes >> 10} kB"
        raise InputError(f"the {what} {path} is over the limit of {limit}: is it the right file?")
    text = data.decode(_encoding(data), errors="replace").rstrip("\0")
    if "\0" in text:
        raise InputError(f"the {what} {path} is not a text file: save it as UTF-8 text")
    text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def parse_number(text: str, where: str) -> float:
    """A finite number with a decimal point, or with a Fortran exponent. `where` starts a refusal."""
    try:
        number = float(text.strip().replace("−", "-").lower().replace("d", "e"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{where}: {text[:40]!r} is not a plain number: write it like 384400000.25")
    return number
