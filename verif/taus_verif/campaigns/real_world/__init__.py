"""Cold starts behind a real radio and under a real station: `make real-world`."""
