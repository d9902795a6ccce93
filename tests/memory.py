"""Measure what a call allocates."""

import tracemalloc


def with_peak_bytes(call):
    """The call's result, and the most that Python and NumPy held for it."""
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def peak_bytes(call):
    return with_peak_bytes(call)[1]
