"""The two ends of an Amaranth stream, which idle and stall as a pattern of `kit.PATTERNS` says."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .kit import Dut, Rows, expect, generator, pattern, play

_PATTERN_CLOCKS = 1000
_QUIET_CLOCKS = 10


def _turns(name: str) -> Iterator[bool]:
    rng = generator()
    while True:
        yield from pattern(rng, name, _PATTERN_CLOCKS).tolist()


def frame_fields(frame: bytes) -> dict[str, Sequence[int]]:
    """A frame, as the fields of `FrameBytes`."""
    return {"payload_data": list(frame), "payload_last": [0] * (len(frame) - 1) + [1]}


async def give(dut: Dut, stream: str, fields: Mapping[str, Sequence[int]], idles: str = "always") -> None:
    """Offer each row of `fields` in turn, until it is taken. Between them the payload is noise."""
    rng, turns, valid = generator(), _turns(idles), dut[f"{stream}_valid"]
    ports = [dut[f"{stream}_{name}"] for name in fields]
    for row in zip(*fields.values(), strict=True):
        while not next(turns):
            valid.value = 0
            for port in ports:
                port.value = int(rng.integers(1 << len(port)))
            await dut.clk.rising_edge
        valid.value = 1
        for port, value in zip(ports, row, strict=True):
            port.value = int(value)
        await dut.clk.rising_edge
        while not dut[f"{stream}_ready"].value:
            await dut.clk.rising_edge
    valid.value = 0


async def take(dut: Dut, stream: str, fields: Sequence[str], count: int, stalls: str = "always") -> Rows:
    """The next `count` items, as a row for each field. One that is offered must stand until it is taken."""
    turns, ready = _turns(stalls), dut[f"{stream}_ready"]
    items: list[list[int]] = []
    waiting = None
    while len(items) < count:
        ready.value = taking = next(turns)
        await dut.clk.rising_edge
        offered = (
            [int(dut[f"{stream}_{name}"].value) for name in fields] if dut[f"{stream}_valid"].value else None
        )
        assert waiting in (None, offered), f"{stream} changed from {waiting} to {offered} before it was taken"
        waiting = None if taking else offered
        if taking and offered:
            items.append(offered)
    ready.value = 0
    return np.array(items, np.int64).reshape(count, len(fields)).T


async def expect_frame(dut: Dut, stream: str, frame: bytes, stalls: str = "always") -> None:
    """Take a frame from a stream of `FrameBytes`. Nothing may follow it."""
    wanted = frame_fields(frame)
    for name, got in zip(wanted, await take(dut, stream, list(wanted), len(frame), stalls), strict=True):
        expect(f"{stream}_{name}", got, wanted[name])
    after = await play(dut, {f"{stream}_ready": [1] * _QUIET_CLOCKS + [0]}, [f"{stream}_valid"])
    assert not after[f"{stream}_valid"].any(), f"{stream} goes on past the frame's end"
