"""The CLCW."""

from taus_models.transponder.command.reporter import clcw
from taus_models.transponder.signatures import FarmState

from ..kit import Dut, bench, expect, generator, play, start

_CLOCKS = 500
_WIDTHS = {"expected": 8, "b_count": 2, "retransmit": 1, "wait": 1, "lockout": 1}


@bench()
async def shows_the_locks_and_the_farm_at_the_last_symbol(dut: Dut) -> None:
    rng = generator()
    await start(dut)
    farms = {name: rng.integers(1 << bits, size=_CLOCKS) for name, bits in _WIDTHS.items()}
    valid, carrier, locked = rng.integers(2, size=(3, _CLOCKS))
    channel = rng.integers(64, size=_CLOCKS)
    inputs = {
        "symbols_valid": valid,
        "symbols_locked": locked,
        "carrier_lock": carrier,
        "registers_virtual_channel": channel,
        **{f"farm_{name}": rows for name, rows in farms.items()},
    }
    shown, wanted = FarmState(), []
    for n in range(_CLOCKS):
        wanted.append(clcw(int(channel[n]), carrier[n], locked[n], shown))
        if valid[n]:
            shown = FarmState._make(int(farms[name][n]) for name in FarmState._fields)
    for name, rows in (await play(dut, inputs, ["control_field_clcw", "registers_clcw"])).items():
        expect(name, rows, wanted)
