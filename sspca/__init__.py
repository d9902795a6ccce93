"""Sparse PCA: the k variables whose combination explains the most variance."""

import importlib.util
from typing import TYPE_CHECKING, Any

from sspca import reference, spiked
from sspca._principal import PrincipalVariables
from sspca._result import Components, Interrupted, Result
from sspca._version import __version__
from sspca.api.components import fit_components
from sspca.api.fit import complete_seed, fit
from sspca.api.path import path
from sspca.api.principal import principal_variables
from sspca.files.reader import read
from sspca.input.table import Table
from sspca.selection.cross_validation import KChoice, choose_k
from sspca.selection.halves import Stability, stability
from sspca.selection.permutation import PermutationTest, permutation_test

if TYPE_CHECKING:
    from sspca import baselines as baselines
    from sspca import plot as plot
    from sspca import tl as tl
    from sspca.estimator import SSPCA as SSPCA
    from sspca.selector import PrincipalVariableSelector as PrincipalVariableSelector

# The lazy names are left out, so that `from sspca import *` needs no extra.
__all__ = [
    "Components",
    "Interrupted",
    "KChoice",
    "PermutationTest",
    "PrincipalVariables",
    "Result",
    "Stability",
    "Table",
    "__version__",
    "choose_k",
    "complete_seed",
    "fit",
    "fit_components",
    "path",
    "permutation_test",
    "principal_variables",
    "read",
    "reference",
    "spiked",
    "stability",
]

# Each lazy name, and the package without which it cannot be imported.
_LAZY = {
    "PrincipalVariableSelector": "sklearn",
    "SSPCA": "sklearn",
    "baselines": None,
    "plot": "matplotlib",
    "tl": None,
}


def __dir__() -> list[str]:
    # help() and inspect ask for every name that is listed, so one whose extra is missing would stop them.
    lazy = [name for name, extra in _LAZY.items() if extra is None or _is_installed(extra)]
    return sorted({*globals(), *lazy})


def _is_installed(package: str) -> bool:
    try:
        return importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        return False


if not TYPE_CHECKING:  # With this in sight, a type checker would accept any misspelt name.

    def __getattr__(name: str) -> Any:
        """Import what needs an extra only when it is asked for."""
        if name == "SSPCA":
            return importlib.import_module("sspca.estimator").SSPCA
        if name == "PrincipalVariableSelector":
            return importlib.import_module("sspca.selector").PrincipalVariableSelector
        if name in _LAZY:
            return importlib.import_module(f"sspca.{name}")
        raise AttributeError(f"module 'sspca' has no attribute {name!r}")
