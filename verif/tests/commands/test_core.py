"""The whole core takes commands from a generator that shares nothing with the channel."""

import numpy as np
import pytest
from scipy.special import j1

from taus_models.commanding.clcw import Clcw
from taus_models.commanding.cltu import encode_cltu
from taus_models.commanding.frames import TcFrame
from taus_models.core.configure import configure, options_for
from taus_models.core.options import BuildOptions
from taus_models.core.registers import REGISTERS
from taus_models.errors import InputError
from taus_models.scenario.loading import load_scenario
from taus_models.transponder import Status
from taus_verif.compare import Comparison
from taus_verif.engines import open_engine

SPACECRAFT, CARRIER_HZ, NOISE = 0x2A5, 2.11e9, 300
KEYS = {
    "uplink.carrier_hz": CARRIER_HZ,
    "uplink.chip_rate_hz": 100e3,
    "transponder.commands": True,
    "transponder.sample_rate_hz": 1e6,
    "transponder.search_span_hz": 100,
    "downlink.symbol_rate_hz": 50e3,
    "downlink.frame_bytes": 64,
}


def configured(keys=(), centre_hz=0):
    scenario = load_scenario("paper", KEYS | dict(keys))
    return scenario, configure(scenario, centre_hz, options_for(scenario))


def frames_of(rng, count, sizes=(1, 40)):
    return [TcFrame(SPACECRAFT, 0, rng.bytes(rng.integers(*sizes)), n).pack() for n in range(count)]


def plop_2(frames, uplink):
    cltus = [encode_cltu(frame, uplink.command_coding, uplink.command_randomizer) for frame in frames]
    return np.unpackbits(np.frombuffer(b"\xaa" * 16 + b"\x55".join(cltus) + b"\xaa" * 32, np.uint8))


def signal(
    rng,
    scenario,
    bits,
    eb_n0_db=14,
    offset_hz=0,
    peak_rad=1.0,
    ppm=0,
    clock_ppm=None,
    bare_s=2.0,
    after_s=0.0,
):
    """A bare carrier and then the bits, with no ranging, in chunks. The subcarrier's phase is random."""
    uplink, rate_hz = scenario.uplink, scenario.transponder.sample_rate_hz
    levels = 2 * (np.cumsum(bits) % 2 if uplink.command_precoding == "nrz-m" else bits).astype(int) - 1
    # Eb/N0 = 2·J1²·A²·(samples a bit) / (2·σ²).
    ratio = np.sqrt(10 ** (eb_n0_db / 10) * uplink.command_rate_hz / rate_hz) / j1(peak_rad)
    noise = min(NOISE, 1000 / ratio)
    doppler, (carrier_rad, subcarrier_rad) = 1 + offset_hz / CARRIER_HZ, rng.uniform(0, 2 * np.pi, 2)
    for first in range(0, round((bare_s + len(bits) / uplink.command_rate_hz + after_s) * rate_hz), 1 << 17):
        time_s = (first + np.arange(1 << 17)) / rate_hz
        sent_s = (time_s - bare_s) * doppler
        place = np.floor(
            sent_s * uplink.command_rate_hz * (1 + 1e-6 * (ppm if clock_ppm is None else clock_ppm))
        )
        data = levels[place.astype(int).clip(0, len(bits) - 1)] * ((place >= 0) & (place < len(bits)))
        subcarrier = np.sin(
            2 * np.pi * uplink.command_subcarrier_hz * (1 + 1e-6 * ppm) * sent_s + subcarrier_rad
        )
        angle = 2 * np.pi * offset_hz * time_s + carrier_rad + peak_rad * data * subcarrier
        arms = ratio * np.stack([np.cos(angle), np.sin(angle)], axis=1) + rng.normal(size=(len(angle), 2))
        yield (noise * arms).round().clip(-2048, 2047).astype(np.int16)


def taken(engine, chunks):
    for chunk in chunks:
        engine.process(chunk)
    return engine.commands()


def clcw(verilog):
    return Clcw.unpack(verilog.read_word(REGISTERS["clcw"].address).to_bytes(4))


@pytest.mark.parametrize(
    ("keys", "sent"),
    [
        ({"uplink.command_rate_hz": 4000}, {"ppm": 200, "peak_rad": 1.4}),
        ({"uplink.command_subcarrier_hz": 8e3}, {"ppm": -200, "clock_ppm": 0, "peak_rad": 0.3}),
        ({"uplink.command_rate_hz": 500, "uplink.command_precoding": "nrz-m"}, {"ppm": 200}),
        ({"uplink.command_randomizer": True, "transponder.command_errors": "detect"}, {"eb_n0_db": 50}),
        ({"uplink.command_coding": "ldpc"}, {"eb_n0_db": 8}),
    ],
)
def test_each_format_is_received(keys, sent):
    rng = np.random.default_rng(1)
    scenario, configuration = configured(keys, 5000)
    frames = frames_of(rng, 4)
    chunks = signal(rng, scenario, plop_2(frames, scenario.uplink), offset_hz=5040, **sent)
    assert taken(open_engine("model", configuration), chunks) == frames


def test_a_long_run_of_equal_bits_does_not_move_the_symbol_clock():
    rng = np.random.default_rng(2)
    scenario, configuration = configured({"uplink.command_rate_hz": 4000})
    frames = [TcFrame(SPACECRAFT, 0, bytes(1017)).pack()]
    chunks = signal(rng, scenario, plop_2(frames, scenario.uplink), 12, offset_hz=60, ppm=200)
    assert taken(open_engine("model", configuration), chunks) == frames


@pytest.mark.extended
@pytest.mark.parametrize("aided", [True, False])
def test_the_carrier_gives_the_subcarrier_its_doppler(aided):
    """The Doppler of 3 Hz is a fifth of a cycle in each bit."""
    rng = np.random.default_rng(3)
    keys = {"uplink.command_rate_hz": 15.625, "transponder.carrier_aiding": aided}
    scenario, configuration = configured(keys, 400e3)
    frames = frames_of(rng, 1, (1, 2))
    chunks = signal(rng, scenario, plop_2(frames, scenario.uplink)[:-240], 20, offset_hz=400e3)
    assert taken(open_engine("model", configuration), chunks) == frames * aided


@pytest.mark.extended
@pytest.mark.parametrize("spacecraft", [SPACECRAFT, SPACECRAFT + 1])
def test_a_carrier_with_no_ranging_is_kept_once_it_has_given_a_frame(spacecraft):
    """In so wide a span, a line that has not proved itself is left after 19 s."""
    rng = np.random.default_rng(4)
    scenario, configuration = configured({"transponder.search_span_hz": 300})
    model, frame = open_engine("model", configuration), TcFrame(spacecraft, 0, b"up").pack()
    chunks = signal(rng, scenario, plop_2([frame], scenario.uplink), after_s=19)
    assert taken(model, chunks) == [frame] * (spacecraft == SPACECRAFT)
    assert model.readings()["carrier_losses"] == (spacecraft != SPACECRAFT)


@pytest.mark.extended
def test_a_carrier_with_no_ranging_is_kept_through_a_first_cltu_that_outlasts_that_wait():
    rng = np.random.default_rng(9)
    keys = {"transponder.search_span_hz": 300, "uplink.command_rate_hz": 15.625}
    scenario, configuration = configured(keys)
    model, frames = open_engine("model", configuration), frames_of(rng, 1, (8, 15))
    chunks = signal(rng, scenario, plop_2(frames, scenario.uplink)[:-300], 20, rng.uniform(-250, 250))
    assert taken(model, chunks) == frames
    assert model.readings()["carrier_losses"] == 0


@pytest.mark.extended
@pytest.mark.parametrize("seed", range(6))
def test_a_clean_carrier_at_zero_is_kept_when_its_subcarrier_comes(seed):
    """Neither the carrier's fall nor the subcarrier's ripple is another line's beat."""
    rng = np.random.default_rng(seed)
    keys = {
        "transponder.sample_rate_hz": rng.uniform(0.8e6, 3e6),
        "uplink.command_subcarrier_hz": rng.choice([8e3, 16e3]),
        "transponder.converter_tolerance_ppm": 0,
    }
    scenario, configuration = configured(keys)
    model, frames = open_engine("model", configuration), frames_of(rng, 1)
    bits = np.concatenate([np.arange(4000) % 2, plop_2(frames, scenario.uplink)])
    sent = {"peak_rad": rng.uniform(0.7, 1.4), "ppm": rng.uniform(-200, 200)}
    assert taken(model, signal(rng, scenario, bits, rng.uniform(40, 70), **sent)) == frames
    assert model.readings()["carrier_losses"] == 0


@pytest.mark.extended
@pytest.mark.parametrize("offset_hz", [-90, 150])
def test_bit_lock_on_a_dc_offset_does_not_keep_the_core_from_the_carrier(offset_hz):
    """Beside the DC offset the subcarrier only swings in size, and its phase is steady."""
    rng = np.random.default_rng(8)
    scenario, configuration = configured({"uplink.command_rate_hz": 4000, "transponder.search_span_hz": 200})
    frames = frames_of(rng, 1)
    bits = np.concatenate([np.arange(40_000) % 2, plop_2(frames, scenario.uplink)])
    chunks = signal(rng, scenario, bits, 20, offset_hz, bare_s=0)
    assert taken(open_engine("model", configuration), ((chunk // 2 + 500) for chunk in chunks)) == frames


@pytest.mark.extended
def test_a_bare_subcarrier_gives_no_lock():
    rng = np.random.default_rng(5)
    scenario, configuration = configured()
    verilog = open_engine("rtl", configuration)
    for chunk in list(signal(rng, scenario, np.ones(1000, int), offset_hz=50))[:-1]:
        trace = verilog.process(chunk)
        assert clcw(verilog).no_bit_lock
    assert trace.status[-1] & Status.CARRIER_LOCK and not clcw(verilog).no_rf


@pytest.mark.extended
def test_the_verilog_equals_the_model_with_gaps_and_a_stalled_reader():
    rng = np.random.default_rng(6)
    scenario, configuration = configured({"uplink.command_rate_hz": 4000})
    verilog, model = (open_engine(name, configuration) for name in ("rtl", "model"))
    frames, comparison, waited = frames_of(rng, 4, (900, 1000)), Comparison(), False
    for engine in (verilog, model):
        engine.stall_commands(True)
    for chunk in signal(rng, scenario, plop_2(frames, scenario.uplink), offset_hz=-70):
        gaps = rng.integers(1, 200, len(chunk)) * (rng.random(len(chunk)) < 0.002)
        comparison.add(verilog.process(chunk, gaps), model.process(chunk))
        waited |= clcw(verilog).wait
        assert verilog.commands() == model.commands() == []
    for engine in (verilog, model):
        engine.stall_commands(False)
    assert waited and comparison.mismatches == 0
    assert verilog.commands() == model.commands() == frames[: clcw(verilog).expected] != []


@pytest.mark.extended
def test_a_restart_keeps_the_farm_and_the_frames_that_wait():
    rng = np.random.default_rng(7)
    scenario, configuration = configured()
    verilog, frames = open_engine("rtl", configuration), frames_of(rng, 4, (100, 120))
    verilog.stall_commands(True)
    bits = plop_2(frames, scenario.uplink)
    taken(verilog, signal(rng, scenario, bits[: len(bits) * 5 // 8], offset_hz=50))
    verilog.start(configuration)
    assert clcw(verilog) == Clcw(expected=2, no_rf=True, no_bit_lock=True)
    verilog.stall_commands(False)
    assert taken(verilog, signal(rng, scenario, bits, offset_hz=50)) == frames


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        (
            {"uplink.command_rate_hz": 1200},
            "command_rate_hz is 1200.*choose 4000, or that rate halved repeatedly, down to 7.8125",
        ),
        ({"uplink.command_rate_hz": 4000, "uplink.command_subcarrier_hz": 8e3}, "choose 2000"),
        ({"uplink.command_rate_hz": 3.90625}, "command_rate_hz is 3.906"),
        ({"uplink.command_rate_hz": 4000, "transponder.sample_rate_hz": 5e5}, "raise it to 512000"),
        ({"uplink.command_rate_hz": 4000, "uplink.command_coding": "ldpc"}, "raise it to 1.6e"),
        (
            {"uplink.command_coding": "ldpc", "uplink.command_precoding": "nrz-m"},
            "command_precoding is nrz-m",
        ),
        ({"transponder.farm_window": 11}, "farm_window is 11"),
        ({"uplink.carrier_hz": 1e8}, "carrier_hz is 1e"),
    ],
)
def test_what_the_receiver_cannot_do_is_refused(keys, named):
    with pytest.raises(InputError, match=named):
        configured(keys)


def test_a_core_without_the_option_is_refused():
    with pytest.raises(InputError, match=r"transponder\.commands needs the build option commands"):
        configure(load_scenario("paper", KEYS), 0, BuildOptions())
