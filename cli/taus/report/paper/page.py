"""The paper's report, and its pictures."""

from collections.abc import Sequence
from pathlib import Path

from taus.report.drawing import save
from taus.report.page import Section, small_print, write_page
from taus.report.paper import plots
from taus.report.paper.figures import figures_3_and_4
from taus_models.theory.power import decibels
from taus_verif.campaigns.paper.findings import Findings, telemetry_gain
from taus_verif.campaigns.paper.plan import GAIN_INDICES_RAD, QUICKENING
from taus_verif.campaigns.paper.targets import Target

__all__ = ["target_rows", "write_report"]

_TITLE = "Telemetry ranging: the paper, and taus"
_SOURCE = (
    "Zhang, Shao and Liu (Telecommunication Engineering 55(3), 2015) compare two ways to range a "
    "spacecraft, by their equations. Here both are flown, sample by sample, through taus's transponder and "
    "ground station. Errors are measured less true round-trip time, with nothing fitted. Brackets, bars "
    "and bands are 95 % intervals, and n counts independent samples. The golden model equals the Verilog "
    "bit for bit."
)


def target_rows(targets: Sequence[Target]) -> list[list[str]]:
    """The table of targets, under its headings."""
    rows = [["", "measured", "n", "engine", "target", "reference", "verdict"]]
    for target in targets:
        measured = [
            target.measured.text(target.unit, "#.3g"),
            f"{target.measured.n:.0f}",
            target.source.maker,
        ]
        rows.append([target.title, *measured, target.limit, target.reference, target.verdict])
    return rows


def _point_rows(findings: Findings) -> list[list[str]]:
    rows = [["series", "x", "figure", "measured", "n", "engine"]]
    for name, series in findings.items():
        for found in series:
            figure = "bias_ns" if name.startswith("doppler") else next(iter(found.figures))
            measured = found.figures[figure]
            rows.append(
                [name, f"{found.point.x:,.7g}", figure, measured.text(), f"{measured.n:.0f}", found.maker]
            )
    return rows


def _pictures(findings: Findings) -> dict[str, Section]:
    """The sections that have a plot, by its file's name."""
    telemetry, conventional = (
        findings[name][0].main.text("ns", ".2f") for name in ("t4b_sine", "conventional")
    )
    gains = " and ".join(
        f"{telemetry_gain(findings, index_rad).text('dB', '.2f')} at {index_rad:g} rad"
        for index_rad in GAIN_INDICES_RAD
    )
    return {
        "figures": Section(
            "Figures 3 and 4",
            "Jitter against the telemetry rate. Solid lines are the paper's equations, and dashed ones the "
            "same for taus's own loops. The narrowed DTTL is taus's default. To gather ranges faster, the "
            f"golden model's points have chip and uplink carrier loops {QUICKENING} times wider and ranging "
            f"signals {decibels(QUICKENING):.0f} dB stronger, which changes no term of the equations. The "
            "DTTL, the stars and the crossover rate are on the paper's own terms.",
            figure=figures_3_and_4(findings),
        ),
        "headline": Section(
            "The paper's point",
            "2.086 Mchip/s, Pr/N0 of 30 dB-Hz, chip loops of 1 Hz, 1 Mbit/s. The conventional mode "
            f"measures {conventional} and telemetry ranging {telemetry}. The second saves the noise of one "
            "of two chip loops. The paper's figures are for a square reference, and taus tracks with the "
            "whole regenerated code.",
            figure=plots.headline(findings),
        ),
        "jitter": Section(
            "Jitter against Pr/N0",
            "Telemetry ranging. The points at 30 dB-Hz are those of the targets. The others have the wider "
            "loops, at a level as much higher, and a downlink so strong that it adds nothing. In the right "
            "panel they are set a little apart.",
            figure=plots.levels(findings),
        ),
        "acquisition": Section(
            "Acquisition",
            "Cold starts at 30 dB-Hz. The transponder declares lock only when a wrong one is very "
            "unlikely, so it is later than a guess. The CCSDS figures are quoted at second hand.",
            figure=plots.acquisition(findings),
        ),
        "doppler": Section(
            "Bias against Doppler",
            "Strong signals and 10 Hz loops, so that noise hides nothing. Only the calibrated delay is out.",
            figure=plots.doppler(findings),
        ),
        "gain": Section(
            "What telemetry gains",
            "Telemetry ranging spends no downlink power on a carrier or a code. For the same share of lost "
            "frames (223 bytes, uncoded, 1 Mbit/s) it needs less power than the conventional mode, by "
            f"{gains} of ranging index, with a telemetry index of 1 rad. Lines are for an ideal receiver "
            "and the power shares alone. The points also hold what the echoed code does to the symbols in "
            "taus's receiver.",
            figure=plots.gain(findings),
        ),
    }


def write_report(folder: Path, findings: Findings, targets: Sequence[Target], alerts: Sequence[str]) -> None:
    """Write report.html, and each of its plots as a PNG."""
    pictures = _pictures(findings)
    for name, section in pictures.items():
        assert section.figure
        save(section.figure, folder / f"{name}.png")
    first, *others = pictures.values()
    judged = (
        "A verdict goes by the measured value. With too few samples only a miss by the whole interval "
        "counts. The bandwidths come from the loop's response to n small steps of the code."
    )
    axes = "x is a rate in bit/s or m/s, or a level in dB-Hz. result.json has each point's keys and seeds."
    sections = [
        Section("What this is", _SOURCE),
        first,
        Section("Targets", judged, rows=small_print(target_rows(targets))),
        *others,
        Section("Every point", axes, rows=small_print(_point_rows(findings))),
    ]
    write_page(folder / "report.html", _TITLE, sections, alerts)
