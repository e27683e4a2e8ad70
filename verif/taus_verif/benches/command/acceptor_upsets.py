"""The frame acceptor takes commands again, whatever state an upset leaves it in."""

from taus_hdl.command.buffer import BYTE_CLOCKS, RING_BYTES
from taus_models.core.stages.command import FRAME_ACCEPTOR
from taus_models.transponder.signatures import Octets

from ..kit import Dut, bench, generator, idle, play, start
from ..stimulus import register_ports
from .acceptor_frames import Address
from .acceptor_ports import Reader, octet_rows

#: The registers that last from one frame to the next.
UPSET_STATE = (
    *(f"buffer_{name}" for name in ("kept", "taken", "room_stored", "commands_valid")),
    *(f"checker_{name}" for name in ("frame_count", "astray", "follows_a_frame", "length", "crc_crc_reg")),
    *(f"farm_state_{name}" for name in ("expected", "retransmit", "wait", "lockout")),
)


@bench()
async def takes_commands_again_from_any_state(dut: Dut) -> None:
    """Upset pointers first put out what the ring holds, and an upset FARM needs an Unlock and a Set V(R)."""
    rng, address = generator(), Address()
    await start(dut, commands_ready=1, **register_ports(FRAME_ACCEPTOR, address.configuration.registers))
    for number in rng.integers(256, size=20).tolist():
        for name in UPSET_STATE:
            dut[name].value = int(rng.integers(1 << len(dut[name])))
        await idle(dut, BYTE_CLOCKS * (RING_BYTES + 1))
        reader, frame = Reader(dut), address.ad(number, rng.bytes(9))
        script = [Octets(started=True), Octets(address.unlock() + address.set_vr(number) + frame, ended=True)]
        await play(dut, octet_rows(rng, script), [], at=[])
        await idle(dut, BYTE_CLOCKS * len(frame))
        reader.watching.cancel()
        assert reader.frames == [frame]
