"""The turbo and LDPC codes against outside check values, and the measurements that ride in their frames."""

import json
from dataclasses import replace

import numpy as np
import pytest

from taus.main import main
from taus_models.codes.encoders import encode
from taus_models.core.configure import configure, options_for
from taus_models.core.options import BuildOptions
from taus_models.ranging.field import RangingField
from taus_models.scenario.framing import BLOCK_CODES
from taus_models.scenario.loading import load_scenario
from taus_models.transponder import Status, Transponder
from taus_models.transponder.receiver import Receiver
from taus_models.transponder.telemetry.block_coder import BlockCoder
from taus_models.transponder.transmitter import Transmitter
from taus_verif.benches.catalogue import BENCHES
from taus_verif.benches.telemetry.codewords import CODEWORDS
from taus_verif.compare import Comparison, random_packets
from taus_verif.compiled import CompiledTransponder

#: From section 9.3 of CCSDS 131.0-B-5.
MARKERS = {
    "turbo-1/2": "034776c7272895b0",
    "turbo-1/3": "25d5c0ce8990f6c9461bf79c",
    "turbo-1/4": "034776c7272895b0fcb88938d8d76a4f",
    "turbo-1/6": "25d5c0ce8990f6c9461bf79cda2a3f31766f0936b9e40863",
    "ldpc-1/2": "034776c7272895b0",
    "ldpc-2/3": "034776c7272895b0",
    "ldpc-4/5": "034776c7272895b0",
}
BOTH = BuildOptions(turbo=True, ldpc=True)
LONG_RANDOMIZER_START = "1c71b91ba9"


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def configured(coding, frame_bytes, *keys):
    scenario = load_scenario(
        "paper", [f"downlink.coding={coding}", f"downlink.frame_bytes={frame_bytes}", *keys]
    )
    return configure(scenario, options=options_for(scenario))


def test_every_outside_codeword_comes_out_of_the_array_encoders():
    assert len(CODEWORDS) == 2 * 16 + 6
    for word in CODEWORDS:
        code = BLOCK_CODES[word.coding]
        assert word.matches(encode(code.family, code.rate, bits_of(word.frame))), (
            word.coding,
            len(word.frame),
        )


@pytest.mark.parametrize("coding", BLOCK_CODES)
def test_a_codeword_is_sent_a_frame_later_randomized_behind_its_plain_marker(coding):
    word, marker = next(word for word in CODEWORDS if word.coding == coding), bytes.fromhex(MARKERS[coding])
    configuration = configured(coding, len(word.frame))
    coder = BlockCoder(configuration)
    first, second = coder.encode(word.frame), coder.encode(bytes(len(word.frame)))
    assert coder.frame_ahead and configuration["defer_frames"] == 1
    assert len(first) == len(second) == configuration["frame_symbols"]
    assert (
        np.packbits(first).tobytes().startswith(b"\x55" * len(marker) + bytes.fromhex(LONG_RANDOMIZER_START))
    )
    assert np.packbits(second).tobytes().startswith(marker)
    assert word.matches((first ^ second)[8 * len(marker) :])


@pytest.mark.slow
@pytest.mark.bench
def test_the_longest_outside_codewords_come_out_of_the_verilog():
    assert len(replace(BENCHES["frame_coder"], module="telemetry.long_codewords").run()) == 9


@pytest.mark.parametrize("measurement", ["eta", "code-phase"])
def test_a_frame_ahead_each_age_still_names_its_marker(setup, measurement):
    """Read from the samples, each value stands against the same marker as in uncoded frames as long."""
    defer_frames = int(np.random.default_rng(len(measurement)).integers(1, 6))
    keys = {"symbol_rate_hz": 2e6, "randomizer": "none", "defer_frames": defer_frames}
    keys = {f"downlink.{key}": value for key, value in keys.items()} | {
        "transponder.measurement": measurement
    }
    coded = setup(keys | {"downlink.coding": "ldpc-1/2", "downlink.frame_bytes": 128}, BOTH)
    plain, size = setup(keys | {"downlink.frame_bytes": 260}, BOTH), 264
    tracking = Receiver(plain.configuration).process(plain.uplink.read(2_400_000))

    def measured(configuration, marker_bytes):
        own = replace(tracking, status=tracking.status.copy())
        levels = Transmitter(configuration).process(own)[:, 0]
        first = np.argmax(own.status & int(Status.MARKER)) + configuration.options.delay_samples + 2
        sent = np.packbits(levels[first::4] > 0)[:-1].tobytes()
        found = [
            RangingField.from_frame(sent[n + marker_bytes : n + size])
            for n in range(0, len(sent) - size + 1, size)
        ]
        return {
            n - field.age: (field.age, field.value) for n, field in enumerate(found) if field and field.kind
        }

    wanted = measured(plain.configuration, 4)
    assert wanted and measured(coded.configuration, 8) == wanted


def test_the_model_refuses_such_a_code_with_no_deferral():
    configuration = configured("ldpc-1/2", 128)
    with pytest.raises(ValueError, match="defer_frames of 1 or more"):
        Transmitter(replace(configuration, registers={**configuration.registers, "defer_frames": 0}))


@pytest.mark.parametrize(
    ("coding", "frame_bytes", "measurement"), [("turbo-1/6", 1115, "eta"), ("ldpc-1/2", 128, "code-phase")]
)
def test_a_pass_is_bit_exact_under_gaps(setup, coding, frame_bytes, measurement):
    keys = {"downlink.coding": coding, "downlink.frame_bytes": frame_bytes, "downlink.symbol_rate_hz": 2e6}
    made, random = (
        setup(keys | {"transponder.measurement": measurement}, BOTH),
        np.random.default_rng(frame_bytes),
    )
    verilog, model = CompiledTransponder(made.configuration), Transponder(made.configuration)
    payload, comparison = random_packets(random, 100, 300), Comparison()
    for engine in (verilog, model):
        engine.send(payload)
    while comparison.samples < 2_900_000:
        samples = made.uplink.read(int(random.integers(1, 60_000)))
        gaps = random.integers(0, 3, len(samples)) if random.random() < 0.2 else None
        comparison.add(verilog.process(samples, gaps), model.process(samples))
    assert comparison.first is None
    assert comparison.epochs == 1 and comparison.frames > 10


@pytest.mark.slow
@pytest.mark.parametrize(("coding", "frame_bytes"), [("turbo-1/3", 446), ("ldpc-4/5", 128)])
def test_compare_builds_the_code_that_a_scenario_names(capsys, coding, frame_bytes):
    keys = [f"downlink.coding={coding}", f"downlink.frame_bytes={frame_bytes}", "duration_s=0.1"]
    assert main(["compare", "paper", *(f"--set={key}" for key in keys), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["samples"], result["mismatches"]) == (800_000, 0)


def test_verilog_builds_the_code_that_a_scenario_names_unless_told_not_to(tmp_path, capsys):
    words = ["verilog", "--set=downlink.coding=turbo-1/4", "--json", f"--out={tmp_path / 'core'}"]
    assert main([*words, "--no-turbo"]) == 2
    assert "needs the build option turbo" in capsys.readouterr().err
    assert main(words) == 0
    assert json.loads(capsys.readouterr().out)["features"] == list(BuildOptions(turbo=True).features)
