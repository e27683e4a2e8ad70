"""FARM-1 on random frames, at the window's edges, while room comes and goes."""

import numpy as np

from taus_hdl.command.farm import OUTCOMES
from taus_hdl.command.frames import OUTCOME_CLOCKS
from taus_models.transponder.command.farm import Farm
from taus_models.transponder.signatures import FarmState

from ..kit import Dut, bench, expect, generator, held, play, start, strobes
from ..resets import expect_rest_after_noise
from .acceptor_frames import TYPES

_FRAMES, _FRAME_CLOCKS = 700, 3
_VARIABLES = [f"state_{name}" for name in FarmState._fields]
_OUTPUTS = [*_VARIABLES, *(f"outcome_{name}" for name in OUTCOMES)]


@bench(half_window=(1, 2, 37, 90, 127))
async def keeps_its_state_as_the_model_does(dut: Dut, half_window: int) -> None:
    rng, model = generator(), Farm(half_window)
    types = rng.choice(TYPES, _FRAMES, p=[0.65, 0.08, 0.17, 0.1])
    spare, stored = np.cumsum(rng.random(_FRAMES) < 0.1) % 2 == 0, rng.random(_FRAMES) < 0.85
    edges = [0, 0, 0, 0, 1, -1, half_window - 1, half_window, -half_window, -half_window - 1]
    numbers, outcomes, states = [], [], []
    for kind, has_spare, was_stored in zip(types, spare, stored, strict=True):
        number = int(model.state.expected + rng.choice([*edges, *rng.integers(256, size=3)])) % 256
        if has_spare:
            model.room_appears()
        if kind == "ad":
            outcomes.append(model.sequenced(number, has_spare and was_stored))
        elif kind == "bd":
            outcomes.append(model.expedited(was_stored))
        else:
            outcomes.append(model.unlock() if kind == "unlock" else model.set_expected(number))
        numbers.append(number)
        states.append(model.state)
        if has_spare:
            model.room_appears()
    assert set(outcomes) == set(OUTCOMES)

    begins, clocks = _FRAME_CLOCKS * np.arange(_FRAMES), _FRAME_CLOCKS * _FRAMES + OUTCOME_CLOCKS
    rows = begins + _FRAME_CLOCKS - 1
    inputs = {f"frames_{kind}": strobes(rows[types == kind], clocks) for kind in TYPES}
    inputs["frames_number"] = held(begins, clocks, numbers)
    inputs["room_spare"] = held(begins + 1, clocks, spare)
    inputs["room_stored"] = held(begins, clocks, stored)
    await start(dut, half_window=half_window)
    got = await play(dut, inputs, _OUTPUTS)
    expect("state", np.transpose([got[name][rows + OUTCOME_CLOCKS] for name in _VARIABLES]), states)
    for name in OUTCOMES:
        wanted = strobes(rows[np.array(outcomes) == name] + OUTCOME_CLOCKS, clocks)
        expect(name, got[f"outcome_{name}"], wanted)


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, _OUTPUTS)
