"""The octets' source and the commands' reader, for the frame acceptor's benches."""

from collections.abc import Iterable

import cocotb
import numpy as np

from taus_models.core.command_design import OCTET_CLOCKS
from taus_models.transponder.signatures import Octets

from ..kit import Dut, Rows, held, strobes


def octet_rows(rng: np.random.Generator, script: Iterable[Octets]) -> dict[str, Rows]:
    """The ports of `Octets`. Most strobes are as close as they may be, and a start may touch an end."""
    rows: dict[str, list[int]] = {"valid": [], "corrected": [], "ended": [], "started": []}
    data, now = b"", 0
    for octets in script:
        data += octets.data
        rows["corrected"] += [now] * octets.corrected
        gaps = OCTET_CLOCKS + rng.choice([0, 0, 0, 1, 2, 3], len(octets.data))
        rows["valid"] += (now + np.cumsum(gaps) - gaps).tolist()
        now += int(gaps.sum())
        rows["ended"] += [now] * octets.ended
        now += int(rng.integers(3)) * octets.ended
        rows["started"] += [now] * octets.started
        now += OCTET_CLOCKS * (octets.ended or octets.started)
    clocks = now + 1
    ports = {f"octets_{name}": strobes(at, clocks) for name, at in rows.items()}
    return ports | {"octets_data": held(rows["valid"], clocks, list(data))}


class Reader:
    """Gathers the frames that leave on `commands`, whoever drives `ready`. It sleeps while nothing moves."""

    def __init__(self, dut: Dut) -> None:
        self.frames: list[bytes] = []
        self.unfinished = bytearray()
        self._dut = dut
        self.watching = cocotb.start_soon(self._watch())

    async def _watch(self) -> None:
        dut, waiting = self._dut, None
        while True:
            await dut.clk.rising_edge
            offered = None
            if dut.commands_valid.value:
                offered = int(dut.commands_payload_data.value), bool(dut.commands_payload_last.value)
            assert waiting in (None, offered), f"{waiting} became {offered} before it was taken"
            waiting = None if dut.commands_ready.value else offered
            if offered is None:
                await dut.commands_valid.rising_edge
            elif waiting:
                await dut.commands_ready.rising_edge
            else:
                self._take(*offered)

    def _take(self, byte: int, last: bool) -> None:
        self.unfinished.append(byte)
        if last:
            self.frames.append(bytes(self.unfinished))
            self.unfinished.clear()
