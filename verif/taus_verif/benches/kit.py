"""What a bench uses inside the simulator: clock and reset, stimulus from arrays, and exact checks.

Row n of an array is clock n: an input holds that value during it, and an output is read at its end. A block
with a latency of k answers row n in row n + k.
"""

import json
import os
import random
from collections import defaultdict
from collections.abc import Callable, Coroutine, Iterable, Mapping
from typing import Any, TypeAlias

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge, Timer
from numpy.typing import ArrayLike, NDArray

__all__ = [
    "CLOCK_NS",
    "PATTERNS",
    "UNKNOWN",
    "Dut",
    "Rows",
    "bench",
    "delayed",
    "expect",
    "generator",
    "held",
    "idle",
    "noise",
    "parameters",
    "pattern",
    "paused",
    "play",
    "reset",
    "rises",
    "signed",
    "start",
    "strobes",
    "values",
]

Dut: TypeAlias = Any
Rows: TypeAlias = NDArray[np.int64]

CLOCK_NS = 10
#: What `play` records for a value with an X or a Z in it. No port can equal it.
UNKNOWN = np.iinfo(np.int64).min
#: When a source offers or a sink accepts: on every clock, on half of them, seldom, and in long runs.
PATTERNS = ("always", "random", "sparse", "bursts")
_BURST_CLOCKS = 200


def bench(clocks: int = 1_000_000, **cases: Iterable[Any]) -> Callable[[Callable[..., Coroutine]], Any]:
    """Marks a test that fails after `clocks`. It runs once for each combination of the values in `cases`."""
    test = cocotb.test(timeout_time=clocks * CLOCK_NS, timeout_unit="ns")
    listed = {name: list(options) for name, options in cases.items()}
    return lambda function: test(cocotb.parametrize(**listed)(function) if cases else function)


def parameters() -> dict[str, Any]:
    """Those given to `run_bench`."""
    return json.loads(os.environ["TAUS_BENCH"])["parameters"]


def generator() -> np.random.Generator:
    """Random numbers that follow from the seed and the test's name, from which cocotb seeds `random`."""
    return np.random.default_rng(random.getrandbits(64))


async def start(dut: Dut, **inputs: int) -> None:
    """Start the clock `clk`, and reset."""
    Clock(dut.clk, CLOCK_NS, "ns", impl="gpi").start(start_high=False)
    await reset(dut, **inputs)


async def reset(dut: Dut, **inputs: int) -> None:
    """Hold `rst` for two clocks, with the design's inputs at 0 or as given."""
    for name, value in (dict.fromkeys(_inputs(), 0) | inputs).items():
        dut[name].value = int(value) % (1 << len(dut[name]))
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0


async def idle(dut: Dut, clocks: int) -> None:
    """Let clocks pass, from one rising edge to another, at the simulator's own speed."""
    if clocks > 1:
        await Timer(clocks * CLOCK_NS - CLOCK_NS // 2, "ns")
    if clocks > 0:
        await RisingEdge(dut.clk)


async def play(
    dut: Dut,
    inputs: Mapping[str, Any],
    outputs: Iterable[str],
    clocks: int = 0,
    at: ArrayLike | None = None,
) -> dict[str, Rows]:
    """Drive the rows of `inputs`, and give those of `outputs`, unsigned: all, or those listed in `at`.

    An input that ends keeps its last value. Rows with nothing to drive or to read cost almost nothing.
    """
    changes: defaultdict[int, list[tuple[Any, int]]] = defaultdict(list)
    for name, rows in inputs.items():
        port = dut[name]
        bits = np.atleast_1d(rows).astype(np.int64) & (1 << len(port)) - 1
        clocks = max(clocks, len(bits))
        for n in np.flatnonzero(np.diff(bits, prepend=-1)).tolist():
            changes[n].append((port, int(bits[n])))
    wanted = range(clocks) if at is None else np.asarray(at).tolist()
    seen: dict[int, list[int]] = {n: [] for n in wanted}
    ports, edge, now, late_ns = {name: dut[name] for name in outputs}, RisingEdge(dut.clk), 0, 0
    for n in sorted({*changes, *seen}):
        # Each wait costs as much as many clocks, so one goes straight to just after the row's start.
        if n > now + 1:
            await Timer((n - now) * CLOCK_NS + 1 - late_ns, "ns")
            late_ns = 1
        elif n > now:
            await edge
            late_ns = 0
        now = n
        for port, value in changes.get(n, ()):
            port.value = value
        if n in seen:
            await edge
            now, late_ns = n + 1, 0
            seen[n] = [_read(port) for port in ports.values()]
    await idle(dut, clocks - now)
    table = np.array([seen[n] for n in wanted], np.int64).reshape(len(wanted), len(ports))
    return dict(zip(ports, table.T, strict=True))


def _inputs() -> list[str]:
    return json.loads(os.environ["TAUS_BENCH"])["inputs"]


def _read(port: Any) -> int:
    try:
        return int(str(port.value), 2)
    except ValueError:
        return UNKNOWN


def rises(signal: Any) -> list[None]:
    """A list that grows by an item at each rising edge of `signal`, until the test ends."""
    seen: list[None] = []

    async def watch() -> None:
        while True:
            await signal.rising_edge
            seen.append(None)

    cocotb.start_soon(watch())
    return seen


def signed(rows: Rows, bits: int) -> Rows:
    return np.where(rows >= 1 << bits - 1, rows - (1 << bits), rows)


def delayed(rows: ArrayLike, clocks: int, before: int = 0) -> Rows:
    """As many rows, `clocks` later."""
    rows = np.asarray(rows, np.int64)
    return np.concatenate([np.full(clocks, before), rows])[: len(rows)]


def strobes(rows: ArrayLike, clocks: int, value: ArrayLike = 1) -> Rows:
    """`value` in the listed rows, and 0 in the others."""
    result = np.zeros(clocks, np.int64)
    result[np.asarray(rows, np.int64)] = value
    return result


def held(rows: ArrayLike, clocks: int, value: ArrayLike) -> Rows:
    """Each `value` from its row until the next, and 0 before the first."""
    return np.append(0, value)[np.searchsorted(np.asarray(rows), np.arange(clocks), "right")]


def noise(clocks: int, names: Iterable[str] = ()) -> dict[str, Rows]:
    """Random rows for the inputs named, or for all of the design's."""
    rng = generator()
    return {name: rng.integers(1 << 62, size=clocks) for name in names or _inputs()}


def paused(inputs: Mapping[str, Rows], strobe: str, pauses: NDArray[np.bool_]) -> dict[str, Rows]:
    """The samples of `inputs` with their `strobe`, and a clock of noise before those that `pauses` marks."""
    before = np.flatnonzero(pauses)
    noisy = {name: np.insert(inputs[name], before, rows) for name, rows in noise(len(before), inputs).items()}
    return noisy | {strobe: np.insert(np.ones(len(pauses), np.int64), before, 0)}


def expect(name: str, got: ArrayLike, wanted: ArrayLike) -> None:
    """Fail, naming the first row that differs, unless the two are equal and hold something."""
    got, wanted = np.asarray(got, np.int64), np.asarray(wanted, np.int64)
    if not len(wanted) or got.shape != wanted.shape:
        raise AssertionError(f"{name}: the Verilog gives {len(got)} rows and the model {len(wanted)}")
    if len(wrong := np.argwhere(got != wanted)):
        row = wrong[0][0]
        shown = "X" if np.any(got[row] == UNKNOWN) else got[row]
        raise AssertionError(
            f"{name}, row {row}: the Verilog gives {shown} and the model {wanted[row]}; {len(wrong)} differ"
        )


def values(rng: np.random.Generator, bits: int, count: int, signed: bool = False) -> Rows:
    """Random words: mostly uniform, some of every magnitude, and some at the ends of the range."""
    low = -(1 << bits - 1) if signed else 0
    uniform = rng.integers(low, low + (1 << bits), count)
    ends = rng.choice([low, low + (1 << bits) - 1, 0, 1], count)
    return np.choose(
        rng.choice(3, count, p=[0.6, 0.3, 0.1]), [uniform, uniform >> rng.integers(0, bits, count), ends]
    )


def pattern(rng: np.random.Generator, name: str, clocks: int) -> NDArray[np.bool_]:
    """One of `PATTERNS`, a row for each clock."""
    if name == "bursts":
        return np.cumsum(rng.random(clocks) < 1 / _BURST_CLOCKS) % 2 == 0
    return rng.random(clocks) < {"always": 1, "random": 0.5, "sparse": 0.05}[name]
