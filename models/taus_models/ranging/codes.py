"""The CCSDS PN ranging codes: six short components, combined chip by chip."""

from functools import cache
from math import pi, prod

import numpy as np
from numpy.typing import NDArray

#: C1 (the range clock) to C6, index 0 first. Chip n takes element n mod length; 1 is +1 and 0 is −1.
COMPONENTS = (
    "10",
    "1110010",
    "11100010110",
    "111100010011010",
    "1111010100001101100",
    "11111010110011001010000",
)
LENGTHS = tuple(len(component) for component in COMPONENTS)
PERIOD_CHIPS = prod(LENGTHS)
CODES = ("T4B", "T2B", "DSN")
#: The share of a square range clock's power that lies in its fundamental.
SQUARE_FUNDAMENTAL = 8 / pi**2

_VOTE_WEIGHTS = {"T4B": (4, 1, -1, -1, 1, -1), "T2B": (2, 1, -1, -1, 1, -1)}


def component(index: int) -> NDArray[np.int8]:
    """One period of component `index` (0 is the range clock), as ±1."""
    return np.array([1 if bit == "1" else -1 for bit in COMPONENTS[index]], np.int8)


def combine(code: str, components: NDArray[np.int8]) -> NDArray[np.int8]:
    """The chips (±1) that `code` makes of six rows of component values (±1)."""
    if code == "DSN":
        high = (components[0] > 0) | np.all(components[1:] > 0, axis=0)
    else:
        high = np.array(_VOTE_WEIGHTS[code], np.int8) @ components > 0
    return np.where(high, 1, -1).astype(np.int8)


def _component_rows() -> NDArray[np.int8]:
    return np.stack([np.tile(component(k), PERIOD_CHIPS // length) for k, length in enumerate(LENGTHS)])


@cache
def chips(code: str) -> NDArray[np.int8]:
    """One period of `code` as ±1, from the epoch. Read-only."""
    period = combine(code, _component_rows())
    period.flags.writeable = False
    return period


@cache
def correlations(code: str) -> tuple[float, ...]:
    """The code's signed correlation with each of C1 to C6."""
    return tuple(float(np.mean(row * chips(code))) for row in _component_rows())


@cache
def transition_density(code: str) -> float:
    """The share of chip edges at which the code changes sign."""
    return float(np.mean(chips(code) != np.roll(chips(code), 1)))
