"""The payload buffer and its packets, under sources that are fast, slow and stalled in mid-packet."""

from collections.abc import Sequence
from math import ceil

import cocotb
import numpy as np

from taus_models.core.stages import TM_FRAME
from taus_models.core.stages.frames import PACKET_QUEUE_CLOCKS
from taus_models.transponder.telemetry.external import FrameBuffer
from taus_models.transponder.telemetry.payload import SAMPLES_A_BYTE, PayloadBuffer

from ..kit import PATTERNS, Dut, bench, expect, generator, pattern, play, rises, start, strobes
from ..resets import expect_rest_after_noise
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


@bench(data_bytes=(0x2AA, 0x555))
async def closes_a_long_field_with_an_idle_packet(dut: Dut, data_bytes: int) -> None:
    """The first idle packet goes on through the next field. The cases set and clear each bit of a length."""
    rng = generator()
    sizes = data_bytes - int(rng.integers(1, 7)), int(rng.integers(7, 16))
    await _take(dut, data_bytes, list(zip((0, 30 * data_bytes), packets(rng, sizes), strict=True)))


@bench(source=("always", "random"))
async def counts_the_bytes_of_packets_that_span_many_fields(dut: Dut, source: str) -> None:
    rng = generator()
    stream = b"".join(packets(rng, [int(rng.integers(64 << n, 128 << n)) for n in (0, 1, 2, 3, 0, 0)]))
    rows = np.flatnonzero(pattern(rng, source, 40 * len(stream)))[: 7 * len(stream) : 7]
    await _take(dut, 45, [(row, bytes([byte])) for row, byte in zip(rows.tolist(), stream, strict=True)])


@bench()
async def fills_the_longest_field(dut: Dut) -> None:
    data_bytes = TM_FRAME.data_bytes(built().max_frame_bytes, crc=False)
    sizes = (data_bytes * 7 // 4, data_bytes // 3 + 7)
    await _take(dut, data_bytes, [(0, packet) for packet in packets(generator(), sizes)])


@bench(data_bytes=(7, 45))
async def puts_the_core_s_packets_between_the_payload_s(dut: Dut, data_bytes: int) -> None:
    """Each is ready just after a marker, as the framer's are."""
    rng = generator()
    sizes = rng.integers(7, 7 + data_bytes, 25)
    rows = np.cumsum(rng.integers(0, 20 * data_bytes, len(sizes)))
    offers = list(zip(rows.tolist(), packets(rng, sizes), strict=True))
    await _take(dut, data_bytes, offers, inserts=packets(rng, rng.integers(7, 32, 12)))


@bench(frame_bytes=(26, 33))
async def takes_only_external_frames_of_the_right_length(dut: Dut, frame_bytes: int) -> None:
    rng, wrong = generator(), [1, frame_bytes - 1, frame_bytes + 1, 2 * frame_bytes, 3 * frame_bytes + 2]
    sizes = rng.permutation([frame_bytes] * 15 + wrong).tolist()
    rows = np.cumsum(rng.integers(0, 12 * frame_bytes, len(sizes))).tolist()
    offers = [(row, rng.bytes(size)) for row, size in zip(rows, sizes, strict=True)]
    await _take(dut, frame_bytes, offers, external=True)


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["field_present", "lost_boundary", "bad_frame"])


def bad_frames(offers: list[tuple[int, bytes]], frame_bytes: int) -> int:
    """How often `bad_frame` rises. A frame that is too long raises it at each multiple of the length."""
    return sum(ceil(len(frame) / frame_bytes) for _, frame in offers if len(frame) != frame_bytes)


async def _take(
    dut: Dut,
    data_bytes: int,
    offers: list[tuple[int, bytes]],
    inserts: Sequence[bytes] = (),
    external: bool = False,
) -> None:
    rng, buffer = generator(), PayloadBuffer(data_bytes, built().packets)
    model = FrameBuffer(data_bytes) if external else buffer
    for offer in offers:
        model.offer(*offer)
    inserted: list[tuple[int, bytes]] = []
    # Frames come faster and slower than the buffer can fill, until all must be out.
    shortest, size = max(_READ_GAPS) * data_bytes + 2 * _FIELD_LATENCY, sum(len(run) for _, run in offers)
    markers, fields = [1], [model.take(1)]
    while markers[-1] < offers[-1][0] + SAMPLES_A_BYTE * (size + data_bytes) or any(fields[-3:]):
        if len(inserted) < len(inserts) and rng.random() < 0.5:
            whole, packet = markers[-1] + int(rng.integers(4, 12)), inserts[len(inserted)]
            buffer.insert(whole, packet)
            inserted.append((whole + PACKET_QUEUE_CLOCKS, packet))
        markers.append(markers[-1] + int(rng.integers(shortest, SAMPLES_A_BYTE * shortest)))
        fields.append(model.take(markers[-1]))
    present = np.array([field is not None for field in fields])
    sent = [field for field in fields if field]
    whole_frames = sum(len(run) == data_bytes for _, run in offers)
    assert len(sent) == whole_frames if external else len(sent) >= size // data_bytes

    stands, clocks = np.array(markers) + _FIELD_LATENCY, markers[-1] + shortest
    gaps = rng.choice(_READ_GAPS, (present.sum(), data_bytes))
    reads = stands[present, None] + np.cumsum(gaps, axis=1) - gaps
    inputs = {"marker": strobes(markers, clocks), "field_index": strobes(reads, clocks, range(data_bytes))}
    inputs["field_read"] = strobes(reads, clocks)
    await start(dut, data_bytes=data_bytes, external=external)
    source = cocotb.start_soon(feed(dut, offers, "frames" if external else "payload"))
    cocotb.start_soon(feed(dut, inserted, "inserted"))
    lost, bad = rises(dut.lost_boundary), rises(dut.bad_frame)
    at = np.concatenate([stands, reads.ravel() + _BYTE_LATENCY])
    got = await play(dut, inputs, ["field_present", "field_pointer", "field_byte"], at=at)
    expect("present", got["field_present"][: len(stands)], present)
    if not external:
        expect("pointer", got["field_pointer"][: len(stands)][present], [pointer for _, pointer in sent])
    expect("byte", got["field_byte"][len(stands) :], list(b"".join(data for data, _ in sent)))
    assert source.done()
    assert external or not lost, "lost_boundary rose with no upset"
    assert len(bad) == external * bad_frames(offers, data_bytes)
