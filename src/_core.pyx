# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# cython: freethreading_compatible=True
"""The bridge to the C core: it owns memory, releases the GIL and spreads work over threads.

One module, so that the parts share one kernel choice and one set of LAPACK gates.
Arrays are C-contiguous: float64 for values, C int for variables. Callers check the indices.
"""

cimport core as c
from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange, threadid
from libc.math cimport fma
from libc.stdint cimport int8_t, int16_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport sgemm, ssyrk
from scipy.linalg.cython_lapack cimport dpotrf, dsyevr, spotrf

import numpy as np

# eigen.c passes 32-bit integers. This type keeps the module from compiling against a SciPy that takes 64-bit ones.
ctypedef void (*Dpotrf)(char *, int *, double *, int *, int *) except * nogil
cdef Dpotrf checked_dpotrf = dpotrf
c.lapack_bind(<void *> dsyevr, <void *> checked_dpotrf)
c.float32_bind(<void *> spotrf, <void *> sgemm, <void *> ssyrk)

OPENMP_VERSION = c.OPENMP_VERSION
SOURCE_DIGEST = c.SOURCE_DIGEST
SEED_BLOCK = c.C_SEED_BLOCK


def available_kernels():
    """The kernels that this build has and this CPU runs, best first."""
    names = []
    while c.kernels_available(len(names)) != NULL:
        names.append(c.kernels_available(len(names)).name.decode())
    return tuple(names)


def current_kernel():
    """The name of the kernel in use."""
    return c.kernels.name.decode()


def select_kernel(name):
    """Use this kernel from now on, in the whole process."""
    c.kernels = c.kernels_available(available_kernels().index(name))


cdef class Scratch:
    """Memory that lives as long as this object."""

    cdef c.Arena arena

    def __dealloc__(self):
        c.arena_free(&self.arena)

    cdef void *take(self, size_t count, size_t size) except NULL:
        cdef void *memory = c.arena_take(&self.arena, count, size)
        self.check()
        return memory

    cdef int check(self) except -1:
        if self.arena.failed:
            raise MemoryError("no memory is left for the search's working arrays; try fewer threads or a smaller k")
        return 0


cdef int64_t checked_calls(const c.Eigen *eigen) except -1:
    if eigen.failed:
        raise np.linalg.LinAlgError("LAPACK could not find the top eigenvalue of a submatrix")
    return eigen.calls


include "threads.pxi"
include "matrix.pxi"
include "copies.pxi"
include "search.pxi"
include "components.pxi"
include "reading.pxi"
include "samples.pxi"
include "refine.pxi"
include "leads.pxi"
include "proof.pxi"
