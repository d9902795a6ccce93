# Each variable's strongest partners, carried through deflations to say where later components should start.


def deflate_entries(
    const int[::1] variables, const int[:, ::1] partners, float[:, ::1] entries, const float[::1] u, int n_threads
):
    """In and out: `entries`, of each variable with its `partners`, which lose those of u uᵀ."""
    cdef int row, at
    for row in prange(variables.shape[0], nogil=True, num_threads=granted(n_threads), schedule="static"):
        for at in range(partners.shape[1]):
            entries[row, at] -= u[variables[row]] * u[partners[row, at]]


cdef double variance_along(
    int i, const int *partners, const float *entries, int count, const float *variances, bint by_sign
) noexcept nogil:
    cdef double squares = 0, entry
    cdef int at
    if not variances[i] > 0:
        return 0
    for at in range(count):
        entry = max(entries[at], 0) if by_sign else entries[at]
        # No partner gives more than its own variance. That leaves out those that are gone.
        squares += min(entry * entry, <double> variances[i] * variances[partners[at]])
    return variances[i] + squares / variances[i]


def variances_along(
    const int[::1] variables, const int[:, ::1] partners, const float[:, ::1] entries, int count,
    const float[::1] variances, bint by_sign, int n_threads,
):
    """The variance that each variable and its first `count` partners have along its own direction: at most their λ₁.

    A variable whose entry of `variances` is 0 is left out. With `by_sign`, so is a partner with a negative entry.
    """
    cdef int row
    cdef double[::1] along = np.empty(variables.shape[0])
    count = min(count, partners.shape[1])
    for row in prange(variables.shape[0], nogil=True, num_threads=granted(n_threads), schedule="static"):
        along[row] = variance_along(variables[row], &partners[row, 0], &entries[row, 0], count, &variances[0], by_sign)
    return np.asarray(along)
