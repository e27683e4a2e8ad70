"""The draws that links and faults are made from. Each gives a plain value, fit to name a run."""

from collections.abc import Sequence
from math import log10
from typing import TypeVar

from numpy.random import Generator

Choice = TypeVar("Choice")


def one_of(random: Generator, choices: Sequence[Choice]) -> Choice:
    return choices[int(random.integers(len(choices)))]


def decades(random: Generator, least: float, most: float) -> float:
    """A size whose logarithm is uniform, to three digits."""
    return float(f"{10 ** random.uniform(log10(least), log10(most)):.3g}")


def either(random: Generator, size: float) -> float:
    """With either sign."""
    return size * one_of(random, (-1, 1))
