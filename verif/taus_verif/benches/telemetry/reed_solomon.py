"""The Reed-Solomon encoder: every interleave, both bases, whole and shortened."""

import cocotb
import numpy as np

from taus_hdl.telemetry.reed_solomon import ReedSolomon
from taus_models.scenario.framing import RS_DATA_BYTES, RS_INTERLEAVES
from taus_models.transponder.telemetry.reed_solomon import parity

from ..kit import Dut, bench, expect, generator, play, reset, start
from ..resets import expect_rest_after_noise
from ..streams import expect_frame, frame_fields, give


@bench(interleave=(*RS_INTERLEAVES, 0), dual_basis=(0, 1))
async def appends_the_parity_of_the_model(dut: Dut, interleave: int, dual_basis: int) -> None:
    rng, settings = generator(), {"interleave": interleave, "dual_basis": dual_basis}
    await start(dut, **settings)
    # The first frame is cut off, as by a restart, and must leave nothing behind.
    noise = {"frames_valid": 1, "frames_payload_data": rng.integers(256, size=121), "blocks_ready": 1}
    got = await play(dut, noise, ["blocks_valid"])
    expect("pace", np.flatnonzero(got["blocks_valid"]), range(ReedSolomon.latency, 121, 4))
    for rows, idles, stalls in (
        (RS_DATA_BYTES if interleave in (1, 5) else 2, "always", "always"),
        (int(rng.integers(3, 30)), "random", "random"),
        (int(rng.integers(1, 4)), "sparse", "always"),
    ):
        await reset(dut, **settings)
        frame = rng.bytes(rows * max(interleave, 1))
        check = parity(frame, interleave, bool(dual_basis)) if interleave else b""
        cocotb.start_soon(give(dut, "frames", frame_fields(frame), idles))
        await expect_frame(dut, "blocks", frame + check, stalls)


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["blocks_valid"])
