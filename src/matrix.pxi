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


cdef double solve_block(const double[:, ::1] block, double *vector) except? -1:
    cdef Scratch scratch = Scratch()
    cdef c.Eigen eigen
    cdef size_t k = block.shape[0]
    cdef double value
    c.eigen_init(&eigen, &scratch.arena, <int> k)
    scratch.check()
    with nogil:
        memcpy(eigen.block, &block[0, 0], k * k * sizeof(double))
        value = c.eigen_top(&eigen, <int> k, vector)
    checked_calls(&eigen)
    return value


def top_eigenvalue(const double[:, ::1] block):
    """λ₁ by the one routine that ranks supports."""
    return solve_block(block, NULL)


def top_eigenpair(const double[:, ::1] block):
    """λ₁ and its unit eigenvector."""
    cdef double[::1] vector = np.empty(block.shape[0])
    return solve_block(block, &vector[0]), np.asarray(vector)


def lanczos_vector(const double[:, ::1] block, double residual):
    """Near the top eigenvector of a block whose entries are at most about 1. It may not reach that residual."""
    cdef Scratch scratch = Scratch()
    cdef c.Lanczos lanczos
    cdef int k = block.shape[0]
    cdef double[::1] vector = np.empty(k)
    c.lanczos_init(&lanczos, &scratch.arena, k)
    scratch.check()
    with nogil:
        c.lanczos_start(&vector[0], &block[0, 0], k)
        c.lanczos_top(&lanczos, &block[0, 0], k, residual, &vector[0])
    return np.asarray(vector)


def nonnegative_pair(const double[:, ::1] block):
    """The best xᵀΣx found in the block over unit x ≥ 0, and that x. Entries are at most about 1."""
    cdef Scratch scratch = Scratch()
    cdef c.Orthant orthant
    cdef double value
    cdef double[::1] vector = np.empty(block.shape[0])
    c.orthant_init(&orthant, &scratch.arena, block.shape[0])
    scratch.check()
    with nogil:
        value = c.orthant_top(&orthant, &block[0, 0], &vector[0])
    return value, np.asarray(vector)


CRITERIA = {"l1": c.L1, "avg": c.AVG, "lambda1": c.LAMBDA1, "signed": c.SIGNED}


cdef c.Rule make_rule(Matrix matrix, int k, criterion, bint iterative) except *:
    cdef c.Rule rule
    rule.matrix = &matrix.view
    rule.k = k
    rule.criterion = CRITERIA[criterion]
    rule.iterative = iterative
    return rule
