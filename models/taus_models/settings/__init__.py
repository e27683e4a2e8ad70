"""The public names for scenarios and the core's settings. They are made in `scenario` and `core`."""
