"""The mutation run's own parts, on a small block."""

import re

import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring

from taus_hdl.pipeline import ram
from taus_verif.benches.catalogue import BENCHES, BLOCKS
from taus_verif.harness import Design
from taus_verif.mutation.faults import verdict
from taus_verif.mutation.mutants import Netlist, lines_of


@pytest.mark.bench
def test_a_fault_is_caught_only_when_it_is_switched_on(tmp_path):
    bench = BENCHES["bpsk"]
    netlist = Netlist(bench.design(), bench.inner, tmp_path)
    mutants = netlist.choose(2, seed=1)
    design = netlist.with_all(mutants)
    assert bench.run(design)
    caught = [mutant for mutant in mutants if verdict(bench, netlist, design, mutant) == "caught"]
    assert caught and not any(netlist.is_harmless(mutant) for mutant in caught)


class Redundant(wiring.Component):
    """One register is always 0."""

    a: wiring.In(1)
    b: wiring.Out(1)

    def elaborate(self, platform):
        m = Module()
        never = Signal()
        m.d.sync += [never.eq(never & self.a), self.b.eq(self.a | never)]
        return m


def test_harmless_faults_are_told_from_the_rest(tmp_path):
    netlist = Netlist(Design.of(Redundant(), "redundant"), (), tmp_path)
    mutants = {mutant.description.partition(" in:")[0]: mutant for mutant in netlist.choose(1000, seed=1)}
    stuck = [
        next(each for name, each in mutants.items() if name.startswith(f"{mode} on $and.Y"))
        for mode in ("const0", "const1")
    ]
    assert [netlist.is_harmless(mutant) for mutant in stuck] == [True, False]


class Remembering(wiring.Component):
    a: wiring.In(2)
    b: wiring.Out(1)

    def elaborate(self, platform):
        m = Module()
        read, write = ram(m, "bits", 1, 2)
        m.d.comb += [write.en.eq(self.a[0]), write.addr.eq(self.a[1]), write.data.eq(~read.data)]
        m.d.comb += [read.addr.eq(~self.a[1]), self.b.eq(read.data)]
        return m


def test_every_fault_that_may_be_chosen_on_a_memory_can_be_planted(tmp_path):
    netlist = Netlist(Design.of(Remembering(), "remembering"), (), tmp_path)
    mutants = netlist.choose(1000, seed=1)
    assert any("$mem_v2.RD_ADDR" in mutant.description for mutant in mutants)
    # Three multiplexers feed the write port, and only the enable's has a defined idle value.
    idle = [
        each for each in mutants if re.match(r"inv on \$mux.A.* in: if \(bits_write_en", each.description)
    ]
    assert len(idle) == 1
    assert f"mutant == 16'h{len(mutants):04x}" in netlist.with_all(mutants).verilog


def test_submodules_with_their_own_bench_are_left_out():
    lines = [
        "assign a_term = x;",
        "assign b_term = x;",
        "// top",
        "x;",
        "// a",
        "y;",
        "// a.deep",
        "z;",
        "// ab",
        "w;",
    ]
    assert lines_of(lines, ("a",)) == {1, 5, 6, 7, 8}


def test_a_fault_that_the_prover_cannot_reach_is_not_harmless(tmp_path):
    """It shows only after 8,192 frames, and ABC runs out of stack on the way there."""
    bench = BLOCKS["queue"]
    netlist = Netlist(bench.design(), bench.inner, tmp_path)
    stuck = "const0 on $dff.Q[53] (waiting_r_data)"
    mutant = next(each for each in netlist.choose(100_000, seed=1) if each.description.startswith(stuck))
    assert not netlist.is_harmless(mutant)
