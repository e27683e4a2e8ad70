"""The command receiver."""
