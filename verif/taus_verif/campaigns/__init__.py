"""Measurements of many runs. `system` makes and keeps the runs, which each campaign plans and judges."""
