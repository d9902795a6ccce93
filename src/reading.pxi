# Passes over the user's data, where they lie.

ctypedef fused Real:
    float
    double

ctypedef fused Position:
    int
    int64_t


cdef class Slab:
    """A block of aligned float32 or float64 samples, in any layout. Arrays by column have one entry for each."""

    cdef c.Slab view
    cdef object values
    cdef int n_threads

    def __init__(self, values, int n_threads):
        cdef const float[:, :] singles
        cdef const double[:, :] doubles
        self.values = values
        self.view.is_single = values.itemsize == 4
        if self.view.is_single:
            singles = values
            self.view.data = <const char *> &singles[0, 0]
        else:
            doubles = values
            self.view.data = <const char *> &doubles[0, 0]
        self.view.n_rows, self.view.n_columns = values.shape
        self.view.row_step, self.view.column_step = values.strides
        self.n_threads = n_threads

    cdef int n_strips(self) noexcept nogil:
        return (self.view.n_columns + c.STRIP - 1) // c.STRIP

    cdef int team(self) noexcept nogil:
        return granted(min(self.n_threads, self.n_strips()), self.n_threads)

    def add_sums(self, const double[::1] shift, double[::1] sums):
        """In and out: `sums`, which gains the sum of each column less its shift."""
        cdef int strip
        for strip in prange(self.n_strips(), nogil=True, num_threads=self.team(), schedule="static"):
            c.slab_add_sums(&self.view, strip * c.STRIP, &shift[0], &sums[0])

    def add_squares(self, const double[::1] shift, int depth, double[::1] sums):
        """In and out: `sums`, which gains the squares of the same, summed for each `depth` rows by themselves."""
        cdef int strip
        for strip in prange(self.n_strips(), nogil=True, num_threads=self.team(), schedule="static"):
            c.slab_add_squares(&self.view, strip * c.STRIP, &shift[0], depth, &sums[0])

    def add_products(self, const double[::1] shift, const double[:, ::1] left, double[:, ::1] total):
        """In and out: `total`, which gains leftᵀ (x − shift), one row after another, with every product rounded."""
        cdef int strip, height = left.shape[1], width = self.view.n_columns
        if (left.shape[0], total.shape[0], total.shape[1], shift.shape[0]) != (self.view.n_rows, height, width, width):
            raise ValueError("the arrays do not fit each other")
        for strip in prange(self.n_strips(), nogil=True, num_threads=self.team(), schedule="static"):
            c.slab_add_products(&self.view, strip * c.STRIP, &shift[0], &left[0, 0], height, &total[0, 0])

    def transpose(self, const double[::1] shift, const double[::1] weight, float[:, ::1] out, int top):
        """Out: a row of `out` for each column, which gets (x − shift) × weight from place `top` on."""
        cdef int strip
        if out.shape[0] != self.view.n_columns or top + self.view.n_rows > out.shape[1]:
            raise ValueError("the block does not fit the array")
        for strip in prange(self.n_strips(), nogil=True, num_threads=self.team(), schedule="static"):
            c.slab_transpose(&self.view, strip * c.STRIP, &shift[0], &weight[0], &out[0, top], out.shape[1])


def count_entries(const Position[::1] columns, const Real[::1] values, int64_t[::1] counts):
    """In and out: `counts`, which gains the number of values in each column that are not zero."""
    cdef Py_ssize_t at
    with nogil:
        for at in range(columns.shape[0]):
            counts[columns[at]] += values[at] != 0


def scatter_entries(
    const int64_t[::1] row_starts, int first_row, const Position[::1] columns, const Real[::1] values,
    int64_t[::1] cursors, int[::1] samples, Real[::1] by_variable, const int[::1] borders,
):
    """Append the values of some CSR rows that are not zero to their columns. Threads share the columns at `borders`.

    In and out: `cursors`, each column's next place. Out: `samples` and `by_variable` at those places. A column with a
    negative cursor ~c has a place for every sample, from c on.
    """
    cdef int part, row, n_parts = borders.shape[0] - 1
    cdef int64_t at, place
    cdef Position column
    for part in prange(n_parts, nogil=True, num_threads=granted(n_parts), schedule="static", chunksize=1):
        for row in range(row_starts.shape[0] - 1):
            for at in range(row_starts[row], row_starts[row + 1]):
                column = columns[at]
                if borders[part] <= column < borders[part + 1] and values[at] != 0:
                    place = cursors[column]
                    if place < 0:
                        place = ~place + first_row + row
                    else:
                        cursors[column] = place + 1
                    samples[place] = first_row + row
                    by_variable[place] = values[at]


def sparse_moments(
    const int64_t[::1] starts, const Real[::1] values, const double[::1] shift, bint fused, int n_threads
):
    """Each variable's sum and sum of squares of its stored values less its shift, taken in order."""
    cdef Py_ssize_t j
    cdef int64_t at
    cdef double value, total, squares
    cdef double[:, ::1] moments = np.empty((2, shift.shape[0]))
    for j in prange(shift.shape[0], nogil=True, num_threads=granted(n_threads), schedule="dynamic", chunksize=64):
        total = 0
        squares = 0
        for at in range(starts[j], starts[j + 1]):
            value = values[at] - shift[j]
            total = total + value
            squares = fma(value, value, squares) if fused else squares + value * value
        moments[0, j] = total
        moments[1, j] = squares
    return np.asarray(moments)


def scale_entries(
    const int64_t[::1] starts, const Real[::1] values, const double[::1] shift, const double[::1] weight,
    float[::1] out, int n_threads,
):
    """Out: `out`, which gets (value − shift) × weight in float32 for each variable's stored values."""
    cdef Py_ssize_t j
    cdef int64_t at
    for j in prange(shift.shape[0], nogil=True, num_threads=granted(n_threads), schedule="dynamic", chunksize=64):
        for at in range(starts[j], starts[j + 1]):
            out[at] = c.as_entry((values[at] - shift[j]) * weight[j])
