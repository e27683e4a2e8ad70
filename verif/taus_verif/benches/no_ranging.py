"""A core that is built without ranging, under an uplink that has it."""

import numpy as np

from taus_models.core.registers import REGISTERS
from taus_models.transponder import Status

from .bus.native import read
from .core import expect_readings, set_up, stream
from .kit import Dut, bench, generator, start
from .receive.stages import PAUSE_AT, split_at_pauses
from .transmit.phase_modulator import FLUSH_SAMPLES
from .uplink import SHORT_BLOCK, SHORT_FRAMES, short_blocks, uplink

#: With ranging, the chips would be locked by then.
_BLOCKS = 400


@bench(clocks=2_000_000)
async def locks_to_the_carrier_alone_as_the_model_does(dut: Dut) -> None:
    await start(dut)
    configuration = short_blocks(SHORT_FRAMES | {"transponder.coherent": True})
    samples = uplink(generator(), configuration, _BLOCKS * SHORT_BLOCK + PAUSE_AT, 0.25, phase_rad=0.5)
    model, seen = await set_up(dut, configuration), 0
    for block, part in enumerate(split_at_pauses(samples, SHORT_BLOCK)):
        trace = model.process(part)
        seen |= np.bitwise_or.reduce(trace.status)
        await stream(dut, part, trace, skip=FLUSH_SAMPLES * (block == 0))
        status = REGISTERS["status"].pack({"carrier_lock": int(trace.status[-1] & Status.CARRIER_LOCK)})
        assert await read(dut, "status") == status  # it waits for the program
    assert seen == Status.CARRIER_LOCK | Status.MARKER
    await expect_readings(dut, model)
    assert [await read(dut, name) for name in ("measurement", "faults")] == [0, 0]
