"""What every campaign stands on.

A `run` is one piece of work, and a `record` is what it gave, with the digest of the `source` that gave it.
`work` has the `workers` make the runs that the `store` lacks. `program` puts a campaign behind a make target.
"""
