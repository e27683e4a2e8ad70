"""Drives the CLTU decoder's symbols, and holds its octets to their timing."""

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from numpy.typing import ArrayLike

from taus_models.core import command_design as design
from taus_models.transponder.signatures import Octets, Symbol

from ..kit import CLOCK_NS, Dut, Rows, generator, play, reset, strobes
from ..stimulus import built
from .cltu_streams import modelled

_STROBES = ("valid", "corrected", "ended", "started")
OUTPUTS = [f"octets_{name}" for name in ("data", *_STROBES)]


def _clock() -> int:
    return round(get_sim_time("ns")) // CLOCK_NS


async def _watch(dut: Dut, name: str, events: list[tuple[int, str, int]]) -> None:
    """Lists the clock of each change of an output, and its new value."""
    port = dut[f"octets_{name}"]
    while True:
        await port.value_change
        events.append((_clock(), name, int(port.value)))


def symbol_rows(symbols: list[Symbol], gaps: ArrayLike) -> dict[str, Rows]:
    """The ports of `CommandSymbols`, when each symbol is followed by so many clocks."""
    gaps = np.broadcast_to(gaps, len(symbols))
    fields = np.array(symbols, np.int16).T.repeat(gaps, axis=1)
    ports = {f"symbols_{name}": rows for name, rows in zip(Symbol._fields, fields, strict=True)}
    return ports | {"symbols_valid": strobes(np.cumsum(gaps) - gaps, gaps.sum())}


async def decoded(dut: Dut, symbols: list[Symbol], gaps: ArrayLike, least: int) -> list[Octets]:
    """What each symbol gives, when each is followed by so many clocks, and might be by `least`."""
    gaps = np.broadcast_to(gaps, len(symbols))
    events: list[tuple[int, str, int]] = []
    data = int(dut.octets_data.value)
    watchers = [cocotb.start_soon(_watch(dut, name, events)) for name in ("data", *_STROBES)]
    times = _clock() + np.cumsum(gaps) - gaps
    await play(dut, symbol_rows(symbols, gaps), [], at=[])
    for watcher in watchers:
        watcher.cancel()

    raised = [(clock, name) for clock, name, value in events if name != "data" and value]
    words = {clock: value for clock, name, value in events if name == "data"}
    assert {(clock + 1, name, 0) for clock, name in raised} <= set(events), "a strobe lasts over a clock"
    assert {(clock, "valid") for clock in words} <= set(raised), "data changes between octets"
    spaced = [clock for clock, name in raised if name in ("valid", "ended")]
    assert np.all(np.diff(spaced) >= design.OCTET_CLOCKS), "octets come too close"
    assert len({clock for clock, _ in raised}) == len(raised), "two strobes come together"
    results = [Octets()] * len(symbols)
    for clock, name in raised:
        n = int(np.searchsorted(times, clock, "right")) - 1
        assert clock - times[n] < least - design.FRAME_LAYER_CLOCKS, f"{name} is late"
        assert not results[n].started and (name == "started" or not results[n].ended), (
            f"{name} is out of turn"
        )
        if name == "valid":
            data = words.get(clock, data)
            results[n] = results[n]._replace(data=results[n].data + bytes([data]))
        else:
            results[n] = results[n]._replace(**{name: True})  # type: ignore[arg-type]
    return results


async def compared(dut: Dut, symbols: list[Symbol], **flags: int) -> list[Octets]:
    """Resets, and fails unless the Verilog gives what the model does. Most gaps are the least allowed."""
    await reset(dut, **{f"registers_{name}": value for name, value in flags.items()})
    await play(dut, {}, [], 1)
    rng, ldpc = generator(), flags.get("ldpc") and built().command_ldpc
    least = design.MIN_LDPC_SYMBOL_CLOCKS if ldpc else design.MIN_SYMBOL_CLOCKS
    gaps = least + rng.integers(0, 2 * least, len(symbols)) * (rng.random(len(symbols)) < 0.05)
    results = await decoded(dut, symbols, gaps, least)
    for n, (got, wanted) in enumerate(zip(results, modelled(symbols, built(), **flags), strict=True)):
        assert got == wanted, f"symbol {n}: the Verilog gives {got} and the model {wanted}"
    return results
