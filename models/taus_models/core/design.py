"""Number formats and fixed choices that gateware, golden model and settings agree on."""

SAMPLE_BITS = 12
FULL_SCALE = 2047
PHASE_BITS = 32

#: The control program must finish within one block, at one sample a clock.
MIN_BLOCK_SAMPLES = 2048
#: The fold's bins would overflow at full scale in longer blocks.
MAX_BLOCK_SAMPLES = 28672

#: A block's sums are divided by 32 times the tracked amplitude, to 16 bits: that amplitude then reads 1024.
UNIT = 1024
#: A lock detector's window is counted in these, so that its length also divides its sums.
WINDOW_TICK = 1 << 15
MAX_WINDOW_BLOCKS = (1 << 15) - 2
#: Fraction bits of an NCO step inside a loop filter.
STEP_FRACTION_BITS = 8
#: The register `aiding` is the chip rate over the carrier frequency, with this many fraction bits.
AIDING_FRACTION_BITS = 37

#: Peak values of the chip reference's tables.
SLOPE_PEAK = 1023
WEIGHT_PEAK = 63
#: Between equal half-sine chips the slope reference is this times sin(2π·chip fraction): the part of
#: cos(π·chip fraction) that lies below the chip rate, and that does not alias.
CUSP_SLOPE = 0.849

#: The dwell of the carrier search grows by 4 twice.
SEARCH_LEVELS = 3
#: The code search takes a block to fetch each of five components' bins, and a block for each of 75 shifts.
ROUND_BLOCKS = 80
#: The code search counts evidence in 1/256 of a round's expected peak, and the code check in 1/1024.
ACCEPT_UNIT = 256

QUEUE_DEPTH = 256
PERIOD_FRACTION_BITS = 32
PERIOD_WHOLE_BITS = 17

MARKER = bytes.fromhex("1ACFFC1D")
HEADER_BYTES = 17
CRC_BYTES = 2
IDLE_CHANNEL = 7
#: First header pointers of a frame with only idle data, and of one in which no packet starts.
POINTER_IDLE = 0x7FE
POINTER_NONE = 0x7FF
IDLE_PACKET_START = bytes.fromhex("07FFC000")
IDLE_PACKET_FILL = 0x5A
MIN_PACKET_BYTES = 7
