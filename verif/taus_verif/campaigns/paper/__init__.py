"""`taus paper`: its `plan` of runs, their `findings`, and the `targets` that judge them."""
