"""The frame checker, on sound and faulty frames, fill, and CLTUs that are cut."""

import numpy as np

from taus_hdl.command.checker import CHECKS
from taus_hdl.command.frames import VERDICT_CLOCKS
from taus_models.commanding.codes import MAX_FRAME_BYTES, MIN_FRAME_BYTES, SET_VR, UNLOCK
from taus_models.transponder.command.checker import Checked, FrameChecker
from taus_models.transponder.signatures import Octets

from ..kit import Dut, bench, expect, generator, play, start, strobes
from ..resets import expect_rest
from .acceptor_frames import FAULTS, OVERHEAD_BYTES, TYPES, Address, random_cltu, spoiled
from .acceptor_ports import octet_rows

_PORTS = {name: f"passed_{name}" for name in TYPES} | {name: f"failed_{name}" for name in CHECKS}
_CUT_CLOCKS = 1


@bench()
async def judges_random_frames_as_the_model_does(dut: Dut) -> None:
    rng = generator()
    address = Address.drawn(rng)
    verdicts = await _judge(dut, address, [random_cltu(rng, address, 0, 14) for _ in range(220)])
    assert verdicts == set(_PORTS)


@bench()
async def reads_every_bit_of_the_length(dut: Dut) -> None:
    """A control command that is too long by a power of two must not pass for the real one."""
    rng = generator()
    address = Address.drawn(rng)
    longest = address.bd(rng.bytes(MAX_FRAME_BYTES - OVERHEAD_BYTES))
    commands = (UNLOCK, SET_VR + rng.bytes(1))
    padded = [address.bc(commands[bit % 2] + bytes(1 << bit)) for bit in range(10)]
    cut = [address.set_vr(0)[:size] for size in range(MIN_FRAME_BYTES + 2)]
    assert await _judge(dut, address, [longest + b"".join(padded), *cut]) == {"bd", "form", "length"}


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    """In each clock from a frame's last octet to its verdict, for each verdict."""
    rng, address = generator(), Address()
    sound = [address.ad(0), address.bd(), address.unlock(), address.set_vr(0)]
    settings = {"spacecraft_id": address.spacecraft_id, "virtual_channel": address.virtual_channel}
    await start(dut)
    for frame in (*sound, *(spoiled(rng, address, sound[0], fault) for fault in FAULTS)):
        work = octet_rows(rng, [Octets(frame)])
        last = np.flatnonzero(work["octets_valid"])[-1]
        for cut in range(last, last + VERDICT_CLOCKS + 1):
            await expect_rest(dut, [*_PORTS.values(), "frame_count"], work | settings, cut)


async def _judge(dut: Dut, address: Address, cltus: list[bytes]) -> set[str]:
    """Gives the verdicts that came up. A CLTU in five has no end, as after a restart of the receiver."""
    rng, model = generator(), FrameChecker(address.spacecraft_id, address.virtual_channel)
    script = [Octets(cltu, ended=rng.random() < 0.8, started=True) for cltu in (b"", *cltus)]
    inputs = octet_rows(rng, script)
    valid = np.flatnonzero(inputs["octets_valid"])
    over = np.flatnonzero(inputs["octets_ended"] | inputs["octets_started"])
    verdicts: dict[int, Checked] = {}
    lasts: dict[int, bytes] = {}
    for row in sorted([*valid, *over]):
        is_octet = inputs["octets_valid"][row]
        if checked := model.take(int(inputs["octets_data"][row])) if is_octet else model.end():
            verdicts[row + (VERDICT_CLOCKS if is_octet else _CUT_CLOCKS)] = checked
            lasts |= {int(np.searchsorted(valid, row)): checked.frame} if is_octet else {}

    clocks = len(inputs["octets_valid"]) + VERDICT_CLOCKS
    await start(dut, spacecraft_id=address.spacecraft_id, virtual_channel=address.virtual_channel)
    octet_ports = [f"frame_{name}" for name in ("valid", "data", "count", "first", "last")]
    got = await play(dut, inputs, [*_PORTS.values(), "passed_number", *octet_ports], clocks)
    for verdict, port in _PORTS.items():
        rows = [row for row, checked in verdicts.items() if checked.verdict == verdict]
        expect(port, got[port], strobes(rows, clocks))
    for row, checked in verdicts.items():
        if checked.verdict in ("ad", "set_vr"):
            expect("number", got["passed_number"][row - 2 : row + 1], [checked.number] * 3)
    assert (got["frame_valid"] & got["frame_last"]).sum() == len(lasts)
    for last, frame in lasts.items():
        span = valid[last + 1 - len(frame) : last + 1]
        wanted = [(1, octet, n, n == 0, n == len(frame) - 1) for n, octet in enumerate(frame)]
        expect("frame", np.transpose([got[port][span] for port in octet_ports]), wanted)
    return {checked.verdict for checked in verdicts.values()}
