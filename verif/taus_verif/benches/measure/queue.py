"""The measurements' queue: at once, deferred, replaced and full."""

from itertools import permutations

import numpy as np

from taus_hdl.measure.meters import METER_LATENCY
from taus_models.core.design import QUEUE_DEPTH
from taus_models.core.stages import MEASURE
from taus_models.ranging.field import VALUE_BITS, Kind
from taus_models.transponder.measure.queue import MeasurementQueue

from ..kit import Dut, Rows, bench, expect, generator, play, reset, rises, start, strobes, values
from ..resets import expect_rest

_FRAME = MEASURE.latency + 12
_REPORT = ("report_sequence", "report_age", "report_value")


@bench(case=[(0, 300, (0.2, 0.7, 0.1)), (1, 60, (0.3, 0.4, 0.3)), (100, 200, (0.5, 0.5, 0))])
async def reports_as_the_model_does(dut: Dut, case: tuple[int, int, tuple[float, ...]]) -> None:
    defer_frames, frames, odds = case
    await _report(dut, defer_frames, generator().choice(3, frames, p=odds))


@bench()
async def decides_once_in_a_long_frame(dut: Dut) -> None:
    await _report(dut, 1, generator().choice(3, 30), frame=int(generator().integers(3 * _FRAME, 9 * _FRAME)))


@bench(defer_frames=(1, 2, 9))
async def reports_a_frame_sooner_for_a_coder_that_works_ahead(dut: Dut, defer_frames: int) -> None:
    await _report(dut, defer_frames, generator().choice(3, 40), frame_ahead=True)


@bench()
async def reports_nothing_that_such_a_coder_cannot_send_in_time(dut: Dut) -> None:
    await start(dut, frame_ahead=1, defer_frames=0)
    markers = _FRAME * np.arange(4)
    inputs = dict.fromkeys(("marker", "measured"), strobes(markers, 4 * _FRAME))
    got = await play(dut, inputs, ["report_present", "drops"])
    assert not got["report_present"].any() and got["drops"].sum() == len(markers)


@bench()
async def drops_what_finds_it_full(dut: Dut) -> None:
    """Then it runs empty, through every level."""
    counts = np.repeat([1, 0], [2 * QUEUE_DEPTH + 40, QUEUE_DEPTH + 10])
    assert await _report(dut, QUEUE_DEPTH + 9, counts) > 0


@bench(defer_frames=(0x5555, 0xAAAA, 0xFFFF))
async def keeps_a_measurement_for_many_frames(dut: Dut, defer_frames: int) -> None:
    """A marker in every clock brings the frames on quickly. Their count wraps while the measurement waits."""
    await start(dut, defer_frames=defer_frames, value=12345)
    await play(dut, {"marker": 1}, [], (1 << 16) - defer_frames // 2, at=[])
    await play(dut, {"marker": [1, 0], "measured": [1, 0]}, [], _FRAME, at=[])
    for skipped, present in ((defer_frames - 2, 0), (0, 1), (0, 0)):
        markers = {"marker": [1] * (skipped + 1) + [0]}
        got = await play(dut, markers, ["report_present", *_REPORT], at=[skipped + _FRAME])
        expect("present", got["report_present"], [present])
        if present:
            expect("report", [got[name][0] for name in _REPORT], [0, defer_frames, 12345])


@bench()
async def starts_afresh_when_an_entry_is_overdue(dut: Dut) -> None:
    """Only an upset could make that so. Here the deferral shrinks."""
    markers, clocks = _FRAME * np.arange(6), 6 * _FRAME
    inputs = {
        "marker": strobes(markers, clocks),
        "measured": strobes(markers[[0, 3, 4]], clocks),
        "value": np.arange(clocks) // _FRAME,
        "defer_frames": [9] * markers[3] + [1],
    }
    await start(dut)
    got = await play(
        dut, inputs, ["report_present", "report_value", "report_dropped"], at=markers + MEASURE.latency
    )
    expect("present", got["report_present"], [0, 0, 0, 0, 0, 1])
    expect("dropped", got["report_dropped"], [0, 0, 0, 0, 1, 1])
    assert got["report_value"][5] == 4


@bench()
async def compares_every_bit_of_the_age_with_the_deferral(dut: Dut) -> None:
    rng, drops = generator(), rises(dut.drops)
    await start(dut)
    for bit in range(1, len(dut.defer_frames)):
        less = int(rng.integers(1, 1 << bit))
        for age, defer_frames in permutations((less, less | 1 << bit)):
            await reset(dut, defer_frames=-1)
            await play(dut, {"marker": [1, 0], "measured": [1, 0]}, [], _FRAME, at=[])
            await play(
                dut, {"marker": [1] * age + [0], "defer_frames": defer_frames}, [], age + _FRAME, at=[]
            )
            assert len(drops) == (age > defer_frames), f"at an age of {age} of {defer_frames} frames"
            drops.clear()


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    """In each clock of the decision on a measurement that has replaced another."""
    work = {"marker": [1, 0], "measured": [1, 1, 0], "value": -1}
    outputs = ["report_present", "report_dropped", "decided", "drops", "latest_value", "latest_count"]
    await start(dut)
    for cut in (*range(4), *range(METER_LATENCY - 2, _FRAME)):
        await expect_rest(dut, outputs, work, cut, _FRAME)


async def _report(
    dut: Dut, defer_frames: int, counts: Rows, frame_ahead: bool = False, frame: int = _FRAME
) -> int:
    """Measure so many times against each marker, often in the first or last clock that goes with it."""
    rng, model = generator(), MeasurementQueue(Kind.ETA, defer_frames, frame_ahead)
    markers = frame * (1 + np.arange(len(counts)))
    earliness = [1, 30, 60, frame]
    rows = [
        marker + METER_LATENCY - rng.choice(earliness, n, False)
        for marker, n in zip(markers, counts, strict=True)
    ]
    measured, clocks = np.sort(np.concatenate(rows)), markers[-1] + frame + 1
    words = values(rng, VALUE_BITS, len(measured))
    fields = [
        model.field(n, part.tolist(), 0) for n, part in enumerate(np.split(words, np.cumsum(counts)[:-1]))
    ]
    present = np.array([field.kind == Kind.ETA for field in fields])

    await start(dut, defer_frames=defer_frames, frame_ahead=frame_ahead)
    inputs = {
        "marker": strobes(markers, clocks),
        "measured": strobes(measured, clocks),
        "value": strobes(measured, clocks, words),
    }
    reads = (markers + MEASURE.latency, markers + frame, measured + 1, markers + METER_LATENCY)
    outputs = [
        "frame",
        "report_present",
        "report_dropped",
        *_REPORT,
        "latest_value",
        "latest_count",
        "drops",
        "decided",
    ]
    at = np.arange(clocks) if frame > _FRAME else np.unique(np.concatenate(reads))
    table = await play(dut, inputs, outputs, at=at)
    first, last, latest, _ = (
        {name: got[at.searchsorted(rows)] for name, got in table.items()} for rows in reads
    )
    expect("decided", at[table["decided"] == 1], markers + MEASURE.latency)
    for got in (first, last):
        expect("frame", got["frame"], range(len(counts)))
        expect("present", got["report_present"], present)
        expect("dropped", got["report_dropped"], [field.dropped for field in fields])
        wanted = np.array([(field.sequence, field.age, field.value) for field in fields])
        expect("report", np.stack([got[name] for name in _REPORT], axis=1)[present], wanted[present])
    expect("latest", latest["latest_value"], words)
    expect("count", latest["latest_count"], (1 + np.arange(len(words))) % 256)
    if defer_frames < QUEUE_DEPTH:
        assert table["drops"].sum() == np.maximum(counts - 1, 0).sum()
    return int(table["drops"].sum())
