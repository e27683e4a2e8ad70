"""The frame coder on the longest of the outside codewords."""

from ..kit import Dut, bench
from .frame_coder import LONG_BLOCKS, expect_outside_codewords


@bench(block=LONG_BLOCKS)
async def gives_the_long_outside_codewords(dut: Dut, block: tuple[str, int]) -> None:
    await expect_outside_codewords(dut, block)
