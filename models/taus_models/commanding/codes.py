"""The constants of telecommand coding and framing. The first bit sent is the most significant."""

BCH_START = bytes.fromhex("EB90")
BCH_TAIL = bytes.fromhex("C5C5C5C5C5C5C579")
#: A codeword is 56 data bits, 7 inverted parity bits and a filler bit of 0.
BCH_DATA_BYTES, BCH_CODEWORD_BYTES = 7, 8
#: x⁷ + x⁶ + x² + 1.
BCH_GENERATOR = 0b1100_0101

LDPC_START = bytes.fromhex("034776C7272895B0")
#: The tail of 2021. A receiver that stops when decoding fails needs none.
LDPC_TAIL = bytes.fromhex("55555556AAAAAAAA5555555555555555")
LDPC_DATA_BYTES, LDPC_CODEWORD_BYTES = 8, 16
#: The parity-check matrix of the (128, 64) code is 4 × 8 blocks of this size.
LDPC_BLOCK = 16
#: For each block, the shifts s that put a 1 at row i and column (i + s) modulo the block's size.
LDPC_SHIFTS = (
    ((0, 7), (2,), (14,), (6,), (), (0,), (13,), (0,)),
    ((6,), (0, 15), (0,), (1,), (0,), (), (0,), (7,)),
    ((4,), (1,), (0, 15), (14,), (11,), (0,), (), (3,)),
    ((0,), (1,), (9,), (0, 13), (14,), (1,), (0,), ()),
)

#: It completes the last codeword.
FILL = 0x55
#: The randomizer starts with eight ones, and s[n + 8] is the sum of s[n + k] over these k.
RANDOMIZER_TAPS = (0, 1, 2, 3, 4, 6)

HEADER_BYTES, CRC_BYTES = 5, 2
#: A frame holds at least one byte of data.
MIN_FRAME_BYTES, MAX_FRAME_BYTES = HEADER_BYTES + 1 + CRC_BYTES, 1024
#: N(S) and V(R) count modulo this.
SEQUENCE_MODULUS = 256
#: The data of the two control commands. Set V(R) ends in the new value.
UNLOCK, SET_VR = bytes.fromhex("00"), bytes.fromhex("8200")
