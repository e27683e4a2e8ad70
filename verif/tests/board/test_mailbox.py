"""CLTUs at a simulated board's ADC, and their frames out of its UART."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import taus_verif.board
from taus.board.driver import Driver
from taus.board.link import SerialLink
from taus_hdl.board.bridge import MIN_BIT_CLOCKS
from taus_models.board.converters import to_codes
from taus_models.board.description import load_board
from taus_models.board.design import MAILBOX_BYTES
from taus_models.board.registers import Source
from taus_models.channel import UplinkGenerator
from taus_models.commanding.clcw import Clcw
from taus_models.commanding.cltu import encode_cltu
from taus_models.commanding.frames import MAX_DATA_BYTES, TcFrame
from taus_models.core.configure import configure
from taus_models.errors import InputError
from taus_models.scenario.loading import load_scenario
from taus_verif.board import SIMULATED_IMAGE, SimulatedBoard

RATE_HZ = 4_000_000
#: The iCEBreaker's core for commands, on a slower clock.
IMAGE = replace(
    SIMULATED_IMAGE,
    options=load_board("icebreaker").image("commands").options,
    clock_hz=RATE_HZ,
    sample_rate_hz=RATE_HZ,
    selftest=False,
    baud=500_000,
)
#: Far faster than any station sends, so that the buffers fill in a few million clocks.
KEYS = {
    "transponder.commands": True,
    "transponder.sample_rate_hz": RATE_HZ,
    "transponder.carrier_loop_bw_hz": 75,
    "transponder.search_span_hz": 500,
    "uplink.chip_rate_hz": 1e6,
    "uplink.pr_n0_dbhz": 70,
    "uplink.command_index_rad": 0.7,
    "uplink.command_subcarrier_hz": 100e3,
    "uplink.command_rate_hz": 25e3,
    "downlink.symbol_rate_hz": 500e3,
    "downlink.frame_bytes": 64,
    "downlink.randomizer": "none",
}
SPACECRAFT = 0x2A5
USB_LATENCY_S = 0.016


class Board(SimulatedBoard):
    """With `garbles`, it changes, loses or adds a byte in every fifth request or reply."""

    def __init__(self, image=IMAGE):
        self.garbles, self.rng = False, generator()
        self.packets = self.requests = self.line_bytes = 0
        super().__init__(image, image.baud)

    def spoil(self, data):
        self.packets += 1
        self.line_bytes += len(data)
        if not (self.garbles and data and self.packets % 5 == 0):
            return data
        n, other = self.rng.integers(len(data)), bytes([self.rng.integers(256)])
        return data[:n] + [other, b"", other + data[n : n + 1]][self.rng.integers(3)] + data[n + 1 :]

    def write(self, data):
        self.requests += 1
        return super().write(self.spoil(data))

    def read(self, size=1):
        self.timeout = min(self.timeout, 0.01)  # no USB adapter delays this board's reply
        return self.spoil(super().read(size))[:size]


def generator():
    return np.random.default_rng(12)


def frames_of(sizes):
    rng = generator()
    return [TcFrame(SPACECRAFT, 0, rng.bytes(size), n).pack() for n, size in enumerate(sizes)]


def commanded(frames, image=IMAGE, keys=KEYS):
    """A board that has just heard these frames, each in a CLTU of its own; its driver; and its last pins."""
    board, scenario = Board(image), load_scenario("paper", keys)
    uplink, driver = UplinkGenerator(scenario), Driver(SerialLink(board))
    driver["path"] = Source.NONE
    driver.start(configure(scenario, uplink.centre_hz, driver.options))
    driver["path"] = {"source": Source.CONVERTERS, "iq": 1}

    def hear(duration_s):
        return board.run(to_codes(uplink.read(round(duration_s * RATE_HZ)).astype(np.int64), IMAGE.adc_bits))

    assert hear(0.3).leds[-1] & 1, "the carrier must lock"
    for frame in frames:
        uplink.send_cltu(encode_cltu(frame, scenario.uplink.command_coding))
    return board, driver, hear(uplink.command_backlog_s() + 0.02)


def drain(driver):
    return [frame for frames in iter(driver.commands, []) for frame in frames]


def last_frame(pins):
    symbol_samples = round(RATE_HZ / KEYS["downlink.symbol_rate_hz"])
    marker = np.flatnonzero(np.diff(pins.marker.astype(int)) > 0)[-2] + 1
    lag = IMAGE.options.delay_samples + symbol_samples // 2
    bits = pins.dac[marker + lag :: symbol_samples, 0] >= 1 << IMAGE.dac_bits - 1
    return np.packbits(bits).tobytes()[4 : 4 + KEYS["downlink.frame_bytes"]]


@pytest.mark.extended
def test_frames_come_out_whole_and_once_through_a_garbled_line():
    """The longest frame fills the mailbox, and the counts pass their modulus."""
    frames = frames_of([1, MAX_DATA_BYTES, *generator().integers(1, 300, 8).tolist()])
    assert sum(map(len, frames)) > 2 * MAILBOX_BYTES
    board, driver, pins = commanded(frames)
    assert Clcw.from_frame(last_frame(pins)) == Clcw(expected=len(frames))
    board.garbles = True
    with pytest.raises(KeyError), driver.taking_commands() as first:
        raise KeyError
    assert first == frames[:1]
    assert drain(driver) == frames
    state = driver.command_state()
    assert state.clcw.expected == state.counters["delivered"] == len(frames)
    assert state.counters["crc"] == state.counters["room"] == 0


@pytest.mark.slow
def test_a_host_that_stays_away_gets_the_wait_state_and_then_every_frame_that_was_accepted():
    frames = frames_of([MAX_DATA_BYTES] * 5)
    _, driver, pins = commanded(frames)
    clcw = Clcw.from_frame(last_frame(pins))
    assert clcw.wait and clcw.retransmit and 3 <= clcw.expected < len(frames)
    assert drain(driver) == frames[: clcw.expected]
    assert driver["commands_refused.room"] == len(frames) - clcw.expected


@pytest.mark.slow
def test_the_ulx3s_s_image_takes_ldpc_commands_past_its_boot_rom():
    image = replace(IMAGE, options=load_board("ulx3s").image("default").options, selftest=True)
    frames = frames_of([1, 70, 20])
    keys = KEYS | {"uplink.command_coding": "ldpc", "uplink.command_rate_hz": 6250}
    assert drain(commanded(frames, image, keys)[1]) == frames


def test_a_slow_adapter_keeps_up_with_4000_bits_a_second():
    """The worst case is the shortest frames, half a second's worth at a time."""
    frames = frames_of([1] * 32)
    board, driver, _ = commanded(frames)
    board.requests = board.line_bytes = 0
    assert driver.commands() == frames
    assert board.requests * USB_LATENCY_S + 10 * board.line_bytes / 1e6 < 0.5 / 2


@pytest.mark.parametrize("error", [-0.02, 0.02])
def test_the_fewest_clocks_per_bit_bear_the_largest_baud_mismatch_that_a_build_allows(error):
    assert IMAGE.clock_hz == MIN_BIT_CLOCKS * IMAGE.baud
    link = SerialLink(SimulatedBoard(IMAGE, round(IMAGE.baud * (1 + error))))
    driver = Driver(link)
    for word in generator().integers(-(1 << 31), 1 << 31, 100).tolist():
        driver["carrier_centre"] = word
        assert driver["carrier_centre"] == word
    assert (len(link.read_mailbox(0)), link.retries) == (32, 0)


def test_a_reset_while_frames_are_being_taken_brings_none_back():
    board, driver, _ = commanded(frames_of([9, 9]))
    with driver.taking_commands() as frames:
        board.reset()
    assert len(frames) == 2 and driver.commands() == []
    driver["mailbox"] = {"taken": 5}
    with pytest.raises(InputError, match=r"mailbox is damaged.*reset the board"):
        driver.commands()


def test_the_monitor_shows_the_frames_and_loses_none_to_a_full_disk(command, monkeypatch):
    frames = frames_of([5, 40])
    board, _, _ = commanded(frames)
    monkeypatch.setattr(taus_verif.board, "SimulatedBoard", lambda baudrate: board)
    assert "cannot write to absent/x" in command("monitor --port sim --json --save-commands absent/x").err
    if os.path.exists("/dev/full"):
        result = command("monitor --port sim --json --save-commands /dev/full")
        assert (result.status, "stay on the board" in result.err) == (2, True)

    Path("kept.bin").write_bytes(b"earlier")
    result = command("monitor --port sim --json --save-commands kept.bin")
    assert Path("kept.bin").read_bytes() == b"earlier" + b"".join(frames)
    seen = result.values["commands"]
    assert seen["frames"] == [frame.hex() for frame in frames]
    assert (seen["clcw"]["expected"], seen["counters"]["delivered"]) == (2, 2)
    assert f"frame AD 0, 12 bytes: {frames[0].hex()}" in result.err and "V(R) 2" in result.err
    assert result.values["locks"]["carrier"] and result.values["no_lock"] is None
    assert command("monitor --port sim --json").values["commands"]["frames"] == []


def test_a_scenario_without_commands_stops_the_command_receiver():
    driver = Driver(SerialLink(Board()))
    for commands in (True, False):
        scenario = load_scenario("paper", KEYS | {"transponder.commands": commands})
        driver.start(configure(scenario, 0, driver.options))
        assert driver["command_format.enable"] == driver["frame_format.control_field"] == commands


def test_a_board_without_the_command_receiver_says_so(command, driver):
    assert driver.read("mailbox") == {"taken": 0, "written": 0}
    with pytest.raises(InputError, match="no command receiver"):
        driver.commands()
    result = command("monitor --port sim --save-commands kept.bin")
    assert (result.status, "--image commands" in result.err, Path("kept.bin").exists()) == (2, True, False)
