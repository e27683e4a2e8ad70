"""The sizes that CCSDS channel coding gives a frame."""

MARKER_BYTES = 4
RS_PARITY_BYTES = 32
RS_DATA_BYTES = 223
RS_INTERLEAVES = (1, 2, 3, 4, 5, 8)
