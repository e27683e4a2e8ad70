"""The whole transmit path under each coding."""

from typing import Any

from taus_models.core.stages import TRANSMIT

from ..kit import Dut, bench, delayed, expect, generator, pattern, play, start
from ..stimulus import built, chain_ports, configured
from .follow import follow

_CASES: dict[str, dict[str, Any]] = {
    "plain": {"frame_bytes": 26, "crc": False, "randomizer": "none", "symbol_rate_hz": 2e6},
    "deferred": {"defer_frames": 2, "virtual_channel": 5, "spacecraft_id": 0x15A},
    "nrz_m": {"precoding": "nrz-m", "randomizer": "short", "mode": "regenerative"},
    "convolved": {"coding": "convolutional", "symbol_rate_hz": 2e6},
    "rs": {"coding": "rs", "rs_basis": "conventional", "rs_interleave": 2},
    "all_codes": {"coding": "concatenated", "precoding": "nrz-m"},
    "bi_phase": {"modulation": "bi-phase"},
    "sine": {"symbol_rate_hz": 1.9e6, "subcarrier_hz": 1.9e6, "subcarrier_shape": "sine"},
    "code_phase": {"defer_frames": 1},
    "aos": {"frame_type": "aos", "virtual_channel": 41, "spacecraft_id": 0xA5, "idle_fill": "long"},
    "packets": {"measurement_packets": True, "frame_bytes": 54},
    "external": {"frame_type": "external"},
}


@bench(case=_CASES)
async def sends_what_the_model_does(dut: Dut, case: str) -> None:
    await follow(dut, _CASES[case], "code-phase" if case == "code_phase" else "eta")


@bench(case=[{"crc": False}, {"symbol_rate_hz": 2e6}, {"coding": "concatenated"}])
async def sends_the_clcw_of_each_marker(dut: Dut, case: dict[str, Any]) -> None:
    await follow(dut, case, "eta", commands=built().commands)


@bench()
async def moves_a_sample_or_a_byte_only_with_the_pace(dut: Dut) -> None:
    await start(dut, payload_valid=1, **chain_ports(TRANSMIT, configured({}).registers, "registers"))
    pace = pattern(generator(), "random", 500)
    got = await play(dut, {"pace_valid": pace}, ["downlink_valid", "payload_ready"])
    expect("valid", got["downlink_valid"], delayed(pace, 1))
    assert got["payload_ready"][pace].any() and not got["payload_ready"][~pace].any()


@bench()
async def takes_an_external_frame_only_with_the_pace(dut: Dut) -> None:
    registers = configured({"downlink.frame_type": "external"}).registers
    await start(dut, frames_valid=1, payload_valid=1, **chain_ports(TRANSMIT, registers, "registers"))
    pace = pattern(generator(), "random", 500)
    got = await play(dut, {"pace_valid": pace}, ["frames_ready", "payload_ready"])
    assert got["frames_ready"][pace].any() and not got["frames_ready"][~pace].any()
    assert not got["payload_ready"].any()
