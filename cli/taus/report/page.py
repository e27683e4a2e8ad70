"""A report's page. All text is escaped, and plots are embedded, so the file stands alone."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader
from markupsafe import Markup
from matplotlib.figure import Figure

from taus_models.scenario.loading import FORMAT_VERSION

_PLOT_DPI = 150
_CELL = Markup('<span style="white-space: nowrap; font-size: .76rem; font-weight: {}">{}</span>')


@dataclass(frozen=True)
class Section:
    """A heading, then whichever of the rest it has."""

    heading: str
    text: str = ""
    rows: Sequence[Sequence[object]] = ()
    figure: Figure | None = None
    listing: str = ""


def small_print(rows: Sequence[Sequence[str]]) -> list[list[Markup]]:
    """For a table of many columns under a row of headings: escaped, and never broken within a figure."""
    return [
        [_CELL.format("normal" if number else "bold", cell) for cell in row]
        for number, row in enumerate(rows)
    ]


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_PLOT_DPI)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def write_page(
    path: Path, title: str, sections: Sequence[Section], alerts: Sequence[str] = (), made: str = "Simulated"
) -> None:
    """Write a report. `alerts` stand out at the top, and the foot says how it was `made`."""
    environment = Environment(loader=PackageLoader("taus.report", "."), autoescape=True, trim_blocks=True)
    environment.filters["embedded"] = _embedded
    page = environment.get_template("page.html.j2").render(
        title=title,
        sections=sections,
        alerts=alerts,
        made=made,
        version=version("taus"),
        format_version=FORMAT_VERSION,
    )
    path.write_text(page, encoding="utf-8", errors="replace")
