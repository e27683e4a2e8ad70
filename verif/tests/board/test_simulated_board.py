"""The board's Verilog, through its pins and its UART."""

import math

import numpy as np
import pytest

from taus.board.driver import Driver
from taus.board.link import LinkError, SerialLink
from taus_hdl.board.logic import STROBE_CLOCKS, BoardLogic, delay_samples
from taus_models.board.image import BAUD
from taus_models.board.registers import BOARD_REGISTERS, Source
from taus_models.core.configure import configure
from taus_models.core.options import BuildOptions
from taus_models.core.registers import REGISTERS
from taus_models.errors import InputError
from taus_models.ranging import codes
from taus_models.scenario.loading import load_scenario
from taus_verif.board import SIMULATED_IMAGE, SimulatedBoard
from taus_verif.board.expected import check_bare_board

RATE_HZ = SIMULATED_IMAGE.sample_rate_hz
PLAIN = {"downlink.randomizer": "none", "downlink.frame_bytes": 60, "transponder.sample_rate_hz": RATE_HZ}


def test_bare_board_equals_the_model_and_starts_again_after_a_reset(board):
    checked = check_bare_board(board)
    driver = Driver(SerialLink(board))
    assert driver.read("measurement") == {"value": checked.eta, "count": 1}
    assert (driver["boots"], driver.faults()) == (1, [])

    driver["path"] = Source.NONE
    board.reset()
    assert driver["path.source"] == Source.SELFTEST
    assert driver.measurement() is None
    assert np.count_nonzero(board.idle(1000).leds) == 0


def test_every_writable_register_reads_back(driver):
    rng = np.random.default_rng(1)
    driver["path"] = Source.NONE
    registers = [
        r for r in (REGISTERS | BOARD_REGISTERS).values() if r.is_setting or r.name.startswith("test_")
    ]
    values = {r.name: r.unpack(int(rng.integers(1 << r.width))) for r in registers}
    for name, value in values.items():
        driver[name] = value
    assert {name: driver.read(name) for name in values} == values
    assert (driver.options, driver.sample_rate_hz) == (SIMULATED_IMAGE.options, RATE_HZ)
    assert driver.read("board") == {"selftest": 1, "iq": 1}


@pytest.mark.parametrize("error", [-0.02, 0.02])
def test_a_uart_that_is_off_rate_needs_no_retry(error):
    link = SerialLink(SimulatedBoard(baudrate=round(BAUD * (1 + error))))
    driver = Driver(link)
    for word in np.random.default_rng(2).integers(-(1 << 31), 1 << 31, 100).tolist():
        driver["carrier_centre"] = word
        assert driver["carrier_centre"] == word
    assert link.retries == 0


class Garbling(SimulatedBoard):
    """Spoils every fifth request or reply: a byte is changed, lost or added."""

    rng, packets = np.random.default_rng(3), 0

    def garbled(self, data):
        self.packets += 1
        if self.packets % 5 or not data:
            return data
        n = self.rng.integers(len(data))
        changed = bytes([data[n] ^ self.rng.integers(1, 256)])
        return data[:n] + [changed, b"", changed + data[n : n + 1]][self.rng.integers(3)] + data[n + 1 :]

    def write(self, data):
        return super().write(self.garbled(data))

    def read(self, size=1):
        self.timeout = min(self.timeout, 0.003)  # no USB adapter delays this board's reply
        return self.garbled(super().read(size))[:size]


def test_garbled_bytes_cost_only_retries():
    link = SerialLink(Garbling())
    driver = Driver(link)
    for period in np.random.default_rng(4).integers(1 << 49, size=12).tolist():
        driver["symbol_period"] = period
        assert driver["symbol_period"] == period
    assert link.retries >= 12


def test_a_wrong_baud_rate_is_named():
    with pytest.raises(LinkError, match="--baud"):
        Driver(SerialLink(Garbling(baudrate=115_200)))


def test_driver_refuses_by_name(driver):
    for name, value, cause in [("status", 0, "read only"), ("nothing", 0, "no register"), ("mode", 2, "fit")]:
        with pytest.raises(InputError, match=cause):
            driver[name] = value
    with pytest.raises(InputError, match="carrier_lock"):
        driver["status"]
    with pytest.raises(InputError, match="build options"):
        driver.start(configure(load_scenario(), options=BuildOptions()))


def listen(driver, keys, iq):
    driver["path"] = Source.NONE
    driver.start(configure(load_scenario("paper", PLAIN | keys), 0.0, driver.options))
    driver["path"] = {"source": Source.CONVERTERS, "iq": iq}


def test_clipping_is_a_sticky_fault(board, driver):
    listen(driver, {}, iq=True)
    driver.faults(clear=True)
    board.run(np.full((10, 2), 1023))
    board.idle(10)
    assert driver.faults(clear=True) == ["clipped"]
    assert driver.faults() == []


def test_payload_reaches_the_dac(board, driver):
    listen(driver, {"downlink.symbol_rate_hz": 20e3}, iq=True)
    packet = bytes.fromhex("0123C0000024") + bytes(range(100, 137))
    assert all(driver.offer(byte) for byte in packet)
    frame_symbols, symbol_samples = 8 * 64, 600
    pins = board.idle(3 * frame_symbols * symbol_samples)
    bits = pins.dac[pins.marker.argmax() + symbol_samples // 2 :: symbol_samples, 0] >= 512
    assert packet[:41] in np.packbits(bits).tobytes()


@pytest.mark.parametrize("iq", [False, True])
def test_delay_from_adc_to_dac_is_as_stated(board, driver, iq):
    """The uplink is made here, and the marker's edge is timed in what the DAC gets."""
    chip_samples, symbol_samples, epoch, count = 5.7531, 12.37, 2_700_000.3, 2_730_000
    keys = {"transponder.chip_loop_bw_hz": 150, "transponder.carrier_loop_bw_hz": 200}
    rates = {
        "uplink.chip_rate_hz": RATE_HZ / chip_samples,
        "downlink.symbol_rate_hz": RATE_HZ / symbol_samples,
    }
    listen(driver, keys | rates, iq)
    n = np.arange(count)
    chips = (n - epoch) / chip_samples
    ranging = codes.chips("T4B")[np.floor(chips).astype(int) % codes.PERIOD_CHIPS] * np.sin(
        np.pi * (chips % 1)
    )
    wave = 200 * np.exp(1j * (math.tau * n * (400 / RATE_HZ + (0 if iq else 1 / 4)) + 0.99 * ranging))
    noise = np.random.default_rng(5).normal(0, 20, (count, 2))
    pins = board.run(np.floor(512 + np.stack([wave.real, wave.imag], axis=1) + noise).astype(np.int64))

    assert np.count_nonzero(pins.epoch) == STROBE_CLOCKS
    assert pins.leds[-1] == 0b1111
    marker = pins.epoch.argmax() + pins.marker[pins.epoch.argmax() :].argmax()
    # The marker's first three bits are 0 and the next two are 1, so an edge stands three symbols in.
    window = marker + np.arange(24, 60)
    level = (pins.dac[window, 0] - 511.5) / 511.5
    if not iq:
        carrier = np.cos(np.pi / 2 * (window - window[np.abs(level[:2]).argmax()]))
        level = 2 * level * carrier * -np.sign(level[:4] @ carrier[:4])
        # The carrier picks every second sample, and each stands for two.
        window = window - (0.5 if abs(carrier[0]) > 0.5 else -0.5)
    edge = window[0] - 0.5 + (len(window) - level.sum()) / 2 - 3 * symbol_samples
    # Row n of the trace follows clock n, so the logic's last register is not seen.
    delay = edge - (BoardLogic.latency - 1) - driver.measurement().eta_symbols * symbol_samples - epoch
    assert delay == pytest.approx(delay_samples(SIMULATED_IMAGE, iq), abs=0.012)  # 1 ns
