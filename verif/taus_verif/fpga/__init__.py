"""The FPGA tools, and the flow that takes a board through them."""
