"""Each contract in `.importlinter` catches an import that is planted in a copy of the source."""

import configparser
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("importlinter", reason="it comes with the extra `dev`")

ROOT = Path(__file__).resolve().parents[3]
PACKAGES = ("cli/taus", "verif/taus_verif", "hdl/taus_hdl", "models/taus_models")
IN_FUNCTION = "def late():\n    import "
FOR_TYPES = "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import "

#: The contract, the file that is added or lengthened, and its new text.
PLANTED = [
    ("packages", "taus_models/planted.py", "import taus_hdl"),
    ("packages", "taus_verif/planted.py", IN_FUNCTION + "taus.main"),
    ("cycles", "taus_models/channel/light_time.py", IN_FUNCTION + "taus_models.channel.ephemeris"),
    ("cycles", "taus_models/ground/decoding/viterbi.py", FOR_TYPES + "taus_models.ground.decoding.frames"),
    ("command", "taus/report/planted.py", "import taus.commands.sim"),
    ("command", "taus/in_no_layer.py", ""),
    ("verification", "taus_verif/harness.py", "import taus_verif.benches.kit"),
    ("verification", "taus_verif/in_no_layer.py", ""),
    ("campaigns", "taus_verif/campaigns/system/planted.py", "import taus_verif.campaigns.bias"),
    ("models", "taus_models/theory/planted.py", "import taus_models.ground"),
    ("models", "taus_models/formats/planted.py", "import taus_models.scenario.loading"),
    ("models", "taus_models/in_no_layer.py", ""),
    ("stages", "taus_hdl/measure/planted.py", "import taus_hdl.transmit.symbol_timer"),
    ("stages", "taus_hdl/signatures/planted.py", "import taus_hdl.receive.fold"),
    ("model-stages", "taus_models/transponder/receive/planted.py", "import taus_models.transponder.control"),
    ("truth", "taus_models/ground/planted.py", "import taus_models.channel"),
    ("truth", "taus_models/ground/planted.py", "import taus_models.scenario.loading"),
    ("truth", "taus_models/transponder/planted.py", FOR_TYPES + "taus_models.link.flight"),
    ("truth", "taus_models/core/planted.py", "import taus_models.scenario.schema"),
    ("gateware", "taus_hdl/planted.py", "import numpy"),
    ("gateware", "taus_hdl/planted.py", "import taus_models.transponder.fixed"),
    ("gateware", "taus_hdl/board/planted.py", "import taus_models.board.converters"),
    ("amaranth", "taus_models/core/planted.py", "from amaranth.lib import data"),
    ("settings", "taus/commands/planted.py", "from taus_models.settings.loading import load_scenario"),
]


@pytest.fixture
def source(tmp_path):
    for package in PACKAGES:
        shutil.copytree(
            ROOT / package, tmp_path / Path(package).name, ignore=shutil.ignore_patterns("__pycache__")
        )
    shutil.copy(ROOT / ".importlinter", tmp_path)
    return tmp_path


def lint(source, *options):
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache", *options]
    environment = os.environ | {"PYTHONPATH": str(source)}
    return subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True).stdout


def test_the_source_keeps_every_contract_and_each_is_put_to_the_test(source):
    contracts = configparser.ConfigParser()
    contracts.read(source / ".importlinter")
    names = {section.rpartition(":")[2] for section in contracts.sections() if ":" in section}
    assert names == {contract for contract, _, _ in PLANTED}
    assert f"{len(names)} kept, 0 broken" in lint(source)


@pytest.mark.extended
@pytest.mark.parametrize(("contract", "path", "text"), PLANTED, ids=[f"{c}-{p}" for c, p, _ in PLANTED])
def test_a_planted_import_breaks_its_contract(source, contract, path, text):
    with (source / path).open("a") as file:
        print(text, file=file)
    assert "0 kept, 1 broken" in lint(source, "--contract", contract)
