"""The queue of measurement packets, under a reader that stalls."""

import cocotb
import numpy as np

from taus_hdl.telemetry.measurements import PacketQueue
from taus_models.core.stages.frames import WAITING_PACKETS
from taus_models.ranging.packet import PACKET_BYTES

from ..kit import PATTERNS, Dut, bench, expect, generator, play, start
from ..streams import expect_frame, take


async def _write(dut: Dut, packet: bytes) -> None:
    """One that is short has no last byte, as when a restart cuts it off."""
    index = np.arange(len(packet))
    rows = {"valid": [1] * len(packet) + [0], "last": index == PACKET_BYTES - 1}
    rows |= {"index": index, "data": list(packet)}
    await play(dut, {f"packets_{name}": values for name, values in rows.items()}, [])


@bench(stalls=PATTERNS)
async def gives_whole_packets_and_drops_those_without_room(dut: Dut, stalls: str) -> None:
    rng = generator()
    await start(dut)
    for count in (3, WAITING_PACKETS + 2):
        packets = [rng.bytes(PACKET_BYTES) for _ in range(count)]
        for packet in packets:
            await _write(dut, rng.bytes(int(rng.integers(1, PACKET_BYTES))))
            await _write(dut, packet)
        *first, last = packets[:WAITING_PACKETS]
        data, ends = await take(dut, "bytes", ["payload_data", "payload_last"], len(b"".join(first)), stalls)
        expect("data", data, list(b"".join(first)))
        expect("last", np.flatnonzero(ends) + 1, PACKET_BYTES * np.arange(1, len(first) + 1))
        await expect_frame(dut, "bytes", last, stalls)


@bench()
async def offers_each_byte_at_its_latency(dut: Dut) -> None:
    await start(dut, bytes_ready=1)
    cocotb.start_soon(_write(dut, bytes(PACKET_BYTES)))
    got = await play(dut, {}, ["bytes_valid"], (PacketQueue.latency + 2) * PACKET_BYTES)
    rows = PACKET_BYTES - 1 + PacketQueue.latency * np.arange(1, PACKET_BYTES + 1)
    expect("valid", np.flatnonzero(got["bytes_valid"]), rows)
