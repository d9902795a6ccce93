# Working from the samples, in float32. Values here are in the columns' own units.


cdef class Columns:
    """The variables as vectors over n samples, as samples/columns.h describes them.

    `arrays` holds the dense rows, or else the sparse starts, ends, samples, values and parts. `block` vectors at most
    can meet the variables at once.
    """

    cdef c.CColumns view
    cdef tuple inputs  # keeps alive what the view points to
    cdef readonly int block, width

    SUM_RUN = c.SUM_RUN
    LANES = c.LANES

    def __init__(self, int n, tuple arrays, const float[::1] slack, const double[::1] variances):
        cdef const float[:, ::1] rows
        cdef const int64_t[::1] starts, ends
        cdef const int[::1] samples
        cdef const float[::1] values
        self.inputs = arrays, slack, variances
        self.view.n, self.view.p = n, slack.shape[0]
        self.view.slack, self.view.variances = &slack[0], &variances[0]
        if len(arrays) == 1:
            rows = arrays[0]
            self.view.dense, self.view.width, self.block = &rows[0, 0], rows.shape[1], c.TILE
        else:
            starts, ends, samples, values, rows = arrays
            self.view.starts, self.view.ends, self.view.parts = &starts[0], &ends[0], &rows[0, 0]
            self.view.samples, self.view.values, self.view.rank = &samples[0], &values[0], rows.shape[1]
            self.view.width, self.block = n + self.view.rank, c.MOST_LANES
        self.width = self.view.width
        if rows.shape[0] != self.view.p or self.width < n or (self.view.dense and self.width % c.LANES):
            raise ValueError("the arrays do not fit each other")

    def combine(self, const int[:, ::1] variables, const double[:, ::1] weights, int n_threads):
        """For each row of variables, their weighted sum as a row of `width` floats."""
        cdef int at, n = variables.shape[0], team = max(1, min(n_threads, n))
        cdef float[:, ::1] vectors = np.empty((n, self.width), np.float32)
        for at in prange(n, nogil=True, num_threads=granted(team, n_threads), schedule="dynamic"):
            c.columns_combine(&self.view, &variables[at, 0], &weights[at, 0], variables.shape[1], &vectors[at, 0])
        return np.asarray(vectors)

    def take_out(self, const double[::1] direction, int first, int end, int n_threads):
        """These variables' parts along a unit direction. Out: dense rows lose that part, in place."""
        cdef int j
        cdef double[::1] parts = np.empty(end - first)
        for j in prange(first, end, nogil=True, num_threads=granted(n_threads), schedule="dynamic", chunksize=64):
            parts[j - first] = c.columns_take_out(&self.view, j, &direction[0], <float *> self.view.dense)
        return np.asarray(parts)


cdef class Partners(Scratch):
    """Lists of the `length` strongest partners, for up to `n_lists` vectors. Not for two callers at once."""

    cdef c.CPartners lists
    cdef c.Left left
    cdef c.Meeter *meeters
    cdef int n_threads, n_ready
    cdef Columns columns
    cdef tuple inputs  # keeps alive what `left` points to
    cdef uint64_t[::1] entries
    cdef int[::1] sizes
    cdef float[::1] bars
    cdef const float[::1] offsets

    def __init__(
        self, Columns columns, int n_lists, int length, int n_threads, const float[::1] offsets=None,
        bint by_sign=False,
    ):
        self.columns, self.n_threads, self.offsets, self.lists.by_sign = columns, n_threads, offsets, by_sign
        if offsets is not None:
            self.lists.offsets = &offsets[0]
        self.lists.length, self.lists.capacity = length, length + max(16, min(length, 64 + length // 4))
        self.entries = np.empty(<size_t> n_lists * self.lists.capacity, np.uint64)
        self.sizes, self.bars = np.zeros(n_lists, np.intc), np.zeros(n_lists, np.float32)
        self.lists.entries, self.lists.sizes, self.lists.bars = &self.entries[0], &self.sizes[0], &self.bars[0]
        self.meeters = <c.Meeter *> self.take(n_threads, sizeof(c.Meeter))

    def clear(self):
        """Empty every list."""
        self.sizes[:] = 0
        self.bars[:] = 0

    def close(self, int first_list, int end):
        """Let these lists take nothing."""
        self.bars[first_list:end] = np.inf

    def take_left(self, vectors, const int[::1] variables, int first_list):
        """Let these rows of `Columns.combine` be the ones that meet, with the lists from `first_list` on.

        If they are single variables, `variables` says which; otherwise it is None.
        """
        cdef const float[:, ::1] laid_out = vectors
        cdef int count = len(vectors), n_lanes = count
        if count > self.columns.block or first_list + count > self.sizes.shape[0]:
            raise ValueError("there are too many vectors")
        if not self.columns.view.dense:
            n_lanes = (count + c.LANES - 1) // c.LANES * c.LANES
            # A sample's lanes start a cache line, or half of their loads would cross one.
            lanes = np.zeros((self.columns.width + 1) * n_lanes, np.float32)
            lanes = lanes[-lanes.ctypes.data % 64 // 4:][:self.columns.width * n_lanes].reshape(-1, n_lanes)
            lanes[:, :count] = vectors.T
            laid_out = lanes
        self.inputs = laid_out, variables
        self.left.vectors, self.left.count, self.left.n_lanes = &laid_out[0, 0], count, n_lanes
        self.left.variables = NULL
        if variables is not None:
            self.left.variables = &variables[0]
        self.left.lists, self.left.first_list = &self.lists, first_list

    cdef int team_for(self, int n_tiles) except -1:
        cdef int team = max(1, min(self.n_threads, n_tiles))
        while self.n_ready < team:
            c.meeter_init(self.meeters + self.n_ready, &self.arena, &self.lists, &self.columns.view, self.n_ready > 0)
            self.check()
            self.n_ready += 1
        return team

    def meet(self, const int[::1] right, int first_list=0, int n_listed=0):
        """Offer these variables to the left vectors' lists.

        The first `n_listed` of them have lists too, from `first_list` on, which are offered the left variables.
        """
        cdef int tile, at, n_right = right.shape[0], n_tiles = (n_right + c.TILE - 1) // c.TILE
        cdef int team = self.team_for(n_tiles)
        for at in range(1, team):
            c.meeter_borrow(self.meeters + at, &self.left)
        for tile in prange(
            n_tiles, nogil=True, num_threads=granted(team, self.n_threads), schedule="static", chunksize=1
        ):
            at = tile * c.TILE
            c.meeter_meet(
                self.meeters + seat(tile, team), &self.left, &right[at], min(c.TILE, n_right - at), first_list + at,
                min(n_listed, n_right) - at,
            )
        for at in range(1, team):
            c.meeter_hand_in(self.meeters + at, &self.left)

    def products(self, const int[::1] right):
        """The left vectors' products with these variables, in float32."""
        cdef int tile, row, count, n_right = right.shape[0], n_tiles = (n_right + c.TILE - 1) // c.TILE
        cdef int team = self.team_for(n_tiles)
        cdef float[:, ::1] out = np.empty((self.left.count, n_right), np.float32)
        cdef c.Meeter *own
        for tile in prange(n_tiles, nogil=True, num_threads=granted(team, self.n_threads), schedule="dynamic"):
            own = self.meeters + seat(tile, team)
            count = min(c.TILE, n_right - tile * c.TILE)
            c.multiply_tile(
                &own.multiplier, self.left.vectors, self.left.n_lanes, &right[tile * c.TILE], count, own.tile
            )
            for row in range(self.left.count):
                memcpy(&out[row, tile * c.TILE], own.tile + row * c.TILE, count * sizeof(float))
        return np.asarray(out)

    def strongest(self):
        """The variables in the left vectors' lists, the strongest first. The lists must be full."""
        cdef int row, at
        cdef uint64_t *entries
        cdef int[:, ::1] variables = np.empty((self.left.count, self.lists.length), np.intc)
        for row in prange(self.left.count, nogil=True, num_threads=granted(self.n_threads), schedule="static"):
            entries = c.partners_finish(&self.lists, self.left.first_list + row)
            c.sort_falling(entries, self.lists.length)
            for at in range(self.lists.length):
                variables[row, at] = c.partner_variable(entries[at])
        return np.asarray(variables)

    def row_squares(self, int k):
        """For each left variable, which has met all the others: the largest sum of k squares in its row."""
        cdef int row
        cdef double[::1] squares = np.empty(self.left.count)
        for row in prange(self.left.count, nogil=True, num_threads=granted(self.n_threads), schedule="static"):
            squares[row] = c.sieve_row_squares(
                &self.columns.view, &self.lists, self.left.first_list + row, self.left.variables[row], k
            )
        return np.asarray(squares)

    def listed(self, int first_list, int end, int count):
        """The `count` strongest of each of these finished lists: their variables, and keys with the products' signs."""
        cdef int row, at
        cdef uint64_t *entries
        cdef int[:, ::1] variables = np.empty((end - first_list, count), np.intc)
        cdef double[:, ::1] keys = np.empty((end - first_list, count))
        if count > self.lists.length:
            raise ValueError("the lists are shorter")
        for row in prange(end - first_list, nogil=True, num_threads=granted(self.n_threads), schedule="static"):
            entries = c.partners_finish(&self.lists, first_list + row)
            c.select_largest(entries, self.lists.length, count)
            c.sort_falling(entries, count)
            for at in range(count):
                variables[row, at] = c.partner_variable(entries[at])
                keys[row, at] = -c.partner_key(entries[at]) if entries[at] & 1 else c.partner_key(entries[at])
        return np.asarray(variables), np.asarray(keys)

    def weighted_sums(self, int first_list, int end, const double[::1] weights, int count):
        """For each of these finished lists, a bound on the sum of the `count` largest |Σ_ij| w_j. No w_j is over 1."""
        cdef Scratch scratch = Scratch()
        cdef int row, room = self.lists.length
        cdef uint64_t *terms = <uint64_t *> scratch.take(self.n_threads * room, sizeof(uint64_t))
        cdef double[::1] sums = np.empty(end - first_list)
        for row in prange(end - first_list, nogil=True, num_threads=granted(self.n_threads), schedule="static"):
            sums[row] = c.partners_weighted_sum(
                &self.lists, first_list + row, &weights[0], count, terms + threadid() * room
            )
        return np.asarray(sums)

    def candidates(self, const int[::1] seeds, const int[::1] lists, int k):
        """For each seed and its list: itself and those that may be in its completion, their count, and a hash.

        The count is k where there is no doubt, and 0 where the list is too short to tell. Needs 2 ≤ k ≤ length + 1.
        """
        cdef int row, n = seeds.shape[0]
        cdef int[:, ::1] sets = np.zeros((n, self.lists.length + 1), np.intc)
        cdef int[::1] counts = np.empty(n, np.intc)
        cdef uint64_t[::1] hashes = np.zeros(n, np.uint64)
        for row in prange(n, nogil=True, num_threads=granted(self.n_threads), schedule="static"):
            counts[row] = c.sieve_candidates(
                &self.columns.view, &self.lists, lists[row], seeds[row], k, &sets[row, 0], &hashes[row]
            )
        return np.asarray(sets), np.asarray(counts), np.asarray(hashes)

    def may_reach(
        self, const int[::1] seeds, int first_list, const int[::1] places, const float[:, ::1] squares, double rho,
        int k, double t,
    ):
        """Which of these light seeds may complete to a value of t. Their lists hold heavy partners alone.

        samples/sieve.h describes the other arguments.
        """
        cdef Scratch scratch = Scratch()
        cdef c.Heavy table = c.Heavy(count=squares.shape[0], place=&places[0], squares=&squares[0, 0], rho=rho)
        cdef int row, room = self.lists.length, n = seeds.shape[0]
        cdef int *own = <int *> scratch.take(self.n_threads * room, sizeof(int))
        cdef int8_t[::1] may = np.empty(n, np.int8)
        for row in prange(n, nogil=True, num_threads=granted(self.n_threads), schedule="static"):
            may[row] = c.sieve_light_seed(
                &self.columns.view, &table, &self.lists, first_list + row, seeds[row], k, t, own + threadid() * room,
            )
        return np.asarray(may).view(bool)


cdef class Sieve(Scratch):
    """Tests sets of up to `most` variables against a value. Not for two callers at once.

    `row_squares` holds what is known of `Partners.row_squares`, and is infinite elsewhere. It may fall between calls.
    """

    cdef c.CSieve *sieves
    cdef int n_threads, n_ready, most
    cdef Columns columns
    cdef const double[::1] row_squares

    def __init__(self, Columns columns, const double[::1] row_squares, int most, int n_threads):
        self.columns, self.row_squares, self.most, self.n_threads = columns, row_squares, most, n_threads
        self.sieves = <c.CSieve *> self.take(n_threads, sizeof(c.CSieve))

    def estimates(self, const int[:, ::1] sets, const int[::1] counts, int k, double t):
        """−∞ where no k of a row's first `counts` variables reach t, and otherwise about their λ₁."""
        cdef int at, n = sets.shape[0], team = max(1, min(self.n_threads, n))
        cdef double[::1] estimates = np.empty(n)
        if sets.shape[1] > self.most:
            raise ValueError("the sets are too large")
        while self.n_ready < team:
            c.sieve_init(self.sieves + self.n_ready, &self.arena, &self.columns.view, &self.row_squares[0], self.most)
            self.check()
            self.n_ready += 1
        for at in prange(n, nogil=True, num_threads=granted(team, self.n_threads), schedule="dynamic"):
            estimates[at] = c.sieve_estimate(self.sieves + seat(at, team), &sets[at, 0], counts[at], k, t)
        return np.asarray(estimates)

    def counts(self):
        """Gram matrices and LAPACK calls so far."""
        cdef int at
        cdef int64_t grams = 0, calls = 0
        for at in range(self.n_ready):
            grams += self.sieves[at].n_grams
            calls += checked_calls(&self.sieves[at].eigen)
        return {"gram_matrices": grams, "lapack_calls": calls}
