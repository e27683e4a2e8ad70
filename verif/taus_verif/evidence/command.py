"""One command whose output is evidence, and how it is run."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from taus_models.errors import InputError

from ..terminal.status import FAILED
from .results import sections_in

__all__ = ["Command"]


@dataclass(frozen=True)
class Command:
    """`line` follows `python -m`, and `shown` is what a reader types to run it alone.

    It exits with 1 if it has measured a miss. `pictures` are files that it leaves, which the docs show.
    """

    name: str
    shown: str
    line: Sequence[str]
    pictures: Sequence[str] = ()

    def run(self) -> tuple[bool, dict[str, list[str]]]:
        """Whether it passed, and the sections that it printed. Its progress goes to standard error."""
        with tempfile.TemporaryDirectory(prefix="taus-evidence-") as work:
            printed = Path(work, "printed.md")
            with printed.open("wb") as file:
                # A test hands its sections over in that file, since pytest's own lines would mix with them.
                status = _wait(
                    self.line, printed, sys.stderr.fileno() if self.line[0] == "pytest" else file.fileno()
                )
            text = printed.read_text(encoding="utf-8")
        if status not in (0, FAILED):
            raise InputError(f"`{self.shown}` ended with status {status}: see its message above")
        return not status, sections_in(text)

    def copy_pictures(self) -> None:
        for picture in map(Path, self.pictures):
            shutil.copyfile(picture, Path("docs", picture.name))


def _wait(line: Sequence[str], printed: Path, output: int) -> int:
    # The campaigns' workers fill the cores, so more threads for numpy would only wait.
    variables = {"TAUS_EVIDENCE": str(printed), "PYTHONIOENCODING": "utf-8", "OPENBLAS_NUM_THREADS": "1"}
    process = subprocess.Popen([sys.executable, "-m", *line], env=os.environ | variables, stdout=output)
    try:
        return process.wait()
    finally:
        process.terminate()  # a campaign then stops its workers, and keeps its finished runs
        process.wait()
