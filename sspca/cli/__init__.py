"""The `sspca` command. Nothing in here is meant to be imported by other programs, except `main`."""

from .app import main

__all__ = ["main"]
