"""The payload buffer and its packets, under sources that are fast, slow and stalled in mid-packet."""

import cocotb
import numpy as np

from taus_models.core.stages import TM_FRAME
from taus_models.transponder.telemetry.payload import SAMPLES_A_BYTE, PayloadBuffer

from ..kit import PATTERNS, Dut, bench, expect, generator, pattern, play, start, strobes
from ..stimulus import built, feed, packets

_FIELD_LATENCY, _BYTE_LATENCY = 5, 2
#: Reads come two or three clocks apart, so that they meet the writes in every phase.
_READ_GAPS = (2, 3)


@bench(data_bytes=(7, 20), source=PATTERNS)
async def fills_fields_as_the_model_does(dut: Dut, data_bytes: int, source: str) -> None:
    rng = generator()
    stream = b"".join(packets(rng, rng.integers(7, 2 * data_bytes, 25)))
    rows = np.flatnonzero(pattern(rng, source, 40 * len(stream)))[: len(stream)]
    await _take(
        dut, data_bytes, [(row, bytes([byte])) for row, byte in zip(rows.tolist(), stream, strict=True)]
    )


@bench(data_bytes=(7, 8, 13, 45))
async def closes_a_field_with_an_idle_packet(dut: Dut, data_bytes: int) -> None:
    rng = generator()
    sizes = rng.integers(7, 7 + data_bytes, 25)
    rows = np.cumsum(rng.integers(0, 40 * data_bytes, len(sizes)))
    await _take(dut, data_bytes, list(zip(rows.tolist(), packets(rng, sizes), strict=True)))


@bench()
async def fills_the_longest_field(dut: Dut) -> None:
    data_bytes = TM_FRAME.data_bytes(built().max_frame_bytes, crc=False)
    sizes = (data_bytes * 7 // 4, data_bytes // 3 + 7)
    await _take(dut, data_bytes, [(0, packet) for packet in packets(generator(), sizes)])


async def _take(dut: Dut, data_bytes: int, offers: list[tuple[int, bytes]]) -> None:
    rng, model = generator(), PayloadBuffer(data_bytes, built().packets)
    for offer in offers:
        model.offer(*offer)
    # Frames come faster and slower than the buffer can fill, until all must be out.
    shortest, size = max(_READ_GAPS) * data_bytes + 2 * _FIELD_LATENCY, sum(len(run) for _, run in offers)
    markers, fields = [1], [model.take(1)]
    while markers[-1] < offers[-1][0] + SAMPLES_A_BYTE * (size + data_bytes) or any(fields[-3:]):
        markers.append(markers[-1] + int(rng.integers(shortest, SAMPLES_A_BYTE * shortest)))
        fields.append(model.take(markers[-1]))
    present = np.array([field is not None for field in fields])
    sent = [field for field in fields if field]
    assert len(sent) >= size // data_bytes

    stands, clocks = np.array(markers) + _FIELD_LATENCY, markers[-1] + shortest
    gaps = rng.choice(_READ_GAPS, (present.sum(), data_bytes))
    reads = stands[present, None] + np.cumsum(gaps, axis=1) - gaps
    inputs = {"marker": strobes(markers, clocks), "field_index": strobes(reads, clocks, range(data_bytes))}
    inputs["field_read"] = strobes(reads, clocks)
    await start(dut, data_bytes=data_bytes)
    source = cocotb.start_soon(feed(dut, offers))
    at = np.concatenate([stands, reads.ravel() + _BYTE_LATENCY])
    got = await play(dut, inputs, ["field_present", "field_pointer", "field_byte"], at=at)
    expect("present", got["field_present"][: len(stands)], present)
    expect("pointer", got["field_pointer"][: len(stands)][present], [pointer for _, pointer in sent])
    expect("byte", got["field_byte"][len(stands) :], list(b"".join(data for data, _ in sent)))
    assert source.done()
