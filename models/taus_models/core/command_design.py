"""Number formats and fixed choices of the command receiver."""

#: A symbol's confidence is the size of its sum, in this many bits.
CONFIDENCE_BITS = 5
#: The settings must give a symbol this many samples. The loops can shorten one, but not under the second.
MIN_SYMBOL_SAMPLES, MIN_SYMBOL_CLOCKS = 128, 112
#: The same with the LDPC code, whose decoder does a share of its work after each symbol.
MIN_LDPC_SYMBOL_SAMPLES, MIN_LDPC_SYMBOL_CLOCKS = 400, 352
#: The CLTU decoder gives octets at least this many clocks apart.
OCTET_CLOCKS = 8
#: It has given all that follows from a symbol this many clocks before the next one can come.
FRAME_LAYER_CLOCKS = 32
#: The counters count modulo 2⁸.
COUNTER_BITS = 8

#: The subcarrier NCO gives 16 ticks a cycle, at most one a sample, and must be able to catch up.
TICK_BITS, MIN_CYCLE_SAMPLES = 4, 20
#: A symbol has 2⁶ slots, which are the steps of its timing.
SLOT_BITS = 6
#: The register `command_aiding` is the subcarrier over the carrier, with this many fraction bits.
AIDING_FRACTION_BITS = 28
