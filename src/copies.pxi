# The low-precision copies of Σ. Each is filled a few rows at a time, so that the caller can look at the clock.


cdef class Int16Copy(Scratch):
    """The 16-bit copy of Σ that iterative completion scans. Fill every row before use."""

    cdef c.Int16Copy table
    cdef c.Rule rule
    cdef Matrix matrix
    cdef int16_t[:, ::1] rows

    MAX_K = c.INT16_COPY_MAX_K

    def __init__(self, Matrix matrix, int k, criterion, double peak):
        cdef size_t p = matrix.view.p, width = c.padded(matrix.view.p)
        self.matrix = matrix
        self.rule = make_rule(matrix, k, criterion, True)
        # NumPy asks for huge pages, which random access to rows needs. The spare row allows for alignment.
        self.rows = np.zeros((p + 1, width), np.int16)
        self.table.rows = <int16_t *> ((<size_t> &self.rows[0, 0] + 63) // 64 * 64)
        self.table.bonus = <int16_t *> self.take(width, sizeof(int16_t))
        c.int16_copy_init(&self.table, &self.rule, peak)

    def fill(self, int first, int end, int n_threads):
        """Fill the rows from `first` to `end`."""
        cdef int i
        for i in prange(first, end, nogil=True, num_threads=granted(n_threads), schedule="static"):
            c.int16_copy_fill(&self.table, &self.matrix.view, i)

    def fill_from(self, const float[:, ::1] products, double scale, int first, int n_threads):
        """Fill some rows from `first` on, and their mirror images, from Σ × `scale` in the columns from `first` on."""
        cdef int i, p = self.matrix.view.p
        if products.shape[1] != p - first or products.shape[0] > p - first:
            raise ValueError("the products do not fit this copy")
        for i in prange(first, p, nogil=True, num_threads=granted(n_threads), schedule="static", chunksize=16):
            c.int16_copy_fill_from(&self.table, p, &products[0, 0], products.shape[0], scale, first, i)


cdef class Int8Copy(Scratch):
    """The 8-bit copy of Σ that screens candidates. Fill every row before use."""

    cdef c.Int8Copy int8_copy
    cdef Matrix matrix
    cdef int8_t[::1] entries

    MAX_P = c.INT8_COPY_MAX_P
    MAX_K = c.SCREEN_MAX_K

    def __init__(self, Matrix matrix, const double[::1] peaks):
        cdef size_t p = matrix.view.p
        self.matrix = matrix
        self.entries = np.zeros(p * (p + 1) // 2 + 3, np.int8)
        self.int8_copy.entries = &self.entries[0]
        self.int8_copy.inverse = <double *> self.take(p, sizeof(double))
        c.int8_copy_init(&self.int8_copy, &matrix.view, &peaks[0])

    def fill(self, int first, int end, int n_threads):
        """Fill the rows from `first` to `end`."""
        cdef int i
        for i in prange(first, end, nogil=True, num_threads=granted(n_threads), schedule="static"):
            c.int8_copy_fill(&self.int8_copy, &self.matrix.view, i)
