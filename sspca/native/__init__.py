"""The compiled core, and the choice of its vector kernel."""

import importlib.util
import os

if importlib.util.find_spec("sspca.native._core") is None:
    raise ImportError(
        f"sspca's compiled core is missing from {os.path.dirname(__file__)}. In a checkout, run `pip install -e .` "
        "(or `make demo`) to build it there; to use an installed sspca, start Python from another folder."
    )

from sspca.native._core import (
    ASCENDING,
    FINISHED,
    OPENMP_VERSION,
    POLISHING,
    RUNTIME_CAME_FIRST,
    SEED_BLOCK,
    SOURCE_DIGEST,
    STACK_BYTES,
    WALKING,
    Columns,
    Int8Copy,
    Int16Copy,
    Lagrangian,
    Lists,
    Matrix,
    Partners,
    Pool,
    Proof,
    Refinement,
    Search,
    Sieve,
    Slab,
    Source,
    available_kernels,
    bind_blas_limit,
    complete,
    count_entries,
    current_kernel,
    deflate_entries,
    lanczos_vector,
    loop_threads,
    lower_own_blas_limits,
    nonnegative_pair,
    relax,
    rounding_margin,
    scale_entries,
    scatter_entries,
    select_kernel,
    sparse_moments,
    startable_threads,
    survey,
    top_eigenpair,
    top_eigenvalue,
    variances_along,
)

__all__ = [
    "ASCENDING",
    "FINISHED",
    "OPENMP_VERSION",
    "POLISHING",
    "RUNTIME_CAME_FIRST",
    "SEED_BLOCK",
    "SOURCE_DIGEST",
    "STACK_BYTES",
    "WALKING",
    "Columns",
    "Int8Copy",
    "Int16Copy",
    "Lagrangian",
    "Lists",
    "Matrix",
    "Partners",
    "Pool",
    "Proof",
    "Refinement",
    "Search",
    "Sieve",
    "Slab",
    "Source",
    "available_kernels",
    "bind_blas_limit",
    "build_info",
    "complete",
    "count_entries",
    "current_kernel",
    "deflate_entries",
    "lanczos_vector",
    "loop_threads",
    "lower_own_blas_limits",
    "nonnegative_pair",
    "relax",
    "rounding_margin",
    "scale_entries",
    "scatter_entries",
    "select_kernel",
    "sparse_moments",
    "startable_threads",
    "survey",
    "top_eigenpair",
    "top_eigenvalue",
    "variances_along",
]


def build_info() -> dict[str, object]:
    """Return the kernel in use, those that this CPU can run, and the OpenMP version (0 if built without)."""
    return {"kernel": current_kernel(), "kernels": available_kernels(), "openmp": OPENMP_VERSION}


def _kernel_from_environment() -> str:
    available = available_kernels()
    name = os.environ.get("SSPCA_KERNEL", "").strip().lower() or available[0]
    if name not in available:
        raise ImportError(f"SSPCA_KERNEL is {name!r}, but this CPU and build run only {', '.join(available)}")
    return name


select_kernel(_kernel_from_environment())
