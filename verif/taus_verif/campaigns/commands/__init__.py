"""The campaign on the command receiver."""
