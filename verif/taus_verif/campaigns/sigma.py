"""`make sigma`: each range's σ against its true error, whichever link's noise dominates."""

from argparse import Namespace
from dataclasses import dataclass, replace
from typing import Any

from taus_models.link import Link
from taus_models.scenario.loading import load_scenario
from taus_models.scenario.schema import Scenario

from . import markdown
from .statistics import Measured, mean, root_mean_square
from .system.program import Campaign, Complete, Report, launch
from .system.run import Run

#: The rms of error over σ must lie between these.
LIMITS = (0.85, 1.2)

_SEEDS = 4
#: The loops see only Pr/N0 and their bandwidths, so all but the first case run at an eighth of its rates.
_SLOW = {
    "duration_s": 60,
    "uplink.chip_rate_hz": 260e3,
    "uplink.pr_n0_dbhz": 40,
    "transponder.sample_rate_hz": 1e6,
    "transponder.chip_loop_bw_hz": 2,
    "transponder.measurement": "code-phase",
    "transponder.search_span_hz": 200,
    "downlink.symbol_rate_hz": 123e3,
    "downlink.frame_bytes": 223,
    "downlink.pt_n0_dbhz": 100,
    "geometry.prediction_error_hz": 50,
    "geometry.range_rate_m_s": 900,
}
_STRONG_UP = _SLOW | {"uplink.pr_n0_dbhz": 60}
_CONVENTIONAL = {"downlink.mode": "regenerative", "downlink.pt_n0_dbhz": 75, "ground.chip_loop_bw_hz": 2}
CASES: dict[str, dict[str, Any]] = {
    "`paper`": {"duration_s": 45},
    "the uplink, T4B at 40 dB-Hz": _SLOW,
    "the uplink, square T2B": _SLOW | {"uplink.code": "T2B", "uplink.chip_shape": "square"},
    "the uplink, at 65 dB-Hz": _SLOW | {"uplink.pr_n0_dbhz": 65, "downlink.pt_n0_dbhz": 110},
    "the uplink, falling by 25 dB": _STRONG_UP | {"uplink.fade_db": 25, "uplink.fade_rate_db_s": 0.5},
    "both links": _SLOW | {"uplink.pr_n0_dbhz": 47, "downlink.pt_n0_dbhz": 63},
    "the downlink, uncoded": _STRONG_UP | {"downlink.pt_n0_dbhz": 63},
    "the downlink, coded, at an Es/N0 of 0 dB": _STRONG_UP
    | {"downlink.pt_n0_dbhz": 50.9, "downlink.coding": "concatenated"},
    "the downlink, at 3 ksymbol/s": _STRONG_UP | {"downlink.pt_n0_dbhz": 48, "downlink.symbol_rate_hz": 2990},
    "conventional mode, the uplink": _SLOW | _CONVENTIONAL | {"downlink.pr_n0_dbhz": 55},
    "conventional mode, the downlink": _STRONG_UP | _CONVENTIONAL | {"downlink.pr_n0_dbhz": 38},
}


@dataclass(frozen=True)
class Honesty:
    """`independent` is the number of independent samples to which the ranges are equivalent for an rms."""

    independent: float
    error_over_sigma: float | None
    sigma_ns: float | None
    time_to_first_range_s: float | None
    time_to_first_release_s: float | None


@dataclass(frozen=True)
class SigmaPass(Run[Honesty]):
    measure = "sigma"

    scenario: Scenario

    @property
    def cost(self) -> float:
        return self.scenario.duration_s * self.scenario.transponder.sample_rate_hz

    def perform(self) -> Honesty:
        values = Link(self.scenario).fly(threaded=False).summary()
        return Honesty(
            values["independent_for_jitter"],
            values["error_over_sigma"],
            values["sigma_ns"],
            values["time_to_first_range_s"],
            values["time_to_first_release_s"],
        )


def pooled(passes: list[Honesty]) -> Measured:
    """The rms of error over σ."""
    squares = sum(each.independent * (each.error_over_sigma or 0) ** 2 for each in passes)
    return root_mean_square(squares, sum(each.independent for each in passes))


def _conduct(arguments: Namespace, complete: Complete) -> Report:
    cases = {
        name: [SigmaPass(load_scenario("paper", keys | {"seed": _SEEDS * row + n})) for n in range(_SEEDS)]
        for row, (name, keys) in enumerate(CASES.items())
    }
    store = complete(run for runs in cases.values() for run in runs)
    rows, ratios = [], []
    for name, runs in cases.items():
        passes = [store.values(run) for run in runs]
        ratio, sigma = pooled(passes), mean(each.sigma_ns for each in passes)
        ratios.append(ratio.value or 0)
        rows.append(
            [
                *(name, replace(sigma, interval=None).cell(), ratio.cell(2), f"{ratio.n:,.0f}"),
                mean(each.time_to_first_range_s for each in passes).cell(1),
                mean(each.time_to_first_release_s for each in passes).cell(1),
            ]
        )
    headings = ("dominant noise", "σ (ns)", "rms of error / σ", "n", "first range (s)", "released (s)")
    honest = sum(LIMITS[0] <= ratio <= LIMITS[1] for ratio in ratios)
    summary = (
        f"Each case has {_SEEDS} passes on the golden model. In {honest} of the {len(cases)} cases, the rms "
        f"of error / σ is within the limits of {LIMITS[0]} to {LIMITS[1]}."
    )
    text = markdown.section("Error against σ", markdown.table(headings, rows), summary)
    return Report(text, honest == len(cases))


CAMPAIGN = Campaign("sigma", __doc__, _conduct)

if __name__ == "__main__":
    launch(__spec__)
