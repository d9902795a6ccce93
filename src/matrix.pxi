# Σ, and what can be asked of it directly.


cdef class Matrix(Scratch):
    """Σ as a table of rows, of which at first none is held."""

    cdef c.CMatrix view
    cdef const double[::1] diagonal
    cdef const double[:, ::1] rows

    def __init__(self, const double[::1] diagonal, double magnitude):
        self.diagonal = diagonal
        self.view.p = diagonal.shape[0]
        self.view.diagonal = &diagonal[0]
        self.view.row = <const double **> self.take(self.view.p, sizeof(double *))
        self.view.magnitude = magnitude
        self.view.scale = c.unit_scale(magnitude)

    @property
    def scale(self):
        """The power of two that brings the magnitude near 1."""
        return self.view.scale

    def images(self, const int[:, ::1] supports, const double[:, ::1] vectors, int n_threads):
        """Σx × `scale` for each support's vector x. The rows must be held."""
        cdef int at, k = supports.shape[1]
        cdef double[:, ::1] images = np.empty((supports.shape[0], self.view.p))
        for at in prange(supports.shape[0], nogil=True, num_threads=granted(n_threads), schedule="dynamic"):
            c.ascender_multiply(&self.view, &supports[at, 0], &vectors[at, 0], k, &images[at, 0])
        return np.asarray(images)

    def blocks(self, const int[:, ::1] sets, int n_threads):
        """Σ × `scale` on each set of variables, whose rows must be held."""
        cdef Py_ssize_t at, side = sets.shape[1]
        cdef double[:, :, ::1] blocks = np.empty((sets.shape[0], side, side))
        cdef const double *row
        for at in prange(sets.shape[0] * side, nogil=True, num_threads=granted(n_threads), schedule="static"):
            row = self.view.row[sets[at // side, at % side]]
            c.gather_scaled(row, &sets[at // side, 0], side, self.view.scale, &blocks[at // side, at % side, 0])
        return np.asarray(blocks)

    def hold(self, const double[:, ::1] rows, const int[::1] slots):
        """Variable i's row is now rows[slots[i]], or absent where that is −1."""
        cdef int i
        if rows.shape[1] != self.view.p or slots.shape[0] != self.view.p or np.max(slots) >= rows.shape[0]:
            raise ValueError("the rows and slots do not fit this matrix")
        self.rows = rows
        for i in range(self.view.p):
            self.view.row[i] = &rows[slots[i], 0] if slots[i] >= 0 else NULL

    def peaks(self, int first, int end, int n_threads):
        """The largest |Σ_ij| off the diagonal in each of these rows."""
        cdef double[::1] peaks = np.empty(end - first)
        cdef int i
        for i in prange(first, end, nogil=True, num_threads=granted(n_threads), schedule="static"):
            peaks[i - first] = c.row_peak(&self.view, i)
        return np.asarray(peaks)

    def stars(self, int[:, ::1] stars, int first, int end, int n_threads):
        """Return the `peaks` of these rows, and how many of them needed a second pass.

        Out: their rows of `stars`, the bulk L1 completion of each variable.
        """
        cdef Scratch scratch = Scratch()
        cdef c.StarFinder *finders = <c.StarFinder *> scratch.take(n_threads, sizeof(c.StarFinder))
        cdef double[::1] peaks = np.empty(end - first)
        cdef int i
        if stars.shape[0] != self.view.p or not 1 < stars.shape[1] <= self.view.p:
            raise ValueError("the stars do not fit this matrix")
        for i in range(n_threads):
            c.star_finder_init(finders + i, &scratch.arena, &self.view, stars.shape[1])
        scratch.check()
        for i in prange(first, end, nogil=True, num_threads=granted(n_threads), schedule="static"):
            peaks[i - first] = c.find_star(finders + threadid(), i, &stars[i, 0])
        return np.asarray(peaks), sum([finders[i].rescored for i in range(n_threads)])

    def twin_hashes(self, int first, int end, int n_threads):
        """What `earlier_twins` needs of these rows."""
        cdef uint64_t[::1] hashes = np.empty(end - first, np.uint64)
        cdef int i
        for i in prange(first, end, nogil=True, num_threads=granted(n_threads), schedule="static"):
            hashes[i - first] = c.twin_hash(&self.view, i)
        return np.asarray(hashes)

    def earlier_twins(self, const uint64_t[::1] hashes, int first, int end, int n_threads):
        """For each of these variables, the last earlier one that can change places with it, or −1."""
        cdef int[::1] twins = np.empty(end - first, np.intc)
        cdef int i
        for i in prange(first, end, nogil=True, num_threads=granted(n_threads), schedule="static"):
            twins[i - first] = c.earlier_twin(&self.view, &hashes[0], i)
        return np.asarray(twins)

    def promise(self, int m, int first, int end, int n_threads):
        """How good a support each of these variables suggests, with its m strongest partners."""
        cdef Scratch scratch = Scratch()
        cdef size_t p = self.view.p, room = m + 1
        cdef double *sizes = <double *> scratch.take(p * n_threads, sizeof(double))
        cdef c.Scored *best = <c.Scored *> scratch.take(room * n_threads, sizeof(c.Scored))
        cdef double[::1] promise = np.empty(end - first)
        cdef int i
        for i in prange(first, end, nogil=True, num_threads=granted(n_threads), schedule="static"):
            promise[i - first] = c.row_promise(&self.view, i, m, sizes + threadid() * p, best + threadid() * room)
        return np.asarray(promise)


def survey(const double[:, ::1] square):
    """The largest |S_ij| (not finite if any entry is not), and the largest |S_ij − S_ji|."""
    cdef Py_ssize_t p = square.shape[0], strip, n_strips = (p + c.SURVEY_ROWS - 1) // c.SURVEY_ROWS
    cdef double[:, ::1] found = np.zeros((n_strips + 1, 2))
    if square.shape[1] != p:
        raise ValueError("the matrix is not square")
    for strip in range(n_strips):
        with nogil:
            c.survey_strip(&square[0, 0], p, strip * c.SURVEY_ROWS, &found[strip, 0], &found[strip, 1])
        PyErr_CheckSignals()
    magnitude, asymmetry = np.max(found, axis=0)
    return float(magnitude), float(asymmetry)


def rounding_margin(int k, double t, double magnitude):
    """How far apart rounding can put two routes to λ₁ of k variables, near the value t."""
    return c.c_rounding_margin(k, t, magnitude)


cdef double solve_block(const double[:, ::1] block, double *vector, bint is_quick=False) except? -1:
    cdef Scratch scratch = Scratch()
    cdef c.Eigen eigen
    cdef size_t k = block.shape[0]
    cdef double value
    c.eigen_init(&eigen, &scratch.arena, <int> k)
    scratch.check()
    with nogil:
        memcpy(eigen.block, &block[0, 0], k * k * sizeof(double))
        value = c.quick_top(&eigen, <int> k, vector) if is_quick else c.eigen_top(&eigen, <int> k, vector)
    checked_calls(&eigen)
    return value


def top_eigenvalue(const double[:, ::1] block):
    """λ₁ by the one routine that ranks supports."""
    return solve_block(block, NULL)


def top_eigenpair(const double[:, ::1] block):
    """λ₁ and its unit eigenvector."""
    cdef double[::1] vector = np.empty(block.shape[0])
    return solve_block(block, &vector[0]), np.asarray(vector)


def quick_eigenvalue(const double[:, ::1] block):
    """λ₁ by the routine of tridiagonal.h, whose last bits are not LAPACK's."""
    return solve_block(block, NULL, True)


CRITERIA = {"l1": c.L1, "avg": c.AVG, "lambda1": c.LAMBDA1, "signed": c.SIGNED}


cdef c.Rule make_rule(Matrix matrix, int k, criterion, bint iterative) except *:
    cdef c.Rule rule
    rule.matrix = &matrix.view
    rule.k = k
    rule.criterion = CRITERIA[criterion]
    rule.iterative = iterative
    return rule
