"""What checks and measures taus: the simulators, benches, proofs, FPGA flow and campaigns."""
