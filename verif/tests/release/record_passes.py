"""Chooses the passes that hold a release's samples, and records their digests."""

import math
import random
from dataclasses import asdict

from scipy.special import j0, j1

from taus_models.settings.loading import built_in_scenarios, load_scenario
from taus_models.settings.options import BuildOptions

from .passes import CHUNK_SAMPLES, Pass, Run
from .stimulus import NOISE_RMS, PERIOD_CHIPS, TURN, Uplink

#: All three locks within about two million samples, and an epoch soon after.
_SWIFT = {"uplink.pr_n0_dbhz": 65, "transponder.chip_loop_bw_hz": 90, "transponder.carrier_loop_bw_hz": 120}
_FIRST_EPOCH = 2_400_000
#: The payload fills this share of the link, so that there are data frames and idle ones.
_LOAD = 0.7
_MOST_SAMPLES = 1 << 30
_FEATURES = [name for name, value in asdict(BuildOptions()).items() if value is True]
_CODINGS = ("none", "convolutional", "rs", "concatenated")
_MODES = ("telemetry", "regenerative")
_MEASUREMENTS = ("eta", "code-phase")
_PARTIAL_BUILDS = 10


def record_passes():
    draw = random.Random(1)
    passes = {name: _pass(draw, name, {}, {}) for name in built_in_scenarios()}
    for coding in _CODINGS:
        for mode in _MODES:
            for measurement in _MEASUREMENTS:
                keys = _keys(draw, BuildOptions(), coding, mode, measurement)
                modes = {str(n): draw.choice(_MODES) for n in sorted(draw.sample(range(8, 32), 4))}
                passes[f"{coding}-{mode}-{measurement}"] = _pass(
                    draw, "paper", keys, {}, modes | {"32": mode}
                )
    builds = [[], *([name] for name in _FEATURES)]
    builds += [[name for name in _FEATURES if draw.random() < 0.5] for _ in range(_PARTIAL_BUILDS)]
    for features in builds:
        options = BuildOptions.only(*features)
        coding = _CODINGS[options.convolutional + 2 * options.reed_solomon]
        keys = _keys(draw, options, coding, _MODES[options.regenerative], _MEASUREMENTS[options.code_phase])
        longest = draw.randint(keys["downlink.frame_bytes"], 2048) if features else options.max_frame_bytes
        build = asdict(options) | {"max_frame_bytes": longest}
        passes["+".join(["only", *features])] = _pass(draw, "paper", keys, build)
    return {name: _flown(name, each) for name, each in passes.items()}


def record_settings(passes):
    """The registers that the release set for each of its recorded passes."""
    return {
        name: {"registers": Pass(**each["pass"]).configuration().registers} for name, each in passes.items()
    }


def _keys(draw, options, coding, mode, measurement):
    interleave = draw.choice((1, 2, 3, 4, 5, 8))
    coded = interleave * draw.choice((223, draw.randint(26, 223)))
    blocks = {"downlink.frame_bytes": coded, "downlink.rs_interleave": interleave}
    plain = {"downlink.frame_bytes": round(26 * (2000 / 26) ** draw.random())}
    whole = options == BuildOptions()
    return {
        **_SWIFT,
        **(blocks if coding in ("rs", "concatenated") else plain),
        "uplink.code": draw.choice(("T4B", "T2B", "DSN")),
        "uplink.chip_shape": draw.choice(("sine", "square")),
        "uplink.chip_rate_hz": draw.randint(2_050_000, 2_660_000),
        "uplink.command_index_rad": draw.choice((0, 0.4)),
        "transponder.adc_rms_lsb": draw.choice((10, 400, 400, 1500)),
        "transponder.coherent": options.turnaround and (not whole or draw.random() < 0.5),
        "transponder.measurement": measurement,
        "downlink.mode": mode,
        "downlink.coding": coding,
        "downlink.symbol_rate_hz": draw.choice(
            (2_000_000, *(draw.randint(400_000, 2_000_000) for _ in "abc"))
        ),
        "downlink.crc": draw.random() < 0.5,
        "downlink.randomizer": draw.choice(("long", "short", "none")),
        "downlink.rs_basis": draw.choice(("dual", "conventional")),
        "downlink.precoding": "nrz-m" if options.nrz_m and (not whole or draw.random() < 0.5) else "none",
        "downlink.defer_frames": draw.choice((0, 0, 1, 3)),
        "downlink.spacecraft_id": draw.randrange(1024),
        "downlink.virtual_channel": draw.randrange(7),
    }


def _pass(draw, name, keys, build, modes=None):
    """The uplink has the scenario's rates and levels, and a carrier that stands off the search's centre."""
    scenario = load_scenario(name, keys)
    uplink, transponder, downlink = scenario.uplink, scenario.transponder, scenario.downlink
    sample_rate_hz, square = transponder.sample_rate_hz, uplink.chip_shape == "square"
    centre_hz = draw.randint(-50_000, 50_000)
    offset_hz = centre_hz + draw.uniform(-0.3, 0.3) * transponder.search_span_hz
    chips_a_sample = uplink.chip_rate_hz * (1 + offset_hz / uplink.carrier_hz) / sample_rate_hz
    peak_rad = uplink.ranging_index_rad * (1 if square else math.sqrt(2))
    command_rad = uplink.command_index_rad * math.sqrt(2)
    share = (math.sin(peak_rad) ** 2 if square else 2 * j1(peak_rad) ** 2) * j0(command_rad) ** 2
    snr = 10 ** (uplink.pr_n0_dbhz / 10) / share / sample_rate_hz
    sigma = transponder.adc_rms_lsb / math.sqrt(1 + snr) * (1 << 16)
    signal = Uplink(
        code=uplink.code,
        square=square,
        first_chip=round(-_FIRST_EPOCH * chips_a_sample - draw.randrange(9999)) % PERIOD_CHIPS,
        code_step=round(chips_a_sample * TURN),
        carrier_step=round(offset_hz / sample_rate_hz * TURN),
        ranging_peak=round(peak_rad / math.tau * TURN),
        subcarrier_step=round(uplink.command_subcarrier_hz / sample_rate_hz * TURN),
        command_peak=round(command_rad / math.tau * TURN),
        amplitude=round(sigma * math.sqrt(2 * snr)),
        noise_gain=round(sigma / NOISE_RMS),
        seed=draw.randrange(1 << 30),
    )
    frames_a_chunk = CHUNK_SAMPLES / sample_rate_hz * downlink.symbol_rate_hz / downlink.frame_symbols
    payload_bytes = math.ceil(_LOAD * frames_a_chunk * (downlink.frame_bytes - 19))
    longest_body = 2 * downlink.frame_bytes
    return Pass(name, keys, build, centre_hz, asdict(signal), payload_bytes, longest_body, modes or {})


def _flown(name, chosen):
    """Runs until the first epoch's measurement has been sent, with a digest at each doubling of the time."""
    run, digests = Run(chosen, "model"), {}
    frames = load_scenario(chosen.scenario, chosen.keys).downlink.defer_frames + 3
    while run.markers_since_epoch < frames:
        if run.samples >= _MOST_SAMPLES:
            raise RuntimeError(f"the pass {name} gave no measurement")
        run.advance()
        if run.samples.bit_count() == 1 and run.samples >= 4 * CHUNK_SAMPLES:
            digests[run.samples] = run.digests()
    digests[run.samples] = run.digests()
    print(f"{name}: {run.samples:,} samples", flush=True)
    return {"pass": asdict(chosen), "settings": chosen.settings_digest(), "digests": digests}
