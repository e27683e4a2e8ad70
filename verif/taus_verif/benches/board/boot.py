"""The boot ROM: its writes, the host's turn, and a second run after the fault `corrupt`."""

from cocotb.triggers import RisingEdge

from taus_models.core.registers import REGISTERS

from .. import kit
from .target import Target

WRITES = [(98, 0), (17, 0xFFFFFFFF), (16, 0x80000001), (3, 1), (98, 2)]
_FAULTS = REGISTERS["faults"]
_CORRUPT = _FAULTS.pack({"corrupt": 1})
_SCRIPT = [*WRITES, (_FAULTS.address, _CORRUPT)]
_POLL = _FAULTS.address, None
_STALL_CLOCKS = 12
_SCRIPT_CLOCKS = 300


async def _host(dut: kit.Dut, address: int, word: int | None) -> int:
    dut.host_valid.value, dut.host_address.value = 1, address
    dut.host_write.value, dut.host_w_data.value = word is not None, word or 0
    await RisingEdge(dut.host_ready)
    await RisingEdge(dut.clk)
    dut.host_valid.value = 0
    return int(dut.host_r_data.value)


@kit.bench()
async def boots_before_the_host(dut: kit.Dut) -> None:
    await kit.start(dut)
    target = Target(dut, _STALL_CLOCKS)
    target.words = {9: 0xCAFE0000 | _CORRUPT}
    assert await _host(dut, 9, None) == target.words[9]
    await kit.idle(dut, _SCRIPT_CLOCKS)
    assert target.accesses == [*_SCRIPT, (9, None)]
    assert int(dut.boots.value) == 1


@kit.bench()
async def shares_the_bus_while_it_watches(dut: kit.Dut) -> None:
    await kit.start(dut, watch=1)
    target = Target(dut, _STALL_CLOCKS)
    target.words = {_FAULTS.address: (1 << _FAULTS.width) - 1 - _CORRUPT}
    writes = [(40 + n, 1000 + n) for n in range(40)]
    for pause, (address, word) in enumerate(writes):
        await _host(dut, address, word)
        await kit.idle(dut, pause + 1)
    assert _POLL in target.accesses
    assert [access for access in target.accesses if access != _POLL] == [*_SCRIPT, *writes]


@kit.bench(watch=[0, 1])
async def boots_again_when_corrupt_only_if_it_watches(dut: kit.Dut, watch: int) -> None:
    await kit.start(dut, watch=watch)
    target = Target(dut, _STALL_CLOCKS)
    await kit.idle(dut, _SCRIPT_CLOCKS)
    target.words = {_FAULTS.address: _CORRUPT}
    await kit.idle(dut, 3 * _STALL_CLOCKS)
    target.words = {}
    await kit.idle(dut, _SCRIPT_CLOCKS)
    assert [access for access in target.accesses if access != _POLL] == _SCRIPT * (1 + watch)
    assert int(dut.boots.value) == 1 + watch
