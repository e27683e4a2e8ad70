"""Range bias, with nothing fitted, over motion, clock error, rates, codings and deferral: `make bias`.

The links are `paper` at levels where noise does not hide a nanosecond. It prints Markdown tables, and fails
if a case gives no range or the interval of its bias reaches past the limit.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

from taus_models.link import Estimate, Link
from taus_models.scenario.loading import load_scenario
from taus_verif.engines import open_engine

LIMIT_NS = 1.0

_STRONG = {"duration_s": 9, "uplink.pr_n0_dbhz": 70, "downlink.pt_n0_dbhz": 115, "downlink.frame_bytes": 446}
_MOVING = {"geometry.range_rate_m_s": 12e3, "transponder.clock_error_ppm": 20}

#: Each table's fixed keys, and the keys that it varies.
_TABLES: dict[str, tuple[dict[str, Any], dict[str, tuple[Any, ...]]]] = {
    "Motion, clock error and symbol rate": (
        {},
        {
            "downlink.symbol_rate_hz": (10_000, 100_000, 1_000_000, 2_000_000),
            "geometry.range_rate_m_s": (-12_000, 12_000),
            "transponder.clock_error_ppm": (-20, 20),
        },
    ),
    "Coding, kind of measurement and deferral, at 12 km/s and 20 ppm": (
        _MOVING,
        {
            "downlink.coding": ("none", "convolutional", "rs", "concatenated"),
            "transponder.measurement": ("eta", "code-phase"),
            "downlink.defer_frames": (0, 1, 100),
        },
    ),
    "Chip shape and whole samples a chip, at rest": (
        {},
        {
            "uplink.chip_shape": ("sine", "square"),
            "transponder.sample_rate_hz": (6_258_000, 8_000_000, 8_344_000),
        },
    ),
}


def _fly(engine: str, keys: dict[str, Any]) -> tuple[Estimate, float]:
    link = Link(load_scenario("paper", _STRONG | keys))
    flight = link.fly(open_engine(engine, link.configuration), threaded=False)
    return flight.errors_ns, float(abs(flight.good["error_ns"]).max(initial=0))


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", choices=("rtl", "model"), default="model")
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    arguments = parser.parse_args()
    failures = seed = 0
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for title, (fixed, varied) in _TABLES.items():
            print(f"\n### {title} ({arguments.engine})\n")
            columns = [
                *(name.partition(".")[2] for name in varied),
                "n",
                "bias (ns)",
                "95 % interval",
                "worst (ns)",
            ]
            _row(*columns)
            _row(*["---"] * len(columns))
            points = list(product(*varied.values()))
            cases = [
                fixed | dict(zip(varied, at, strict=True)) | {"seed": seed + n} for n, at in enumerate(points)
            ]
            seed += len(cases)
            for point, (errors, worst_ns) in zip(
                points, pool.map(partial(_fly, arguments.engine), cases), strict=True
            ):
                if errors.bias_interval is None:
                    failures += 1
                    _row(*point, errors.count, "too few", "", "")
                    continue
                low_ns, high_ns = errors.bias_interval
                failures += max(-low_ns, high_ns) > LIMIT_NS
                _row(
                    *point,
                    errors.count,
                    f"{errors.bias:+.3f}",
                    f"{low_ns:+.3f} to {high_ns:+.3f}",
                    f"{worst_ns:.2f}",
                )
    print(f"\n{seed - failures} of {seed} cases are within {LIMIT_NS:g} ns.")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
