"""The largest sweep. This stands apart from the grid so that `taus sweep --help` loads no model."""

MAX_POINTS = 1_000
MAX_RUNS = 100_000
