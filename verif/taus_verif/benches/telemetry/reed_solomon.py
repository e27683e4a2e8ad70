"""The Reed-Solomon encoder: every interleave, both bases, whole and shortened."""

import numpy as np

from taus_hdl.telemetry.frames import Part
from taus_hdl.telemetry.reed_solomon import ReedSolomon
from taus_models.core.design import MARKER
from taus_models.scenario.framing import RS_DATA_BYTES, RS_INTERLEAVES
from taus_models.transponder.telemetry.reed_solomon import parity

from ..kit import Dut, bench, expect, generator, held, play, start, strobes

_LEAST_SPACING = 6


@bench(interleave=(*RS_INTERLEAVES, 0), dual_basis=(0, 1))
async def appends_the_parity_of_the_model(dut: Dut, interleave: int, dual_basis: int) -> None:
    rng = generator()
    await start(dut, interleave=interleave, dual_basis=dual_basis)
    # The first frame is cut off, as by a restart, and must leave nothing behind.
    for rows, cut in (
        (40, 30),
        (RS_DATA_BYTES if interleave in (1, 5) else 2, None),
        (int(rng.integers(3, 30)), None),
    ):
        frame = rng.bytes(rows * max(interleave, 1))
        check = parity(frame, interleave, bool(dual_basis)) if interleave else b""
        parts = np.repeat([part.value for part in Part], [len(MARKER) - 1, len(frame), len(check)])[:cut]
        given = list(MARKER[1:] + frame + rng.bytes(len(check)))[:cut]
        valid = np.cumsum(_LEAST_SPACING + rng.integers(0, 2, len(parts)))
        clocks = valid[-1] + _LEAST_SPACING
        inputs = {"byte_in_data": held(valid, clocks, given), "byte_in_part": held(valid, clocks, parts)}
        at = [*valid + ReedSolomon.latency, *valid]
        got = await play(
            dut, {"valid_in": strobes(valid, clocks), **inputs}, ["valid", "byte_data", "byte_part"], at=at
        )
        expect("valid", got["valid"], np.repeat([1, 0], len(valid)))
        expect("part", got["byte_part"][: len(valid)], parts)
        expect("byte", got["byte_data"][: len(valid)], list(MARKER[1:] + frame + check)[:cut])
