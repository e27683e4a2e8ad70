"""`taus sweep`: its `grid` of points, and their `findings`."""
