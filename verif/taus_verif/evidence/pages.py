"""Copies results into the docs, between a page's markers.

`<!-- evidence: NAME / Title -->` takes the section that the command NAME printed under that title, and
`<!-- evidence: NAME -->` takes the template docs/evidence/NAME.j2. Either ends at `<!-- end of evidence -->`.
"""

import re
from pathlib import Path

import jinja2

from taus_models.errors import InputError

from ..campaigns.markdown import CLOSING, OPENING
from .results import Results

__all__ = ["FOLDER", "pages", "rendered", "wanted_sections"]

FOLDER = Path("docs", "evidence")

_BLOCK = re.compile(
    rf"(?ms)^{OPENING}(?P<name>[\w-]+)(?: / (?P<title>[^\n]+?))? -->$"
    rf"(?P<body>(?:(?!^{OPENING}).)*?)^{CLOSING}$"
)


class _NotMeasured(Exception):
    """The file of results lacks a command that a block needs."""


def pages() -> list[Path]:
    return [
        Path("README.md"),
        *sorted(Path("docs").glob("*.md")),
        *sorted(Path("examples").glob("*/README.md")),
    ]


def _blocks(page: Path) -> list[re.Match[str]]:
    text = page.read_text(encoding="utf-8")
    blocks = list(_BLOCK.finditer(text))
    if any(len(re.findall(f"(?m)^{marker}", text)) != len(blocks) for marker in (OPENING, CLOSING)):
        raise InputError(f"{page} has a marker without its partner: end each block with {CLOSING}")
    return blocks


def wanted_sections() -> dict[str, set[str]]:
    """The titles that the pages take from each command."""
    wanted: dict[str, set[str]] = {}
    for page in pages():
        for block in _blocks(page):
            if block["title"]:
                wanted.setdefault(block["name"], set()).add(block["title"])
    return wanted


def rendered(page: Path, results: Results) -> str:
    """The page's text with its blocks renewed. One whose command has no result stays as it is."""
    text = page.read_text(encoding="utf-8")
    for block in reversed(_blocks(page)):
        try:
            body = (
                _section(block["name"], block["title"], results)
                if block["title"]
                else _template(block["name"], results)
            )
        except _NotMeasured:
            continue
        text = f"{text[: block.start('body')]}\n{body.strip()}\n{text[block.end('body') :]}"
    return text


def _section(name: str, title: str, results: Results) -> str:
    if name not in results:
        raise _NotMeasured
    if title not in (sections := results[name].sections):
        raise InputError(
            f"{name} printed no section {title!r}: correct the marker to one of {list(sections)}"
        )
    return "\n".join(sections[title])


def _template(name: str, results: Results) -> str:
    def cell(command: str, title: str, row: str, column: str) -> str:
        if command not in results:
            raise _NotMeasured
        return results[command].cell(title, row, column)

    if not results:
        raise _NotMeasured
    loader = jinja2.FileSystemLoader(FOLDER)
    environment = jinja2.Environment(loader=loader, undefined=jinja2.StrictUndefined, trim_blocks=True)
    try:
        return environment.get_template(f"{name}.j2").render(results=results, cell=cell)
    except jinja2.TemplateError as error:
        raise InputError(f"cannot use the template {FOLDER / name}.j2: {error}") from None
