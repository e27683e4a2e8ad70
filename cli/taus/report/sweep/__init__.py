"""A sweep's report: its `page`, `plots` and `tables`."""
