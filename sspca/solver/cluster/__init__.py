"""Sweeps and proofs on a Dask cluster. All but errors.py is imported only once a client has been given.

engine.py sends sweeps, which runs.py cuts into tasks, and provers.py sends subtrees. roster.py keeps the matrix on the
workers as they come and go, link.py talks to the scheduler and retries what fails, and worker.py runs on the workers.
"""
