"""The emitted Verilog against the golden model, from cold to measurement."""

import json

import numpy as np
import pytest

from taus.main import main
from taus_models.core.options import BuildOptions
from taus_models.core.registers import REGISTERS
from taus_models.transponder import Status, Transponder
from taus_verif.compare import Comparison, compare, random_packets
from taus_verif.compiled import CompiledTransponder
from taus_verif.compiled import transponder as compiled

PASS_SAMPLES = 2_600_000

PASSES = {
    "paper's rates": {},
    "three samples a chip, Doppler, a weak level": {
        "transponder.sample_rate_hz": 6.258e6,
        "geometry.range_rate_m_s": -12000,
        "transponder.adc_rms_lsb": 6,
        "uplink.code": "DSN",
        "downlink.coding": "rs",
        "downlink.frame_bytes": 200,
        "downlink.rs_basis": "conventional",
        "downlink.randomizer": "short",
    },
    "every option, clipped": {
        "uplink.code": "T2B",
        "uplink.chip_shape": "square",
        "uplink.command_index_rad": 0.5,
        "transponder.adc_rms_lsb": 2500,
        "transponder.measurement": "code-phase",
        "transponder.coherent": True,
        "transponder.clock_error_ppm": 20,
        "downlink.mode": "regenerative",
        "downlink.coding": "concatenated",
        "downlink.precoding": "nrz-m",
        "downlink.symbol_rate_hz": 2e6,
        "downlink.frame_bytes": 64,
        "downlink.defer_frames": 5,
    },
    "no aiding, the shortest frame": {
        "transponder.carrier_aiding": False,
        "transponder.chip_loop_bw_hz": 100,
        "transponder.carrier_loop_bw_hz": 150,
        "downlink.symbol_rate_hz": 33333.3,
        "downlink.frame_bytes": 26,
        "downlink.crc": False,
        "downlink.randomizer": "none",
    },
}


def engines(made):
    return CompiledTransponder(made.configuration), Transponder(made.configuration)


@pytest.mark.parametrize("keys", PASSES.values(), ids=PASSES)
def test_a_pass_is_bit_exact_under_gaps_stalls_and_mode_changes(setup, keys):
    made, random = setup(keys), np.random.default_rng(1)
    verilog, model = engines(made)
    payload, comparison = random_packets(random, 100, 300), Comparison()
    while comparison.samples < PASS_SAMPLES:
        samples = made.uplink.read(int(random.choice([1, 7, 3000, 60000])))
        cut = int(random.choice([0, 0, 3, 900]))
        mode = random.choice(["telemetry", "regenerative"]) if random.random() < 0.1 else None
        for engine in (verilog, model):
            engine.send(payload[:cut])
            if mode:
                engine.set_mode(mode)
        payload = payload[cut:]
        gaps = random.integers(0, 3, len(samples)) if random.random() < 0.2 else None
        comparison.add(verilog.process(samples, gaps), model.process(samples))
    assert comparison.first is None
    assert comparison.epochs == 1 and comparison.frames > 10
    assert {
        name: REGISTERS[name].unpack(verilog.read_word(REGISTERS[name].address))["value"]
        for name in model.readings()
    } == model.readings()


def test_the_core_with_no_options_is_bit_exact(setup):
    made = setup({"downlink.frame_bytes": 100}, BuildOptions.only(max_frame_bytes=100))
    verilog, model = engines(made)
    for engine in (verilog, model):
        engine.send(bytes(range(250)) * 9)
    comparison = compare(verilog, model, [made.uplink.read(PASS_SAMPLES)])
    assert (comparison.first, comparison.epochs) == (None, 1)


def test_losing_and_regaining_every_lock_is_bit_exact(setup):
    made, random = setup({"uplink.code": "T2B"}), np.random.default_rng(2)
    verilog, model = engines(made)
    comparison, locks = Comparison(), []
    # Dropping 8 samples moves the code by 2.09 chips, and dropping 23 by 6.00.
    for dropped, faded in ((0, 0), (23, 0), (8, 0), (0, 600_000)):
        made.uplink.read(dropped)
        samples = made.uplink.read(2_400_000 + 2 * faded)
        samples[:faded] = random.normal(0, 300, (faded, 2))
        trace = model.process(samples)
        comparison.add(verilog.process(samples), trace)
        locks.append((trace.status[:-1].min() & 7 < 7, trace.status[-1] & 7))
    assert comparison.first is None
    assert locks == [(True, 7)] * 4
    assert all(model.readings()[f"{stage}_losses"] for stage in ("carrier", "chip", "code"))


def test_the_queue_overflows_alike(setup):
    keys = {
        "transponder.measurement": "code-phase",
        "downlink.frame_bytes": 26,
        "downlink.symbol_rate_hz": 2e6,
    }
    made = setup(keys)
    made.configuration.registers["defer_frames"] = 300  # more than `configure` would allow
    verilog, model = engines(made)
    assert compare(verilog, model, [made.uplink.read(3_200_000)]).first is None
    assert REGISTERS["faults"].unpack(verilog.read_word(REGISTERS["faults"].address))["dropped"]


def test_compare_names_a_planted_fault(setup, monkeypatch, capsys):
    """The fault is in the Verilog: the code NCO's step loses its lowest bit."""
    source = compiled.core_verilog(BuildOptions())
    right = "controller_controls_code_step <= controller_sequencer_data[30:0];"
    assert source.count(right) == 1
    faulty = source.replace(
        right, right.replace("= controller_sequencer_data[30:0]", "= {controller_sequencer_data[30:1], 1'b0}")
    )
    monkeypatch.setattr(compiled, "core_verilog", lambda options: faulty)
    assert main(["compare", "paper", "--set", "duration_s=0.01", "--json"]) == 1
    printed = capsys.readouterr()
    result = json.loads(printed.out)
    assert result["mismatches"] > 0 and result["first"]["signal"] == "code_step"
    assert (
        result["first"]["sample"] % 2048 == 0 and result["first"]["model"] == result["first"]["verilog"] + 1
    )
    assert f"sample {result['first']['sample']}, code_step" in printed.err


def test_compare_passes_the_real_verilog(capsys):
    assert main(["compare", "paper", "--set", "duration_s=0.05", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["samples"], result["mismatches"]) == (400_000, 0)


def test_the_strobes_stand_tau_s_apart(setup):
    made = setup()
    verilog = CompiledTransponder(made.configuration)
    status = verilog.process(made.uplink.read(PASS_SAMPLES)).status
    (epoch,), markers = (np.flatnonzero(status & int(flag)) for flag in (Status.EPOCH, Status.MARKER))
    address = REGISTERS["measurement"].address
    measured = REGISTERS["measurement"].unpack(
        verilog.read_word(address) | verilog.read_word(address + 1) << 32
    )
    assert measured["count"] == 1
    assert markers[markers >= epoch][0] - epoch == pytest.approx(measured["value"] / 2**24 * 8, abs=2.5)
