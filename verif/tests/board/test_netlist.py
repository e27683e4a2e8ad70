"""`make netlist`: each family's netlist, left to itself from power-on, against the golden model."""

import numpy as np
import pytest

from taus.board.driver import Driver
from taus.board.link import SerialLink
from taus_hdl.board.top import Top
from taus_models.board.description import load_board
from taus_verif.board.expected import check_bare_board
from taus_verif.board.netlist import netlist_board
from taus_verif.fpga import flow


@pytest.mark.slow
@pytest.mark.parametrize("name", ["icebreaker", "ulx3s"])
def test_netlist_acquires_and_measures_as_the_model(name, tmp_path):
    described = load_board(name)
    top = Top(described, described.image("selftest"))
    flow.synthesize(top, tmp_path)
    board = netlist_board(top, (tmp_path / flow.NETLIST).read_text())

    checked = check_bare_board(board)

    driver = Driver(SerialLink(board))
    assert driver.read("measurement") == {"value": checked.eta, "count": 1}
    assert driver.faults() == []
    assert np.all(np.diff(checked.lock_samples) > 0)
    print(f"\n{name}: {checked}")
