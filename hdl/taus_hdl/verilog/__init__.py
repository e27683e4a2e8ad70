"""Any block with one clock as one flat, lint-clean Verilog-2005 module.

Amaranth's own backend gives every operator a wire and every register its own enable. This one keeps the
source's `if` structure and field names, so the result can be read, linted and measured for coverage, and
Verilator runs it more than twice as fast. It writes the attributes of signals and memories. Every net is an
unsigned vector, with signs written out in the expressions. What it cannot write raises NotImplementedError.

`amaranth_verilog` gives the same ports through Amaranth's backend.

The tests prove ours equivalent to Amaranth's netlist for each block with no large memory that is written. The
other blocks and the whole core are not proved: the core's bench passes on both backends' Verilog. Random
expressions and statements are held to Amaranth's simulator.
"""

from .amaranth_backend import amaranth_verilog
from .ports import port_names
from .writer import to_verilog

__all__ = ["amaranth_verilog", "port_names", "to_verilog"]
