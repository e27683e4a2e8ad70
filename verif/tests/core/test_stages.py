"""What the stages declare: the map and delay made of it."""

from dataclasses import fields, replace

import pytest

from taus_models.core.options import BuildOptions
from taus_models.core.register_layout import Access, Field, number
from taus_models.core.registers import CORE_WORDS, HOST, REGISTERS
from taus_models.core.stages import FEATURES, FRAMER, MEASURE, STAGES, TM_MARKER, Stage, delay
from taus_models.core.stages.shared import FRAME_FORMAT
from taus_models.core.stages.stage import Option, Share, compose_options, compose_registers
from taus_models.core.transmitter_settings import MIN_SYMBOL_SAMPLES


def word(name, address, width=8):
    return number(name, address, Access.RECEIVER, width, "", "")


def with_stage(*registers):
    return compose_registers((HOST, *STAGES, Stage("new", registers=registers)), CORE_WORDS)


def test_a_new_stage_adds_to_the_map_and_moves_nothing():
    bit = REGISTERS["frame_format"].width
    composed = with_stage(word("rate", 31), Share(FRAME_FORMAT, bit, Field("turbo", 2, "")))
    assert composed.pop("rate").address == 31
    assert composed["frame_format"].pack({"turbo": 1, "crc": 1}) == 1 << bit | 1
    assert composed["frame_format"].fields[:-1] == REGISTERS["frame_format"].fields
    assert composed | {"frame_format": REGISTERS["frame_format"]} == REGISTERS


@pytest.mark.parametrize(
    ("register", "message"),
    [
        (word("new", REGISTERS["code_rate"].address), "not free"),
        (word("new", REGISTERS["symbol_period"].address + 1), "not free"),
        (word("new", REGISTERS["ranging_code"].address - 1, 40), "not free"),
        (word("new", CORE_WORDS - 1, 40), "not free"),
        (word("code_rate", 70), "two registers"),
        (Share(FRAME_FORMAT, 2, Field("new", 1, "")), "next free"),
        (Share(FRAME_FORMAT, 30, Field("new", 1, "")), "next free"),
    ],
)
def test_a_clash_in_the_map_is_refused(register, message):
    with pytest.raises(ValueError, match=message):
        with_stage(register)


@pytest.mark.parametrize("bit", [0, len(FEATURES) + 1])
def test_a_clash_of_options_is_refused(bit):
    with pytest.raises(ValueError, match="next free"):
        compose_options((*STAGES, Stage("new", options=(Option("new", bit, ""),))))


def test_each_declared_option_is_a_build_option():
    assert {field.name for field in fields(BuildOptions)} == {*FEATURES, "max_frame_bytes"}
    assert {need for stage in STAGES for need in stage.needs + stage.unless} <= set(FEATURES)


def test_the_delay_follows_the_stages(monkeypatch):
    for name, more in (("FRONT_END", 3), ("PHASE_MODULATOR", 5)):
        stage = getattr(delay, name)
        monkeypatch.setattr(delay, name, replace(stage, latency=stage.latency + more))
    assert (BuildOptions().delay_samples, BuildOptions.only().delay_samples) == (12 + 3 + 5, 4 + 3)


def test_the_marker_lasts_until_the_frame_is_ready():
    """Reed-Solomon and the serializer take a clock each, and a bit is fetched a symbol before it is sent."""
    assert MEASURE.latency + FRAMER.latency + 2 < (8 * len(TM_MARKER) - 1) * MIN_SYMBOL_SAMPLES
