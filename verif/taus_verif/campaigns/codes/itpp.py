"""Builds and runs the program that decodes turbo frames with IT++."""

import subprocess
from importlib import resources
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from taus_models.scenario.told import DownlinkFormat

from ...toolchain import ToolError

__all__ = ["Itpp"]

_INSTALL = "install IT++ and a C++ compiler (Debian: `apt install libitpp-dev g++`)"


class Itpp:
    """The program is built in `folder`."""

    def __init__(self, folder: Path) -> None:
        self._program = folder / "itpp_decoder"
        with resources.as_file(resources.files(__package__) / "itpp_decoder.cpp") as source:
            command = ["c++", "-std=c++17", "-O2", str(source), "-o", str(self._program), "-litpp"]
            _run(command, f"the decoder that uses IT++ could not be built: {_INSTALL}")

    def decode(
        self, downlink: DownlinkFormat, log_odds: NDArray[np.float64], metric: str, iterations: int
    ) -> tuple[list[bytes | None], float]:
        """Each frame, or None where its marker is missing; and the decoder's processor time in seconds."""
        assert downlink.block_code
        words = (
            self._program,
            downlink.block_code.rate.denominator,
            8 * downlink.frame_bytes,
            metric,
            iterations,
        )
        *lines, spent_s = _run(list(map(str, words)), "IT++ failed", log_odds.tobytes()).split()
        return [None if line == "-" else bytes.fromhex(line) for line in lines], float(spent_s)


def _run(command: list[str], failure: str, given: bytes = b"") -> str:
    try:
        done = subprocess.run(command, input=given, capture_output=True)
    except FileNotFoundError:
        raise ToolError(f"{failure}. {command[0]} is missing") from None
    if done.returncode:
        raise ToolError(f"{failure}. It ended with:\n{done.stderr.decode(errors='replace').strip()}")
    return done.stdout.decode()
