"""The whole transmit path under each coding."""

from typing import Any

from ..kit import Dut, bench
from .follow import follow

_CASES: dict[str, dict[str, Any]] = {
    "plain": {"frame_bytes": 26, "crc": False, "randomizer": "none", "symbol_rate_hz": 2e6},
    "deferred": {"defer_frames": 2, "virtual_channel": 5, "spacecraft_id": 0x15A},
    "nrz_m": {"precoding": "nrz-m", "randomizer": "short", "mode": "regenerative"},
    "convolved": {"coding": "convolutional", "symbol_rate_hz": 2e6},
    "rs": {"coding": "rs", "rs_basis": "conventional", "rs_interleave": 2},
    "all_codes": {"coding": "concatenated", "precoding": "nrz-m"},
    "code_phase": {"defer_frames": 1},
}


@bench(case=_CASES)
async def sends_what_the_model_does(dut: Dut, case: str) -> None:
    await follow(dut, _CASES[case], "code-phase" if case == "code_phase" else "eta")
