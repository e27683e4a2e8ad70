"""The docs' commands and code run as written, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from taus import main

ROOT = Path(__file__).resolve().parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
#: These need a board, a cluster or many minutes. `.ci/run` runs `build`, and their own tests run the others.
ONLY_PARSED = ("build", "program", "selftest", "monitor", "paper")
RUN_PAGES = ("tutorial.md", "commands.md")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page, program):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    words = [shlex.split(line.removeprefix(".venv/bin/"), comments=True) for line in lines]
    return [line[1:] for line in words if line[:1] == [program]]


@each_page
def test_every_command_parses_and_every_target_exists(page):
    for line in commands(page, "taus"):
        assert main._parser(line).parse_args(line).command == line[0]
    targets = re.findall(r"^([a-z0-9-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    named = [line[0] for line in commands(page, "make") if line] + re.findall(
        r"`make ([a-z0-9-]+)", page.read_text()
    )
    assert set(named) <= set(targets)


@pytest.mark.extended
@pytest.mark.parametrize("name", RUN_PAGES)
def test_the_commands_run(name, tmp_path, monkeypatch):
    page = ROOT / "docs" / name
    monkeypatch.chdir(tmp_path)
    for text in blocks(page, "toml"):
        Path("cubesat.toml").write_text(text)
    lines = [line for line in commands(page, "taus") if line[0] not in ONLY_PARSED]
    assert lines and [main.main(line) for line in lines] == [0] * len(lines)


def test_the_api_s_examples_run(capsys):
    for source in blocks(ROOT / "docs" / "api.md", "python"):
        exec(source, {})
    ranges, markers, field = capsys.readouterr().out.splitlines()
    assert int(ranges.split()[0]) > 10
    assert "71617" in markers and field.startswith("ETA 291.5 symbols")


def test_the_api_s_names_exist():
    rows = re.findall(r"^\| `(taus[\w.]*)` \| (.*) \|$", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE)
    assert len(rows) > 10
    for module, names in rows:
        exec(f"from {module} import {', '.join(re.findall('`([A-Za-z_]+)`', names))}", {})


@each_page
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]
