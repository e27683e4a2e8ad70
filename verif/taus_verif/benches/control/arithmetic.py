"""The shared multiplier and divider."""

import numpy as np
from numpy.typing import ArrayLike

from taus_hdl.sequencer.arithmetic import DIVIDE_CLOCKS, MULTIPLY_CLOCKS
from taus_models.transponder import fixed

from ..kit import Dut, bench, expect, generator, play, signed, start, strobes, values
from ..resets import expect_rest_after_noise

_OPERATIONS = 300


@bench(operation=("multiply", "accumulate", "divide"))
async def computes_as_the_model_does(dut: Dut, operation: str) -> None:
    rng, latency = generator(), DIVIDE_CLOCKS if operation == "divide" else MULTIPLY_CLOCKS
    operand, addend, data = (values(rng, 32, _OPERATIONS, signed=True) for _ in range(3))
    factor = signed(data & 0xFFFF, 16)
    wanted: dict[str, ArrayLike]
    if operation == "divide":
        operand = values(rng, 31, _OPERATIONS).clip(1)
        near = (operand * rng.uniform(-1, 1, _OPERATIONS)).astype(np.int64)
        data = np.where(rng.random(_OPERATIONS) < 0.6, near, data)
        wanted = {
            "quotient": [fixed.divide(*pair) for pair in zip(data.tolist(), operand.tolist(), strict=True)]
        }
    elif operation == "multiply":
        wanted = {
            "product": [fixed.multiply(*pair) for pair in zip(operand.tolist(), factor.tolist(), strict=True)]
        }
    else:
        total = operand * factor + addend
        wanted = {"product": total >> 16, "product_low": signed(total & 0xFFFF, 16)}

    starts = np.cumsum(latency + 2 + rng.integers(0, 3, _OPERATIONS))
    clocks = starts[-1] + latency + 1
    words = strobes(
        np.concatenate([starts - 2, starts - 1, starts]), clocks, np.concatenate([operand, addend, data])
    )
    inputs = {"set_operand": strobes(starts - 2, clocks), "set_addend": strobes(starts - 1, clocks)}
    await start(dut)
    ages = [0, 1, latency - 1, latency]
    rows = np.add.outer(starts, ages).ravel()
    got = await play(
        dut, {"data": words, operation: strobes(starts, clocks), **inputs}, ["busy", *wanted], at=rows
    )
    expect("busy", got["busy"], [0, 1, 1, 0] * _OPERATIONS)
    for name, results in wanted.items():
        for age in (-2, -1):
            expect(name, signed(got[name].reshape(-1, len(ages))[:, age], len(dut[name])), results)


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["busy"])
