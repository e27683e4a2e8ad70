"""Benches of the command receiver."""
