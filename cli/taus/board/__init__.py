"""The host's side of a board: its options, the serial link and the driver."""
