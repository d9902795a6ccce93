"""The stages of a search, and what runs them: batches, the clock, checkpoints, threads and the cluster.

A stage is a generator that does a short batch of work, brings its `Record` up to date, and yields an `Activity`.
Between batches the `Monitor` looks at the clock, reports and saves.
"""
