"""The turbo and LDPC codes: the whole receiver's loss, and the turbo decoder beside that of IT++."""
