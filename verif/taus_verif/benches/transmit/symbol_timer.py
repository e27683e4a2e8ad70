"""The symbol NCO."""

import numpy as np

from taus_models.core.transmitter_settings import MAX_SYMBOL_SAMPLES
from taus_models.transponder.transmit.symbol_timer import SymbolTimer

from ..kit import Dut, bench, expect, generator, play, start
from ..stimulus import timing_ports

_WATCHED_EDGES = 150


@bench(
    case=[
        (4, 0, 3),
        (4, 1, 65535),
        (4, (1 << 32) - 1, 40),
        (7, None, 1),
        (300, None, 25),
        (MAX_SYMBOL_SAMPLES - 1, None, 2),
    ]
)
async def places_edges_as_the_model_does(dut: Dut, case: tuple[int, int | None, int]) -> None:
    (whole, fraction, frame_symbols), rng = case, generator()
    period = whole << 32 | (int(rng.integers(1 << 32)) if fraction is None else fraction)
    timer = SymbolTimer(period, frame_symbols)
    symbols = max(frame_symbols + 1, min(_WATCHED_EDGES, 200_000 // whole))
    edges = np.array([0, frame_symbols, *rng.integers(0, symbols, _WATCHED_EDGES)]) * period >> 32
    rows = np.unique([*np.add.outer(edges, range(4)).ravel(), *rng.integers(0, edges.max(), _WATCHED_EDGES)])
    wanted = timing_ports(timer, rows)
    wanted["timing_restart"] = timing_ports(timer, rows - 1)["timing_marker"]
    await start(dut, registers_frame_symbols=frame_symbols, registers_symbol_period=period)
    for name, got in (await play(dut, {}, wanted, at=rows)).items():
        expect(name, got, wanted[name])
