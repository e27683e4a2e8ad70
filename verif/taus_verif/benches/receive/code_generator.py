"""The code NCO and the regenerated code, slipped so that the epoch comes soon."""

import numpy as np

from taus_models.ranging.codes import CODES, LENGTHS
from taus_models.transponder.receive.code_generator import CodeGenerator

from ..kit import Dut, Rows, bench, delayed, expect, generator, play, start, strobes
from ..resets import expect_rest_after_noise
from ..stimulus import FASTEST_STEP, chip_ports

_BLOCK, _BLOCKS = 20, 110
_EPOCH_CHIP = 300
#: The last slip has reached all outputs by this sample.
_SETTLED = (max(LENGTHS) + 3) * _BLOCK


@bench(code=CODES)
async def gives_the_code_and_its_epoch(dut: Dut, code: str) -> None:
    await _run(dut, code, astray=None)


@bench(component=range(len(LENGTHS)))
async def gives_no_epoch_with_one_component_astray(dut: Dut, component: int) -> None:
    await _run(dut, CODES[component % len(CODES)], astray=component)


@bench()
async def holds_each_component_wherever_it_stands(dut: Dut) -> None:
    await _play(dut, CODES[0], generator().integers(1 << len(LENGTHS), size=4 * _BLOCKS).tolist())


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["phase", "start", "epoch", "chips_previous", "chips_current"])


async def _run(dut: Dut, code: str, astray: int | None) -> None:
    needed = [(_EPOCH_CHIP + (k == astray)) % length for k, length in enumerate(LENGTHS)]
    slips = [sum(1 << k for k, times in enumerate(needed) if block < times) for block in range(_BLOCKS)]
    got, wanted = await _play(dut, code, slips)
    assert wanted["epoch"][_SETTLED:].sum() == (astray is None)
    for name, rows in wanted.items():
        expect(name, got[name][_SETTLED:], rows[_SETTLED:])


async def _play(dut: Dut, code: str, slips: list[int]) -> tuple[dict[str, Rows], dict[str, Rows]]:
    """Checks what a slip reaches at once. Gives the Verilog's other outputs, and the model's."""
    model, count = CodeGenerator(), _BLOCK * len(slips)
    steps = generator().integers(FASTEST_STEP // 3, 1 << 31, len(slips))
    phase, position, first = np.zeros(count, np.uint32), np.zeros(count, np.int32), np.zeros(count, np.bool_)
    for block in range(len(slips)):
        part = np.s_[block * _BLOCK : (block + 1) * _BLOCK]
        model.process(int(steps[block]), phase[part], position[part], first[part])
        model.slip(slips[block])

    await start(dut, code=CODES.index(code))
    inputs = {
        "step": steps.repeat(_BLOCK),
        "slips": np.repeat(slips, _BLOCK),
        "load": strobes(range(_BLOCK - 1, count, _BLOCK), count),
    }
    chips = chip_ports("chips", code, position)
    got = await play(dut, inputs, ["phase", "start", "epoch", "origins", *chips])
    expect("phase", got["phase"], phase)
    expect("start", got["start"], first)
    origins = sum((position % length == 0) << k for k, length in enumerate(LENGTHS[1:]))
    expect("origins", got["origins"][2:], delayed(origins, 2)[2:])
    expect("chips_clock", got["chips_clock"][1:], chips["chips_clock"][1:])
    chips["chips_next"] = np.where(delayed(first, 1), got["chips_next"], chips["chips_next"])
    return got, {"epoch": first & (position == 0), **chips}
