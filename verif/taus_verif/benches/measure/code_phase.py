"""The code phase at each marker edge."""

import numpy as np

from taus_hdl.measure.meters import METER_LATENCY
from taus_models.ranging.codes import PERIOD_CHIPS
from taus_models.transponder import Status
from taus_models.transponder.measure.meters import measure_code_phase

from ..kit import Dut, bench, expect, generator, play, start, strobes, values
from ..resets import expect_rest_after_noise
from ..stimulus import FASTEST_STEP, code_ports, random_tracking

_SAMPLES, _SPACING = 6000, 10


@bench()
async def measures_from_an_epoch_until_the_lock_ends(dut: Dut) -> None:
    rng = generator()
    tracking, starts = random_tracking(rng, _SAMPLES, np.arange(300, _SAMPLES, 605))
    markers, inside = np.arange(0, _SAMPLES - _SPACING, _SPACING), values(rng, 32, _SAMPLES)
    events = (tracking.status & int(Status.EPOCH) > 0, tracking.status & int(Status.CODE_LOCK) == 0)
    last_epoch, last_unlocked = (np.maximum.accumulate(rows * np.arange(_SAMPLES)) for rows in events)
    counted = markers[(last_epoch > last_unlocked)[markers]]
    state = np.stack([tracking.position, tracking.phase, tracking.code_step, inside], axis=1)

    await start(dut)
    timing = {"timing_marker": strobes(markers, _SAMPLES), "timing_until_fraction": inside}
    got = await play(dut, {**code_ports(tracking), "code_start": starts, **timing}, ["done", "value"])
    done = np.flatnonzero(got["done"])
    expect("value", got["value"][done], [measure_code_phase(*row) for row in state[counted].tolist()])
    assert all(done - counted < min(METER_LATENCY, _SPACING))


@bench(clocks=2 * PERIOD_CHIPS)
async def counts_a_whole_period_and_wraps(dut: Dut) -> None:
    """A chip starts in every clock, so chip n is in row n."""
    phase, inside = (1 << 32) - 5000, 1 << 31
    markers = np.append(np.arange(100, PERIOD_CHIPS - 100, 20_011), PERIOD_CHIPS - 1)
    await start(dut, code_phase=phase, code_step=FASTEST_STEP, timing_until_fraction=inside)
    inputs = {"code_locked": 1, "code_start": 1, "code_epoch": [1, 0]}
    rows = np.add.outer(markers, range(_SPACING)).ravel()
    got = await play(dut, {**inputs, "timing_marker": strobes(markers, rows[-1])}, ["done", "value"], at=rows)
    wanted = [measure_code_phase(chip, phase, FASTEST_STEP, inside) for chip in markers.tolist()]
    expect("value", got["value"][got["done"] == 1], wanted)


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["done"])
