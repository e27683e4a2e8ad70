"""How conftest.py hands the tests' figures to `make evidence`, also if a test fails."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.extended

TESTS = """
import pytest

@pytest.mark.counted("trials")
@pytest.mark.parametrize("number", range(3))
def test_trial(number):
    if number == 2:
        pytest.skip()
    assert number

@pytest.mark.figures
@pytest.mark.parametrize("number", range(2))
def test_figure(number, publish_row):
    publish_row("Halves", {"number": number, "half": number / 2}, "A remark.")
    assert number
"""
COUNTS = (
    "## Benches, proofs and releases\n\n| check | cases | passed |\n|---|---|---|\n| trials | 3 | 1 |\n\n"
)
FIGURES = "## Halves\n\n| number | half |\n|---|---|\n| 0 | 0.0 |\n| 1 | 0.5 |\n\nA remark.\n\n"


@pytest.mark.parametrize(
    ("words", "expected"), [("-m counted -n 2", COUNTS), ("-m figures", FIGURES)], ids=["counts", "figures"]
)
def test_a_table_is_published_once_and_whole(words, expected, tmp_path):
    shutil.copy(Path(__file__).parents[1] / "conftest.py", tmp_path)
    (tmp_path / "test_made_up.py").write_text(TESTS)
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
    variables["TAUS_EVIDENCE"] = str(published := tmp_path / "published.md")
    line = [sys.executable, "-m", "pytest", *words.split()]
    done = subprocess.run(line, cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert (done.returncode, published.read_text()) == (1, expected), done.stdout
