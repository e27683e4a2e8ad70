"""The ground receiver's speed on one core, and its silence on ten minutes of noise: `make ground`.

It prints a Markdown table, and fails if the receiver is slower than real time or finds anything in the noise.
"""

import argparse
import sys
import time
from collections.abc import Iterable, Iterator
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taus_models.channel import CHUNK_SAMPLES
from taus_models.ground import GroundReceiver, Reception, UplinkTiming
from taus_models.link import Hooks, Link
from taus_models.scenario.loading import load_scenario
from taus_models.scenario.schema import Scenario

_Chunk = NDArray[np.complex64]

_REPEATS = 5
_PASS = {"duration_s": 4, "uplink.pr_n0_dbhz": 60, "geometry.prediction_error_hz": 0}
_LINKS: dict[str, dict[str, Any]] = {
    "1 Msymbol/s, uncoded": {},
    "1 Msymbol/s, concatenated, Es/N0 0 dB": {"downlink.coding": "concatenated", "downlink.pt_n0_dbhz": 60},
    "1 Msymbol/s, conventional mode": {"downlink.mode": "regenerative", "downlink.pr_n0_dbhz": 50},
}


def _record(link: Link) -> list[_Chunk]:
    chunks: list[_Chunk] = []

    def keep(samples: _Chunk, first: int) -> _Chunk:
        chunks.append(samples)
        return samples

    link.fly(hooks=Hooks(downlink=keep), threaded=False)
    return chunks


def _noise(count: int) -> Iterator[_Chunk]:
    random = np.random.default_rng(1)
    for _ in range(count // CHUNK_SAMPLES + 1):
        yield random.standard_normal(2 * CHUNK_SAMPLES, np.float32).view(np.complex64)


def _receive(scenario: Scenario, timing: UplinkTiming, chunks: Iterable[_Chunk]) -> tuple[Reception, float]:
    """What the receiver gives, and its samples for each second of processor time."""
    receiver = GroundReceiver(scenario.downlink, scenario.ground, scenario.transponder.sample_rate_hz, timing)
    reception, count, spent_s = Reception(), 0, 0.0
    for chunk in chunks:
        started_s = time.process_time()
        reception.extend(receiver.process(chunk))
        spent_s += time.process_time() - started_s
        count += len(chunk)
    reception.extend(receiver.finish())
    return reception, count / spent_s


def _row(label: str, reception: Reception, rates_hz: list[float]) -> None:
    speed = f"{median(rates_hz) / 1e6:.0f} ({min(rates_hz) / 1e6:.0f} to {max(rates_hz) / 1e6:.0f})"
    counts = f"{len(reception.frames)} | {reception.frame_errors} | {len(reception.ranges)}"
    print(f"| {label} | {counts} | {speed} | {len(rates_hz)} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--noise-s", type=float, default=600, help="seconds of noise (default: %(default)s)")
    noise_s = parser.parse_args().noise_s
    print(
        "| input at 8 MS/s | frames | bad frames | ranges | MS/s, median (span) | runs |\n" + "|---" * 6 + "|"
    )
    passed = True
    for label, keys in _LINKS.items():
        link = Link(load_scenario("paper", _PASS | keys))
        chunks = _record(link)
        runs = [_receive(link.scenario, link.timing, chunks) for _ in range(_REPEATS)]
        reception, rates_hz = runs[0][0], [rate_hz for _, rate_hz in runs]
        _row(label, reception, rates_hz)
        passed &= bool(reception.frames) and median(rates_hz) >= link.scenario.transponder.sample_rate_hz
    # Frames without any check are the easiest to find in noise.
    link = Link(load_scenario("paper", {"downlink.crc": False}))
    samples = round(noise_s * link.scenario.transponder.sample_rate_hz)
    reception, rate_hz = _receive(link.scenario, link.timing, _noise(samples))
    _row(f"{noise_s:g} s of noise", reception, [rate_hz])
    return 0 if passed and not reception.frames and not reception.ranges else 1


if __name__ == "__main__":
    sys.exit(main())
