"""The wiring from the standard streams and flags to the core's own ports."""

from taus_models.core.design import FULL_SCALE

from ..kit import Dut, bench, expect, generator, play, signed, start, values
from ..stimulus import LOCKS, built

_CLOCKS = 500
_WIRES = {
    "core_uplink_valid": "s_axis_uplink_tvalid",
    "m_axis_downlink_tvalid": "core_downlink_valid",
    "core_payload_valid": "s_axis_payload_tvalid",
    "core_payload_payload": "s_axis_payload_tdata",
    "s_axis_payload_tready": "core_payload_ready",
    "epoch": "core_epoch",
    "marker": "core_marker",
    **{f"{name}_lock": f"core_locks_{name}" for name in LOCKS},
}
_COMMAND_WIRES = {
    "m_axis_command_tvalid": "core_commands_valid",
    "m_axis_command_tdata": "core_commands_payload_data",
    "m_axis_command_tlast": "core_commands_payload_last",
    "core_commands_ready": "m_axis_command_tready",
    "bit_lock": "core_bit_lock",
}
_FRAME_WIRES = {
    "core_frames_valid": "s_axis_frame_tvalid",
    "core_frames_payload_data": "s_axis_frame_tdata",
    "core_frames_payload_last": "s_axis_frame_tlast",
    "s_axis_frame_tready": "core_frames_ready",
    "m_axis_measurement_tvalid": "core_measurements_valid",
    "m_axis_measurement_tdata": "core_measurements_payload_data",
    "m_axis_measurement_tlast": "core_measurements_payload_last",
    "core_measurements_ready": "m_axis_measurement_tready",
}


@bench()
async def joins_each_port_and_saturates_the_uplink(dut: Dut) -> None:
    rng, wires = generator(), _WIRES | (_COMMAND_WIRES if built().commands else {})
    if built().external_frames:
        wires |= _FRAME_WIRES | ({"clcw": "core_clcw"} if built().commands else {})
    up, down = ([values(rng, bits, _CLOCKS, signed=True) for _ in "iq"] for bits in (16, 12))
    inputs = {source: values(rng, len(dut[source]), _CLOCKS) for source in wires.values()}
    inputs |= {"s_axis_uplink_tdata": up[1] << 16 | up[0] & 0xFFFF}
    inputs |= {"core_downlink_sample_i": down[0], "core_downlink_sample_q": down[1]}
    arms = ["core_uplink_sample_i", "core_uplink_sample_q"]
    await start(dut)
    got = await play(dut, inputs, [*wires, *arms, "m_axis_downlink_tdata", "s_axis_uplink_tready"])
    for port, source in wires.items():
        expect(port, got[port], inputs[source])
    for port, lane in zip(arms, up, strict=True):
        expect(port, signed(got[port], 12), lane.clip(-FULL_SCALE - 1, FULL_SCALE))
    expect("downlink", signed(got["m_axis_downlink_tdata"], 32), down[1] << 16 | down[0] & 0xFFFF)
    assert got["s_axis_uplink_tready"].all()
