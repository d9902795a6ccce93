"""The proof of optimality. docs/proof.md derives it."""

from sspca.solver.proof.stage import least_tolerance, prove

__all__ = ["least_tolerance", "prove"]
