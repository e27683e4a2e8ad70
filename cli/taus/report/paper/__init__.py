"""The paper's report: its `page`, with the paper's own `figures` and further `plots`."""
