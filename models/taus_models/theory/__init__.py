"""Predicted figures: `power`, `jitter`, `acquisition`, `tracking`, and a scenario's whole `prediction`."""
