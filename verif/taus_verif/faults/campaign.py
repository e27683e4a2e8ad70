"""`make faults`: every fault at three signal levels. It fails on a wrong range or a slow recovery."""

import argparse
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

from tqdm import tqdm

from taus_models.scenario.loading import load_scenario
from taus_verif.engines import open_engine

from .catalogue import Waiting, core_faults, signal_faults
from .trial import Plan, Trial, Verdict, run_trials

_LONG_ENOUGH_S = 600


@dataclass(frozen=True)
class Level:
    """The loops see only Pr/N0, so the weak levels run at lower rates than `paper`, which saves time."""

    keys: dict[str, Any]
    warm_s: float
    watch_s: float
    patience_s: float

    def plan(self, seed: int) -> Plan:
        scenario = load_scenario("paper", self.keys | {"seed": seed, "duration_s": _LONG_ENOUGH_S})
        return Plan(scenario, self.warm_s, self.watch_s, self.watch_s, self.patience_s)


def _rates(chip_rate_hz: float, sample_rate_hz: float, symbol_samples: int) -> dict[str, Any]:
    return {
        "uplink.chip_rate_hz": chip_rate_hz,
        "transponder.sample_rate_hz": sample_rate_hz,
        "downlink.symbol_rate_hz": sample_rate_hz / symbol_samples,
        "downlink.pt_n0_dbhz": 90,
    }


LEVELS = {
    "T4B, 30 dB-Hz, 1 Hz, η": Level(_rates(1.043e6, 3.2e6, 16) | {"downlink.defer_frames": 2}, 24, 6, 26),
    "T2B, 40 dB-Hz, 1 Hz, code phase": Level(
        _rates(521.5e3, 2e6, 16)
        | {"uplink.code": "T2B", "uplink.pr_n0_dbhz": 40, "transponder.measurement": "code-phase"}
        | {"geometry.range_rate_m_s": 3000, "transponder.clock_error_ppm": 5, "downlink.defer_frames": 1},
        *(14, 5, 12),
    ),
    "T4B square, 60 dB-Hz, 4 Hz, η": Level(
        _rates(2.086e6, 6.4e6, 16)
        | {"uplink.chip_shape": "square", "uplink.pr_n0_dbhz": 60, "transponder.chip_loop_bw_hz": 4}
        | {"geometry.range_rate_m_s": -8000},
        *(8, 2, 6),
    ),
}
#: The shortest frames, so that their counter wraps within a minute.
_WRAPPING = Level(
    LEVELS["T4B square, 60 dB-Hz, 4 Hz, η"].keys
    | {"downlink.symbol_rate_hz": 1.6e6, "downlink.frame_bytes": 26, "downlink.defer_frames": 5000},
    *(3, 2, 6),
)


def wrapping() -> list[Trial]:
    return [Waiting()]


def fly(level: Level, seed: int, engine: str, faults: Callable[[], Sequence[Trial]]) -> list[Verdict]:
    return list(run_trials(level.plan(seed), partial(open_engine, engine), faults()))


def too_slow(verdict: Verdict, cold_start_s: float) -> bool:
    return verdict.recovery_s is None or verdict.recovery_s > 2 * cold_start_s


def _report(name: str, verdicts: list[Verdict]) -> int:
    """Print a level's table, and give the number of runs that failed."""
    cold_start_s = max(verdict.cold_start_s for verdict in verdicts)
    print(f"\n### {name}: wrong beyond {verdicts[0].limit_ns:.1f} ns; cold start {cold_start_s:.1f} s\n")
    print(
        "| fault | runs | with a wrong range | worst good range (ns) | slowest recovery (s) |"
        "\n|---|---|---|---|---|"
    )
    for kind, group in groupby(sorted(verdicts, key=lambda each: each.kind), key=lambda each: each.kind):
        runs = list(group)
        slowest_s = max(float("inf") if run.recovery_s is None else run.recovery_s for run in runs)
        wrong, worst_ns = sum(run.wrong > 0 for run in runs), max(run.worst_ns for run in runs)
        print(f"| {kind} | {len(runs)} | {wrong} | {worst_ns:.1f} | {slowest_s:.1f} |")
    failures = [verdict for verdict in verdicts if verdict.wrong or too_slow(verdict, cold_start_s)]
    for failure in failures:
        print(f"FAILED {failure}")
    return len(failures)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="passes at each level (default: 3)")
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    arguments = parser.parse_args()
    seeds = range(1, arguments.seeds + 1)
    passes = [(name, level, seed, "model", signal_faults) for name, level in LEVELS.items() for seed in seeds]
    passes += [(name, level, 1, "rtl", core_faults) for name, level in LEVELS.items()]
    passes.append(("short frames, deferred by 5,000", _WRAPPING, 1, "rtl", wrapping))
    verdicts: dict[str, list[Verdict]] = {}
    with ProcessPoolExecutor(arguments.jobs) as pool:
        started = [(name, pool.submit(fly, *rest)) for name, *rest in passes]  # type: ignore[arg-type]
        for name, future in tqdm(started, "passes"):
            verdicts.setdefault(name, []).extend(future.result())
    failures = sum(_report(name, each) for name, each in verdicts.items())
    runs = sum(map(len, verdicts.values()))
    print(f"\n{runs - failures} of {runs} runs gave no wrong range and ranged again in time.")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
