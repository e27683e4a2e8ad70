"""The frame builder."""

import numpy as np

from taus_hdl.telemetry import frames as gateware
from taus_hdl.telemetry.frames import Part
from taus_models.core.design import HEADER_BYTES, MARKER
from taus_models.ranging.field import VALUE_BITS, Kind, RangingField
from taus_models.transponder.telemetry.frames import FrameBuilder

from ..kit import Dut, bench, expect, generator, held, idle, play, start, strobes
from ..stimulus import LOCKS, configured

#: At 4 samples a symbol.
BYTE_CLOCKS = 32
_PAST_BYTES = 3


@bench(case=[(7, 1, 8), (9, 0, 8), (2029, 1, 2), (1366, 0, 2)])
async def builds_what_the_model_does(dut: Dut, case: tuple[int, int, int]) -> None:
    await _build(dut, *case)


@bench()
async def counts_frames_past_255(dut: Dut) -> None:
    await _build(dut, 7, 1, 600, every=23)


async def _build(dut: Dut, data_bytes: int, crc: int, frames: int, every: int = 1) -> None:
    """Only one frame in `every` is read out."""
    rng, latency = generator(), gateware.FrameBuilder.latency
    source = {"spacecraft_id": int(rng.integers(1024)), "virtual_channel": int(rng.integers(7))}
    configuration = configured({"downlink.crc": bool(crc)}, data_bytes=data_bytes, frame_source=source)
    model = FrameBuilder(configuration)
    await start(dut, data_bytes=data_bytes, crc=crc, **{f"source_{name}": n for name, n in source.items()})
    for frame in range(frames):
        data, pointer = rng.bytes(data_bytes), int(rng.integers(1 << 11))
        kind, flags = Kind(int(rng.integers(len(Kind)))), (rng.random(4) < 0.5).tolist()
        numbers = rng.integers([1 << 8, 1 << 16, 1 << VALUE_BITS]).tolist()
        field = RangingField(kind, *flags, *(numbers if kind else ()))
        present = frame % 2 if frame < 2 else rng.random() < 0.5
        wanted = MARKER[1:] + model.build(field, (data, pointer) if present else None)
        names = [
            *(f"locks_{name}" for name in LOCKS),
            *(f"report_{n}" for n in ("dropped", "sequence", "age", "value")),
        ]
        state = dict(zip(names, flags + numbers, strict=True))
        state |= {"report_present": kind > 0, "code_phase": kind == Kind.CODE_PHASE, "frame": frame}

        await play(dut, {"restart": 1}, [])
        await play(dut, {"restart": 0, "field_present": present, "field_pointer": pointer, **state}, [])
        if frame % every:
            await idle(dut, latency)
            continue
        asked = BYTE_CLOCKS * np.arange(len(wanted) + _PAST_BYTES) - 2  # the restart was two clocks ago
        fetched = asked[len(MARKER) - 1 + HEADER_BYTES :][:data_bytes]
        clocks = asked[-1] + BYTE_CLOCKS
        inputs = {"request": strobes(asked[1:], clocks), "field_byte": held(fetched + 3, clocks, list(data))}
        outputs = ["valid", "byte_data", "byte_part", "field_index"]
        got = await play(dut, inputs, outputs, at=[*asked + latency, *asked + latency + 1, *fetched + 1])
        parts = [Part.MARKER.value, Part.FRAME.value, Part.PARITY.value]
        expect("valid", got["valid"][: 2 * len(asked)], np.repeat([1, 0], len(asked)))
        expect("part", got["byte_part"][: len(asked)], np.repeat(parts, [3, len(wanted) - 3, _PAST_BYTES]))
        expect("byte", got["byte_data"][: len(wanted)], list(wanted))
        expect("index", got["field_index"][-data_bytes:], range(data_bytes))
