"""Every name, flag, key, column, port and register of each release is still there, and unchanged."""

import dataclasses

import pytest

from taus.commands import verilog
from taus_hdl import Transponder
from taus_models.link import Link
from taus_models.settings import loading
from taus_models.settings.registers import REGISTERS

from . import command_line, hardware, python_api
from .records import RECORDED, broken, each_release, recorded

ROOT = RECORDED.parents[3]
FIRST = RECORDED / "611ea23"


@each_release
def test_the_api_s_names_and_their_parameters(release):
    assert broken(recorded(release, "names")["names"], python_api.names(ROOT)) == []


@each_release
def test_all_that_the_api_s_modules_export(release):
    assert broken(recorded(release, "names")["exports"], python_api.exports(ROOT)) == []


@each_release
def test_the_members_of_what_the_api_returns(release):
    assert broken(recorded(release, "names")["objects"], python_api.objects()) == []


@each_release
def test_the_flags_and_the_make_targets(release):
    today = command_line.flags() | {"make": command_line.make_targets(ROOT)}
    assert broken(recorded(release, "flags"), today) == []


@each_release
@pytest.mark.parametrize("session", [name for name in command_line.SESSIONS if name != "paper"])
def test_the_files_with_their_json_keys_and_csv_columns(release, session, tmp_path):
    assert broken(recorded(release, "outputs")[session], command_line.outputs(session, tmp_path)) == []


@each_release
@pytest.mark.slow
def test_those_of_the_paper(release, tmp_path):
    assert broken(recorded(release, "paper"), command_line.outputs("paper", tmp_path)) == []


@each_release
def test_the_amaranth_ports(release):
    assert broken(recorded(release, "hardware")["amaranth"], hardware.amaranth_ports()) == []


@each_release
@pytest.mark.parametrize("bus", hardware.EXPORTS)
def test_the_verilog_ports_and_the_c_header(release, bus, tmp_path):
    today = hardware.exported_names(hardware.export(bus, tmp_path))
    assert broken(recorded(release, "hardware")[bus], today) == []


@each_release
def test_the_registers_of_core_and_board(release):
    assert broken(recorded(release, "hardware")["registers"], hardware.registers()) == []


@each_release
def test_the_calibrated_delay_of_every_core(release):
    delays = recorded(release, "hardware")["core delays"]
    assert hardware.core_delays(delays["features"]) == delays["samples"]


@each_release
def test_the_calibrated_delays_of_the_boards(release, tmp_path):
    assert broken(recorded(release, "hardware")["board delays"], hardware.board_delays(tmp_path)) == []


@each_release
def test_the_board_answers_the_release_s_driver_byte_for_byte(release):
    exchange = recorded(release, "hardware")["uart"]
    assert hardware.board_replies(exchange["requests"]) == exchange["replies"]


MORE_OPTIONS_REQUEST = "07000000005400"


@each_release
def test_the_driver_asks_as_the_release_s_did(release):
    """It also reads `more_options`, a word that earlier cores answer with 0."""
    ours, theirs = hardware.driver_exchange(), recorded(release, "hardware")["uart"]
    if MORE_OPTIONS_REQUEST not in theirs["requests"]:
        place = ours["requests"].index(MORE_OPTIONS_REQUEST)
        del ours["requests"][place], ours["replies"][place]
    assert ours == theirs


def test_a_request_with_a_wrong_checksum_gets_no_answer():
    assert hardware.board_replies(["00000000008830", "00000000008831"]) == ["00737561744bbf", ""]


def test_a_lost_name_and_a_changed_constant_are_noticed(monkeypatch):
    monkeypatch.delattr(loading, "override")
    monkeypatch.setattr(Transponder, "latency", 3)
    assert broken(recorded(FIRST, "names")["names"], python_api.names(ROOT)) == [
        "taus_models.settings.loading.override is gone",
        "taus_hdl.Transponder latency was 2 and is 3",
    ]


@pytest.mark.parametrize(
    ("stand_in", "complaints"),
    [
        (lambda name_or_path="paper", overrides=(), more=None: None, []),
        (lambda name_or_path="moon", overrides=(): None, ["name_or_path default was 'paper' and is 'moon'"]),
        (lambda name="paper", overrides=(): None, ["name_or_path is gone"]),
        (lambda name_or_path="paper", *, overrides=(): None, ["overrides position is gone"]),
        (lambda name_or_path="paper", more=0, overrides=(): None, ["overrides position was 1 and is 2"]),
        (lambda name_or_path="paper", overrides=(), *, more: None, ["required now has more"]),
    ],
    ids=["added", "default", "renamed", "keyword only", "moved", "newly required"],
)
def test_a_changed_parameter_is_noticed_and_an_added_one_allowed(stand_in, complaints, monkeypatch):
    monkeypatch.setattr(loading, "load_scenario", stand_in)
    found = broken(recorded(FIRST, "names")["names"], python_api.names(ROOT))
    assert found == [f"taus_models.settings.loading.load_scenario {line}" for line in complaints]


def test_a_lost_method_is_noticed(monkeypatch):
    monkeypatch.delattr(Link, "fly")
    found = broken(recorded(FIRST, "names")["names"], python_api.names(ROOT))
    assert found == ["taus_models.link.Link fly is gone"]


def test_a_renamed_flag_and_a_changed_default_are_noticed(monkeypatch):
    sound = verilog.add_arguments

    def altered(parser):
        sound(parser)
        parser.set_defaults(bus="axi-lite")
        next(each for each in parser._actions if each.dest == "minimal").option_strings = ["--least"]

    monkeypatch.setattr(verilog, "add_arguments", altered)
    assert broken(recorded(FIRST, "flags")["taus verilog"], command_line.flags()["taus verilog"]) == [
        "--bus default was 'wishbone' and is 'axi-lite'",
        "--minimal is gone",
    ]


def test_a_lost_json_key_is_noticed(monkeypatch, tmp_path):
    sound = verilog.run

    def altered(arguments):
        outcome = sound(arguments)
        del outcome.values["delay_samples"]
        return outcome

    monkeypatch.setattr(verilog, "run", altered)
    found = broken(recorded(FIRST, "outputs")["verilog"], command_line.outputs("verilog", tmp_path))
    assert found == ["verilog --json delay_samples is gone"]


def test_a_moved_register_is_noticed(monkeypatch):
    monkeypatch.setitem(REGISTERS, "mode", dataclasses.replace(REGISTERS["mode"], address=7))
    found = broken(recorded(FIRST, "hardware")["registers"], hardware.registers())
    assert found == ["mode address was 4 and is 7"]
