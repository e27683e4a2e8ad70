"""Resets in the midst of work. They last one clock: a second would clear a strobe that the first missed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .kit import Dut, expect, generator, noise, play, strobes

_CUTS, _REST_CLOCKS = 40, 12


async def expect_rest(
    dut: Dut, outputs: Sequence[str], work: Mapping[str, Any], cut: int, clocks: int = _REST_CLOCKS
) -> None:
    """Play `work` up to a reset in the row `cut`. Then the inputs are 0, and so must the `outputs` be."""
    begun = {name: np.atleast_1d(rows)[: cut + 1] for name, rows in work.items()}
    await play(dut, begun | {"rst": strobes([cut], cut + 1)}, [], at=[])
    for name, rows in (await play(dut, dict.fromkeys([*work, "rst"], 0), outputs, clocks)).items():
        expect(f"{name} after a reset in row {cut}", rows, np.zeros(clocks))


async def expect_rest_after_noise(dut: Dut, outputs: Sequence[str], clocks: int = _REST_CLOCKS) -> None:
    """Many times, with noise on every input. `clocks` is as long as the block works on one input."""
    for cut in generator().integers(1, 3 * clocks, _CUTS).tolist():
        await expect_rest(dut, outputs, noise(cut + 1), cut, clocks)
