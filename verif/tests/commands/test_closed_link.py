"""Commands through the whole noisy link, under COP-1."""

import random
import re
import threading

import numpy as np
import pytest
from scipy.constants import speed_of_light
from scipy.stats import binomtest

from taus_models.commanding.clcw import Clcw
from taus_models.commanding.cltu import encode_cltu
from taus_models.commanding.command_file import Command
from taus_models.commanding.frames import TcFrame
from taus_models.errors import InputError
from taus_models.ground import Frame, PacketExtractor
from taus_models.link import Hooks, Link, loop, with_commands
from taus_models.link.command_diagnosis import command_concerns, why_commands_failed
from taus_models.link.command_station import CommandStation
from taus_models.scenario.loading import load_scenario, override
from taus_models.theory.commands import command_budget
from taus_models.transponder import Transponder
from taus_verif.compare import random_packets
from taus_verif.engines import open_engine
from taus_verif.faults.links import draw_link

#: The scenario `commands` at half its sample rate.
CHEAP = {"uplink.chip_rate_l": 2, "transponder.sample_rate_hz": 1.6e6, "downlink.frame_bytes": 300}
CHUNK = 1 << 16


def link_with(keys):
    return Link(load_scenario("commands", CHEAP | keys))


def plan(count, most_bytes=14):
    draw = random.Random(count)
    return [Command(n.to_bytes(2) + draw.randbytes(draw.randint(0, most_bytes - 2))) for n in range(count)]


def fly(link, commands, engine=None, hooks=None, **options):
    return link.fly(engine, hooks, commands=commands, chunk_samples=CHUNK, **options)


def delivered(flight):
    return [TcFrame.unpack(frame).data for _, frame in flight.commands.accepted]


@pytest.mark.parametrize(
    "keys",
    [
        {"uplink.command_randomizer": True, "uplink.command_error_ppm": 200, "uplink.command_channel": 9},
        {"uplink.command_plop": 1},
        {"uplink.command_precoding": "nrz-m", "downlink.crc": False, "downlink.coding": "rs"},
        {"uplink.command_coding": "ldpc", "uplink.pr_n0_dbhz": 43.5},
        {"uplink.signal": "carrier", "uplink.pr_n0_dbhz": 50},
        {"downlink.mode": "regenerative", "downlink.symbol_rate_hz": 100e3},
    ],
    ids=["randomized", "plop-1", "nrz-m", "ldpc", "no-ranging", "regenerative"],
)
def test_commands_arrive_once_and_in_order(keys):
    link, commands = link_with(keys | {"duration_s": 12, "uplink.command_loss": 0.2}), plan(16)
    batches, after = [], []

    def done():
        """The last acknowledgement is down within two chunks and a few frames."""
        after.append(sum(map(len, batches)) >= len(commands))
        return sum(after) > 6

    flight = fly(link, commands, hooks=Hooks(commands=batches.append, done=done))
    assert delivered(flight) == [command.data for command in commands]
    assert [frame for batch in batches for frame in batch] == [frame for _, frame in flight.commands.accepted]
    assert why_commands_failed(flight) is None
    assert flight.summary()["commands"]["resent"] >= flight.summary()["commands"]["lost_cltus"] > 0


@pytest.mark.extended
@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 24))]
)
def test_commands_arrive_behind_a_drawn_radio(seed):
    """The links are those of the fault campaign, and a third of them have no ranging."""
    rng = np.random.default_rng(seed)
    keys = {
        "duration_s": 90,
        "uplink.signal": "ranging" if seed % 3 else "carrier",
        "uplink.command_plop": int(rng.integers(1, 3)),
        "uplink.command_subcarrier_hz": rng.choice([8e3, 16e3]),
        "uplink.command_loss": 0.1,
    }
    link, commands, accepted = Link(with_commands(override(draw_link(rng), keys))[0]), plan(8), []
    hooks = Hooks(commands=accepted.extend, done=lambda: len(accepted) >= len(commands) and link.time_s > 20)
    flight = link.fly(hooks=hooks, commands=commands, threaded=False)
    assert delivered(flight) == [command.data for command in commands]
    assert np.all(np.abs(flight.good["error_ns"]) < 6 * flight.good["sigma_ns"] + 2)


def test_one_damaged_clcw_on_an_unchecked_downlink_acknowledges_nothing():
    link = link_with({"downlink.crc": False})
    station = CommandStation(link.scenario, link.timing, plan(4), link.send_cltu)

    def hear(*words):
        station.receive([Frame(b"\x2a\x51" + bytes(20) + word.pack(), 0.0) for word in words], 0.0)
        return station.log.summary()["acknowledged"]

    hear(Clcw(), Clcw())
    assert all(station.transmit(0.0) for _ in range(4))
    assert hear(Clcw(expected=4), Clcw(), Clcw(lockout=True), Clcw()) == 0
    assert hear(Clcw(expected=2), Clcw(expected=2)) == 2 and station.log.alert is None


def test_ranges_and_payload_come_down_beside_the_clcw():
    link, commands = link_with({"duration_s": 5}), plan(20)
    payload, extractor, packets = random_packets(np.random.default_rng(1), 40, 700), PacketExtractor(True), []

    def keep(reception):
        packets.extend(packet.data for frame in reception.frames for packet in extractor.process(frame.data))

    flight = fly(link, commands, hooks=Hooks(reception=keep), payload=payload)
    assert b"".join(packets) == payload
    assert flight.commands.complete
    assert len(flight.good) > 100 and abs(flight.good["error_ns"] / flight.good["sigma_ns"]).max() < 5


def test_an_answer_takes_the_round_trip_with_or_without_threads():
    keys = {"duration_s": 3.5, "geometry.range_m": 0.4 * speed_of_light, "uplink.command_loss": 0.2}
    log, alone = (fly(link_with(keys), plan(6), threaded=threaded).commands for threaded in (True, False))
    assert log == alone
    # The station sends as soon as it has the first frame that shows bit lock.
    locked_s, first = log.summary()["bit_lock_s"], log.transmissions[0].cltu
    assert 0 < first.start_s - locked_s < 0.1
    arrived = [item.cltu.end_s for item in log.transmissions if item.frame.pack() == log.accepted[0][1]]
    assert any(0.79 < log.accepted[0][0] - end_s < 0.81 + CHUNK / 1.6e6 for end_s in arrived)
    assert log.tickets[0].acknowledged_s > first.end_s + 0.8


@pytest.mark.slow
def test_a_stalled_reader_holds_the_station_back():
    commands = [Command(bytes([n]) * 1017) for n in range(4)]
    hooks = Hooks(engine=lambda engine, first: engine.stall_commands(first < 8 * 1.6e6))
    flight = fly(link_with({"duration_s": 16, "ground.fop_window": 2}), commands, hooks=hooks)
    assert any(word.wait for _, word in flight.commands.clcws)
    assert delivered(flight) == [command.data for command in commands] and flight.commands.complete


def test_a_locked_out_farm_is_unlocked_first():
    link = link_with({"duration_s": 2.5, "uplink.command_plop": 1})
    stray = encode_cltu(TcFrame(0x2A5, 0, b"stray", 128).pack())
    link.uplink.send_cltu(stray, 0.6)

    def deaf_at_first(samples, first):
        return samples * (first > 1.6e6)

    flight = fly(link, plan(2), hooks=Hooks(downlink=deaf_at_first))
    assert flight.commands.transmissions[0].frame == TcFrame.unlock(0x2A5)
    assert flight.commands.complete


@pytest.mark.parametrize(
    ("keys", "commands", "cause"),
    [
        ({"uplink.signal": "noise"}, plan(1), 'uplink.signal is "noise"'),
        ({"downlink.pt_n0_dbhz": 40}, plan(1), "no CLCW"),
        ({"transponder.expected_offset_hz": 3e5}, plan(1), "no carrier lock"),
        ({"uplink.command_index_rad": 0.01}, plan(1), "no bit lock.* dB short"),
        ({}, plan(60), r"still pending: raise duration_s to \d "),
        ({}, [Command(b"a", time_s=40)], "1 of the commands still pending: raise duration_s to 42"),
        ({"geometry.range_m": 2e11}, plan(1), "raise duration_s to 133"),
        ({"uplink.command_loss": 1}, [Command(b"a", True)], "1 of 1 BD frames were lost"),
        ({"uplink.command_loss": 1, "ground.fop_transmission_limit": 1}, plan(1), "never ack.*command_loss"),
    ],
)
def test_the_cause_of_a_failure_is_named(keys, commands, cause):
    link = link_with({"duration_s": 1.4} | keys)
    assert command_concerns(link, []) == []
    assert bool(command_concerns(link, commands)) == ("raise duration_s" in cause)
    assert re.search(cause, why_commands_failed(fly(link, commands)))


def test_an_endless_pass_takes_cltus_from_another_thread_and_keeps_little(monkeypatch):
    monkeypatch.setattr(loop, "_ENDLESS_ROWS", 2)
    link, accepted, locked = link_with({"duration_s": 0.1}), [], threading.Event()
    frames = [TcFrame(0x2A5, 0, bytes([n]), n).pack() for n in range(8)]
    sender = threading.Thread(
        target=lambda: locked.wait() and [link.send_cltu(encode_cltu(f)) for f in frames]
    )
    sender.start()

    def done():
        if link.time_s > 3:
            locked.set()
        return len(accepted) == len(frames) or link.time_s > 60

    try:
        flight = link.fly(hooks=Hooks(commands=accepted.extend, done=done), endless=True, chunk_samples=CHUNK)
    finally:
        locked.set()
        sender.join()
    assert accepted == frames
    assert len(flight.commands.accepted) == 2 and flight.commands.transmissions == []
    assert len(flight.commands.clcws) <= 3 and flight.doppler["time_s"][0] > 2


def test_an_engine_for_ranging_alone_needs_no_method_for_commands():
    class Plain:
        def __init__(self, configuration):
            self.process = Transponder(configuration).process

    link = Link(load_scenario("quick", {"duration_s": 0.2}))
    flight = link.fly(Plain(link.configuration))
    assert flight.frames and flight.summary()["commands"] is None


def test_what_cannot_be_flown_is_refused():
    with pytest.raises(InputError, match="with_commands"):
        Link(load_scenario("quick")).fly(commands=plan(1))
    with pytest.raises(InputError, match="at most 32"):
        fly(link_with({"ground.fop_window": 33}), plan(1))


def test_turning_commands_on_changes_only_what_was_not_chosen():
    scenario, note = with_commands(load_scenario("paper"))
    assert scenario.uplink.command_rate_hz == 62.5 and 0 < command_budget(scenario).margin_db < 3
    assert all(key in note for key in ("transponder.commands = true", "index_rad = 0.7", "rate_hz = 62.5"))
    chosen = load_scenario("paper", {"uplink.command_index_rad": 0.3, "uplink.command_rate_hz": 1000})
    assert with_commands(chosen)[0].uplink == chosen.uplink
    assert with_commands(scenario) == (scenario, "")


@pytest.mark.slow
@pytest.mark.figures
@pytest.mark.parametrize("engine", ["model", "rtl"])
def test_a_thousand_commands_arrive_once_and_in_order_with_a_tenth_of_the_cltus_lost(engine, publish_row):
    link = Link(load_scenario("commands", {"duration_s": 600, "uplink.command_loss": 0.1}))
    commands, accepted, after = plan(1000), [], []

    def done():
        after.append(len(accepted) >= len(commands))
        return sum(after) > 40

    flight = fly(
        link, commands, open_engine(engine, link.configuration), Hooks(commands=accepted.extend, done=done)
    )
    counts, cltus = flight.commands.summary(), len(flight.commands.transmissions)
    in_order = delivered(flight) == [command.data for command in commands]
    cells = {
        "engine": "Verilog" if engine == "rtl" else "golden model",
        "commands delivered": f"{counts['accepted']:,} of {len(commands):,}",
        "each once and in order": "yes" if in_order else "no",
        "simulated time (s)": f"{link.time_s:.0f}",
        "CLTUs sent": f"{cltus:,}",
        "CLTUs lost": f"{counts['lost_cltus']:,}",
        "good ranges": f"{len(flight.good):,} of {len(flight.ranges):,}",
    }
    publish_row("A thousand commands", cells)
    assert in_order
    assert counts["acknowledged"] == 1000 and counts["alert"] is None
    assert binomtest(counts["lost_cltus"], cltus, 0.1).pvalue > 1e-3
