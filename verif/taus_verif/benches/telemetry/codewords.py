"""Outside check values for the turbo and LDPC encoders."""

import hashlib
import tomllib
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Codeword(NamedTuple):
    coding: str
    frame: bytes
    digest: str

    def matches(self, bits: ArrayLike) -> bool:
        return hashlib.sha256(np.asarray(bits, np.uint8).tobytes()).hexdigest() == self.digest


def _frame(pattern: str, size: int) -> bytes:
    return bytes(n % 256 if pattern == "counting" else 0x55 for n in range(size))


CODEWORDS = tuple(
    Codeword(coding, _frame(pattern, int(size)), digest)
    for coding, sizes in tomllib.loads((files(__package__) / "codewords.toml").read_text("utf-8")).items()
    for size, digests in sizes.items()
    for pattern, digest in digests.items()
)
