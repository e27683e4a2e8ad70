"""The code search's bins: one lane is drained while the other goes on adding."""

import numpy as np

from taus_hdl.receive.correlator import SOFT_BITS
from taus_hdl.signatures import control as gateware
from taus_models.ranging.codes import LENGTHS
from taus_models.transponder.receive.fold import Fold
from taus_models.transponder.signatures import LANES

from ..kit import Dut, Rows, bench, expect, generator, held, idle, play, reset, start, strobes, values

_ROUNDS, _ROUNDS_A_RESET, _CHIPS = 40, 4, 121
_READ_SPACING = 6


def bin_addresses(component: int) -> Rows:
    lane, slot = gateware.SLOTS[component]
    return lane * gateware.LANE_WORDS + slot * gateware.SLOT_WORDS + np.arange(LENGTHS[1 + component])


def draining(prefix: str, component: int, first_row: int, clocks: int) -> tuple[dict[str, Rows], Rows]:
    """The inputs that read and clear a component's bins, and the rows in which their values stand."""
    addresses = bin_addresses(component)
    selects = first_row + _READ_SPACING * np.arange(len(addresses))
    inputs = {
        f"{prefix}_address": strobes(selects, clocks, addresses),
        f"{prefix}_select": strobes(selects, clocks),
        f"{prefix}_clear": strobes(selects + gateware.READ_CLOCKS + 1, clocks),
    }
    return inputs, selects + gateware.READ_CLOCKS


@bench()
async def folds_as_the_model_does(dut: Dut) -> None:
    rng, model = generator(), Fold()
    await start(dut)
    for turn in range(_ROUNDS):
        if turn % _ROUNDS_A_RESET == 0:  # the code starts again, and the bins stay
            await idle(dut, _READ_SPACING)
            await reset(dut)
            position = np.arange(-_CHIPS, 0)
        component = turn % len(LANES)
        lane, position = LANES[component], position + _CHIPS
        lengths, soft = rng.integers(2, 6, _CHIPS), values(rng, SOFT_BITS, _CHIPS, signed=True)
        chips = np.stack([soft, lengths, position], axis=1).astype(np.int32)
        frozen = (np.arange(_CHIPS) >= _CHIPS // 3) << lane
        model.process(chips[frozen == 0], 0)
        model.process(chips[frozen > 0], 1 << lane)

        ends = np.cumsum(lengths)
        clocks = ends[-1] + 3
        origins = sum(((position + 1) % length == 0) << k for k, length in enumerate(LENGTHS[1:]))
        reads, rows = draining("bins", component, ends[_CHIPS // 3] + _READ_SPACING, clocks)
        inputs = {
            "chip_ends": strobes(ends, clocks),
            "skip": strobes(ends, clocks, np.where(lengths < 3, (1 << gateware.LANES) - 1, frozen)),
            "origins": strobes(ends, clocks, origins),
            "soft": held(ends + 1, clocks, soft),
        }
        name = f"bins_values_{lane}"
        got = await play(dut, inputs | reads, [name], at=rows)
        expect(f"C{component + 2}", got[name], model.drain(component) % (1 << len(dut[name])))
