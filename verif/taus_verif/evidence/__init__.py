"""Traces each measured figure in the docs to a run: `make evidence`.

`program` runs each `command` of the `catalogue`, keeps what it prints in the file of `results`, and has
`pages` copy that into the docs.
"""
