"""The `sspca` command. Nothing in here is meant to be imported by other programs."""

from .app import main

__all__ = ["main"]
