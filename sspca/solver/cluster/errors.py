"""What can go wrong on a cluster."""

from typing import Any


class ClusterError(ConnectionError):
    """The cluster cannot go on. `result` is what the call would return, so far."""

    result: Any = None


class LostWorkError(Exception):
    """Work was lost with a worker or a connection, and can be tried again."""
