"""The speed of a plain cocotb bench of the core: it drives a sample and reads the outputs on every clock."""

import tempfile
import time
from pathlib import Path

import numpy as np

from .core import set_up
from .kit import Dut, bench, expect, generator, parameters, start
from .stimulus import configured
from .uplink import uplink

__all__ = ["cocotb_samples_per_s"]

_STATUS = ("locks_carrier", "locks_chip", "locks_code", "epoch", "marker", "carrier_step", "code_step")


def cocotb_samples_per_s(samples: int = 30_000) -> float:
    """On the Verilog and the outputs of the compiled harness. Only the loop over the samples is timed."""
    from ..harness import run_bench  # the simulator imports this module too, and needs neither
    from .catalogue import BENCHES

    core = BENCHES["taus_core"]
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "seconds")
        run_bench(
            core.design(), __name__, {"options": core.options.word, "samples": samples, "result": str(result)}
        )
        return samples / float(result.read_text())


@bench(clocks=100_000_000)
async def streams_a_sample_a_clock(dut: Dut) -> None:
    configuration = configured({})
    samples = uplink(generator(), configuration, parameters()["samples"], 0)
    await start(dut)
    model = await set_up(dut, configuration)
    edge, i, q, valid = dut.clk.rising_edge, dut.uplink_sample_i, dut.uplink_sample_q, dut.downlink_valid
    arms, others, seen = (dut.downlink_sample_i, dut.downlink_sample_q), [dut[name] for name in _STATUS], []
    dut.uplink_valid.value = 1
    begun = time.perf_counter()
    for i.value, q.value in samples.tolist():
        await edge
        if valid.value:
            seen.append([*(arm.value.to_signed() for arm in arms), *(int(port.value) for port in others)])
    Path(parameters()["result"]).write_text(repr(time.perf_counter() - begun))
    expect("downlink", np.array(seen)[:, :2], model.process(samples).samples[: len(seen)])
