"""Scenario files and overrides, as people write them."""

import json
import pickle
from pathlib import Path

import pytest

from taus_models.channel import UplinkGenerator
from taus_models.core.configure import configure, options_for
from taus_models.errors import InputError
from taus_models.scenario.chip_rate import ccsds_chip_rate_hz
from taus_models.scenario.keys import is_unset, rules
from taus_models.scenario.loading import built_in_scenarios, load_scenario, override, scenario_toml
from taus_models.scenario.reference import renewed
from taus_models.scenario.schema import Downlink, Scenario, Uplink
from taus_models.theory.prediction import predict

CLEAN = """seed = 7
[uplink]
code = "T2B"
pr_n0_dbhz = 35.5  # café
[downlink]
crc = false
frame_bytes = 223
"""
EXPECTED = Scenario(7, uplink=Uplink("T2B", pr_n0_dbhz=35.5), downlink=Downlink(frame_bytes=223, crc=False))


def load(tmp_path, content, overrides=()):
    path = tmp_path / "link.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_scenario(path, overrides)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.upper(),
        CLEAN.lower(),
        CLEAN.replace("35.5", '" 35.5"').replace("223", "'223'").replace("false", '"No"'),
        CLEAN.replace('"T2B"', "T2B").replace("223", "2.23e2"),
        CLEAN.replace('"T2B"', "“T2B”"),
        "format_version = 1\n" + CLEAN.replace("frame_bytes", "frame-bytes"),
    ],
)
def test_everyday_forms_give_the_clean_result(tmp_path, content):
    assert load(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("[uplink]\nchip_rate = 1e6", "uplink.chip_rate: did you mean uplink.chip_rate_"),
        ("[uplnk]\ncode = 'T2B'", "did you mean uplink.code"),
        ("[uplink]\nsymbol_rate_hz = 1e4", "did you mean downlink.symbol_rate_hz"),
        ("[ground]\nxyz = 1", "the keys are ground.symbol_loop_bw_hz"),
        ("duration_s = nan", "duration_s = nan: give a finite"),
        ("duration_s = 1e9", "duration_s = 1000000000.0 is out of range"),
        ("duration_s = -1", "out of range"),
        ("duration_s = '1,500'", "ambiguous"),
        ("duration_s = 1,5", "ambiguous"),
        ("duration_s = '20 s'", "not a number"),
        ("duration_s = true", "not a number"),
        ("duration_s = [1, 2]", "one value"),
        ('[geometry]\noem = "a\\u0000"', "holds a NUL character"),
        ("seed = 1.5", "whole number"),
        ("seed = 1\nSEED = 2", "seed is given twice"),
        ("uplink.code = 'T3B'", "choose one of T4B, T2B, DSN"),
        ("downlink.crc = 'maybe'", "true or false"),
        ("novel = 1\nformat_version = 2", "upgrade taus"),
        ("[uplink", "not valid TOML"),
        (b"\x89PNG\0\1\2\3\4\5\6\7\x08 and more", "not a text file"),
        ("[downlink]\ncoding = 'rs'\nframe_bytes = 1117", "downlink.frame_bytes = 1117"),
        ("downlink.rs_interleave = 6", "rs_interleave = 6"),
        ("[uplink]\nchip_rate_l = 13", "not a CCSDS rate"),
        ("[uplink]\nchip_rate_l = 8\ncarrier_hz = 4e8", "outside S, X and Ka"),
        ("[uplink]\nchip_rate_l = 8\nchip_rate_hz = 1e6", "keep one"),
        ("[geometry]\noem = 'a'\nrange_table = 'b'", "keep one"),
        ("#" * (2 << 20), "over the limit"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals_name_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, content)


def test_overrides():
    given = ["seed=7", "uplink.code=t2b", "Uplink.Pr_N0_dBHz = '35.5'", "downlink.crc=false"]
    assert load_scenario("PAPER", [*given, "downlink.frame_bytes=1", "downlink.frame_bytes=0xdf"]) == EXPECTED
    centred = load_scenario("paper", {"transponder.expected_offset_hz": 5})
    assert override(centred, ["transponder.expected_offset_hz=auto"]) == Scenario()
    with pytest.raises(InputError, match=r"section\.key=value"):
        load_scenario("paper", ["seed"])
    with pytest.raises(InputError, match="did you mean mars"):
        load_scenario("mras")


def test_ccsds_chip_rates():
    assert ccsds_chip_rate_hz(7179e6, 8) == pytest.approx(2.0686e6, rel=1e-5)
    assert ccsds_chip_rate_hz(2048e6, 2, 10) == 31_250
    assert load_scenario("wideband").uplink.chip_rate_hz == pytest.approx(24.2e6, rel=2e-3)
    assert load_scenario("mars", ["uplink.chip_rate_hz=1e6"]).uplink.chip_rate_hz == 1e6
    assert load_scenario("mars", ["uplink.carrier_hz=2048e6"]).uplink.chip_rate_hz == 2e6


def test_a_files_paths_are_relative_to_it_and_survive_rewriting(tmp_path):
    scenario = load(tmp_path, """geometry.oem = 'a "b" \\c.oem'\ngeometry.start_utc = 2026-02-03T04:05:06""")
    assert scenario.geometry.oem == str(tmp_path / 'a "b" \\c.oem')
    assert load(tmp_path, scenario_toml(scenario)) == scenario


def test_a_path_may_start_with_a_tilde_that_is_no_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for given, found in (("~$pass.oem", "~$pass.oem"), ("~/pass.oem", "home/pass.oem")):
        assert load(tmp_path, f'[geometry]\noem = "{given}"').geometry.oem == str(tmp_path / found)


@pytest.mark.parametrize("name", built_in_scenarios())
def test_built_in_scenarios_are_sound(tmp_path, name):
    scenario = load_scenario(name)
    assert load(tmp_path, scenario_toml(scenario)) == scenario
    assert configure(scenario, UplinkGenerator(scenario).centre_hz, options_for(scenario)).delay_s > 0
    assert predict(scenario).warnings == ()


def test_every_key_is_documented_and_its_default_is_in_range():
    for rule in rules(Scenario).values():
        assert rule.key.doc, rule.name
        assert rule.convert(rule.default) == rule.default
    page = (Path(__file__).parents[3] / "docs" / "scenarios.md").read_text("utf-8")
    assert page == renewed(page), "run `make scenario-docs`"


def test_an_unset_symbol_loop_reads_as_a_number_and_stays_unset_in_a_file(tmp_path):
    def reloaded(*overrides):
        path = tmp_path / "written.toml"
        path.write_text(scenario_toml(pickle.loads(pickle.dumps(load_scenario("low-rate", overrides)))))
        return load_scenario(path).ground.symbol_loop_bw_hz

    unset, fixed = (reloaded(f"ground.symbol_loop_bw_hz={value}") for value in ("auto", 10))
    assert is_unset(unset) and not is_unset(fixed)
    assert (unset, 2 * unset, json.dumps(unset), f"{unset}") == (fixed, 20, "10.0", "10.0")
