import pytest

from taus_hdl.board.boot import BootRom
from taus_hdl.board.bridge import UartBridge
from taus_hdl.board.converters import AdcPath, DacPath
from taus_hdl.board.mailbox import Mailbox
from taus_hdl.board.uplink import SelfTestUplink
from taus_verif.benches import board
from taus_verif.benches.board import boot, bridge
from taus_verif.harness import Design, run_bench

BENCHES = {
    "uart_bridge": (lambda: UartBridge(bridge.BIT_CLOCKS, runs=True), "bridge", ()),
    "boot_rom": (lambda: BootRom(boot.WRITES), "boot", ()),
    "mailbox": (Mailbox, "mailbox", ()),
    "selftest_uplink": (SelfTestUplink, "uplink", ()),
    "adc_path": (lambda: AdcPath(8, 2), "converters", ["adc_path"]),
    "dac_path": (lambda: DacPath(14, 2), "converters", ["dac_path"]),
}


@pytest.mark.bench
@pytest.mark.parametrize("top", BENCHES)
def test_bench(top):
    block, module, tests = BENCHES[top]
    assert run_bench(Design.of(block(), top), f"{board.__name__}.{module}", tests=tests)
