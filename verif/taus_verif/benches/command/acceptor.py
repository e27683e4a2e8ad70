"""The frame acceptor on random CLTUs, under readers that stall, and through Hera's lockout."""

import cocotb

from taus_hdl.command.buffer import BYTE_CLOCKS
from taus_models.commanding.clcw import Clcw
from taus_models.commanding.codes import MAX_FRAME_BYTES
from taus_models.core.registers import REGISTERS
from taus_models.core.stages.command import FRAME_ACCEPTOR
from taus_models.transponder.command.acceptor import FrameAcceptor
from taus_models.transponder.signatures import FarmState, Octets

from ..kit import PATTERNS, Dut, bench, generator, idle, pattern, play, start
from ..stimulus import register_ports
from .acceptor_frames import FAULTS, HERA, HERA_STEPS, OVERHEAD_BYTES, Address, random_cltu, spoiled
from .acceptor_ports import Reader, octet_rows

_LONGEST_DATA_BYTES = MAX_FRAME_BYTES - OVERHEAD_BYTES


class _Pair:
    """The Verilog and the model, which must agree an octet's time after the last strobe."""

    def __init__(self, dut: Dut, address: Address) -> None:
        self.dut, self.rng = dut, generator()
        self.model, self.reader = FrameAcceptor(address.configuration), Reader(dut)
        self.delivered: list[bytes] = []

    @property
    def farm(self) -> FarmState:
        return FarmState._make(int(self.dut[f"farm_{name}"].value) for name in FarmState._fields)

    async def send(self, *script: Octets) -> None:
        """To the Verilog alone."""
        await play(self.dut, octet_rows(self.rng, script), [], at=[])

    async def take(self, *script: Octets) -> None:
        await self.send(*script)
        for octets in script:
            self.model.take(octets)
        self._compare()

    async def cltu(self, held: bytes) -> None:
        await self.take(Octets(started=True), Octets(held, self.rng.random() < 0.3, ended=True))

    def stall(self) -> None:
        self.dut.commands_ready.value = 0
        self.model.stall(True)

    async def drain(self) -> None:
        self.dut.commands_ready.value = 1
        self.model.stall(False)
        self.delivered += self.model.frames()
        left = sum(map(len, self.delivered)) - sum(map(len, self.reader.frames))
        await idle(self.dut, BYTE_CLOCKS * (left + 2))
        assert self.reader.frames == self.delivered and not self.reader.unfinished
        self._compare()

    def _compare(self) -> None:
        assert self.farm == self.model.farm
        wanted = register_ports(FRAME_ACCEPTOR, self.model.readings)
        assert wanted and {port: int(self.dut[port].value) for port in wanted} == wanted


async def _pair(dut: Dut, address: Address) -> _Pair:
    await start(dut, commands_ready=1, **register_ports(FRAME_ACCEPTOR, address.configuration.registers))
    return _Pair(dut, address)


@bench(stalls=PATTERNS)
async def takes_random_cltus_as_the_model_does(dut: Dut, stalls: str) -> None:
    """Too few bytes are accepted to fill the buffer, so the reader's pace changes no verdict."""
    rng = generator()
    address = Address.drawn(rng)
    pair = await _pair(dut, address)
    reading = cocotb.start_soon(play(dut, {"commands_ready": pattern(rng, stalls, 20_000)}, [], at=[]))
    for _ in range(60):
        await pair.cltu(random_cltu(rng, address, pair.model.farm.expected, 16))
    reading.cancel()
    await pair.drain()
    assert len(pair.delivered) > 5


@bench()
async def waits_for_a_stalled_reader(dut: Dut) -> None:
    rng = generator()
    address = Address.drawn(rng)
    pair = await _pair(dut, address)
    pair.stall()
    while not pair.farm.wait:
        await pair.cltu(address.ad(pair.farm.expected, rng.bytes(int(rng.integers(1, 200)))))
    await pair.cltu(address.bd(rng.bytes(_LONGEST_DATA_BYTES)))
    # With no room at all, every row of the table comes up.
    for _ in range(40):
        await pair.cltu(random_cltu(rng, address, pair.farm.expected, 12))
    # The reader comes back in the middle of a frame that was not stored, which must be sent again.
    frame = address.ad(pair.farm.expected)
    await pair.take(Octets(started=True), Octets(address.unlock() + frame[:3]))
    await pair.drain()
    await pair.take(Octets(frame[3:], ended=True))
    assert pair.farm.retransmit and not pair.farm.wait
    await pair.cltu(frame)
    await pair.drain()
    assert pair.delivered[-1] == frame and MAX_FRAME_BYTES in map(len, pair.delivered)


@bench()
async def a_ready_reader_never_gives_the_wait_state(dut: Dut) -> None:
    rng = generator()
    address = Address.drawn(rng)
    pair = await _pair(dut, address)
    sizes = [_LONGEST_DATA_BYTES] * 2 + [1] * 260  # the counter and V(R) wrap
    await pair.cltu(b"".join(address.ad(n, rng.bytes(size)) for n, size in enumerate(sizes)))
    await pair.drain()
    assert len(pair.delivered) == len(sizes)


@bench()
async def counts_each_kind_of_frame_until_its_counter_wraps(dut: Dut) -> None:
    rng, address = generator(), Address()
    pair = await _pair(dut, address)

    async def repeat(held: bytes) -> None:
        for _ in range(8):
            await pair.take(*[Octets(held, corrected=True, ended=True, started=True)] * 33)

    await pair.take(Octets(started=True))
    for fault in {counter: fault for fault, counter in FAULTS.items()}.values():
        await repeat(spoiled(rng, address, address.ad(0), fault))
    for frame in (address.ad(1), address.ad(128), address.unlock()):
        await repeat(frame)
    pair.stall()
    await pair.cltu(address.bd(bytes(_LONGEST_DATA_BYTES)) * 3)
    await repeat(address.bd())


@bench()
async def a_slow_reader_gets_each_frame_once_and_in_order(dut: Dut) -> None:
    """The model knows no slow reader. The sender goes back to V(R), as FOP-1 does."""
    rng = generator()
    address = Address.drawn(rng)
    pair = await _pair(dut, address)
    frames = [address.ad(n, rng.bytes(size)) for n, size in enumerate(rng.integers(100, 200, 28))]
    reading = cocotb.start_soon(play(dut, {"commands_ready": pattern(rng, "sparse", 200_000)}, [], at=[]))
    while (number := pair.farm.expected) < len(frames):
        await pair.send(Octets(started=True), Octets(frames[number], ended=True))
    reading.cancel()
    dut.commands_ready.value = 1
    await idle(dut, BYTE_CLOCKS * sum(map(len, frames)))
    assert pair.reader.frames == frames and int(dut.registers_commands_refused_room.value) > 0


@bench()
async def a_restart_of_the_receiver_loses_only_the_frame_in_hand(dut: Dut) -> None:
    address = Address()
    pair = await _pair(dut, address)
    await pair.take(Octets(started=True), Octets(address.ad(0) + address.ad(1, bytes(9))[:10]))
    await pair.cltu(address.ad(1))
    await pair.drain()
    assert pair.delivered == [address.ad(0), address.ad(1)]
    assert REGISTERS["commands_invalid"].unpack(pair.model.readings["commands_invalid"])["length"] == 1


@bench()
async def gives_heras_lockout_and_release(dut: Dut) -> None:
    pair = await _pair(dut, HERA)
    for word, held in HERA_STEPS:
        await pair.cltu(held)
        sent = Clcw.unpack(bytes.fromhex(word))
        assert pair.farm == (sent.expected, sent.farm_b_count, sent.retransmit, sent.wait, sent.lockout)
