# Working from the samples, in float32. Values here are in the columns' own units.

cimport cython
cimport sweep

cdef int SMALLEST_TILE = 48


cdef class Columns:
    """The variables as vectors over n samples, as samples/columns.h describes them.

    `arrays` holds the dense rows, or else the sparse starts, ends, samples, values and parts. `block` vectors at most
    can meet the variables at once.
    """

    cdef c.CColumns view
    cdef tuple inputs  # keeps alive what the view points to
    cdef readonly int block, width
    cdef sweep.Rounded rounded
    cdef Scratch rounded_memory  # None until `round_to_bytes`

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

    @staticmethod
    def byte_kernels():
        """The eight-bit kernels that go with the kernel in use, best first."""
        names = []
        while sweep.byte_kernels_available(len(names)) != NULL:
            names.append(sweep.byte_kernels_available(len(names)).name.decode())
        return tuple(names)

    def round_to_bytes(self, int n_threads, int byte_kernel=0):
        """Keep a copy of dense vectors in eight bits, unless there is one. `Partners.meet` then screens pairs with it.

        `byte_kernel` is a position in `byte_kernels`. The vectors must not change afterwards.
        """
        cdef Scratch memory = Scratch()
        cdef sweep.Rounded rounded
        cdef int j
        if not self.view.dense or sweep.byte_kernels_available(byte_kernel) == NULL:
            raise ValueError("the vectors are sparse, or there is no such kernel")
        if self.rounded_memory is not None:
            return
        sweep.rounded_init(&rounded, &memory.arena, &self.view, sweep.byte_kernels_available(byte_kernel))
        memory.check()
        for j in prange(self.view.p, nogil=True, num_threads=granted(n_threads), schedule="dynamic", chunksize=64):
            sweep.rounded_fill(&rounded, &self.view, j)
        with cython.critical_section(self):
            if self.rounded_memory is None:  # Another thread may have been quicker, and be using its copy.
                self.rounded = rounded
                self.rounded_memory = memory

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
    cdef sweep.Left left
    cdef sweep.Meeter *meeters
    cdef sweep.BySample by_sample
    cdef int8_t *panels
    cdef int n_lists, n_threads, n_ready
    cdef Columns columns
    cdef tuple inputs  # keeps alive what `left` points to
    cdef const float[::1] offsets

    def __init__(
        self, Columns columns, int n_lists, int length, int n_threads, const float[::1] offsets=None,
        bint by_sign=False,
    ):
        self.columns, self.n_threads, self.offsets, self.lists.by_sign = columns, n_threads, offsets, by_sign
        if offsets is not None:
            self.lists.offsets = &offsets[0]
        self.n_lists, self.lists.length = n_lists, length
        sweep.partners_init(&self.lists, &self.arena, n_lists)
        self.meeters = <sweep.Meeter *> self.take(n_threads, sizeof(sweep.Meeter))

    @property
    def length(self):
        """Of a finished list."""
        return self.lists.length

    def clear(self):
        """Empty every list."""
        self.restart(0, self.n_lists, 0)

    def close(self, int first_list, int end):
        """Let these lists take nothing."""
        self.restart(first_list, end, np.inf)

    cdef void restart(self, int first_list, int end, float bar) noexcept:
        cdef int at
        for at in range(first_list, end):
            sweep.partners_restart(&self.lists, at, bar)

    cdef int begin_left(self, const int[::1] variables, int count, int first_list, int most) except -1:
        if count > most or first_list + count > self.n_lists:
            raise ValueError("there are too many vectors")
        memset(&self.left, 0, sizeof(self.left))
        self.inputs = (variables,)
        self.left.lists, self.left.first_list, self.left.count = &self.lists, first_list, count
        if variables is not None:
            self.left.variables = &variables[0]
        return 0

    def take_left(self, vectors, const int[::1] variables, int first_list, bint blas_keys=False):
        """Let these rows of `Columns.combine` be the ones that meet, with the lists from `first_list` on.

        If they are single variables, `variables` says which; otherwise it is None. `blas_keys` is quicker if many
        of the pairs enter a list, but the keys' last bits then depend on BLAS.
        """
        cdef const float[:, ::1] laid_out = vectors
        cdef int at, count = len(vectors), n_lanes = count
        self.begin_left(variables, count, first_list, self.columns.block)
        if not self.columns.view.dense:
            n_lanes = (count + c.LANES - 1) // c.LANES * c.LANES
            # A sample's lanes start a cache line, or half of their loads would cross one.
            lanes = np.zeros((self.columns.width + 1) * n_lanes, np.float32)
            lanes = lanes[-lanes.ctypes.data % 64 // 4:][:self.columns.width * n_lanes].reshape(-1, n_lanes)
            lanes[:, :count] = vectors.T
            laid_out = lanes
        self.inputs = laid_out, variables
        self.left.vectors, self.left.n_lanes = &laid_out[0, 0], n_lanes
        self.left.takes_blas_keys = blas_keys
        if variables is None or blas_keys or self.columns.rounded_memory is None:
            return
        if self.panels == NULL:
            self.panels = <int8_t *> self.take(sweep.rounded_panels_size(&self.columns.rounded), 1)
        self.left.rounded, self.left.panels = &self.columns.rounded, self.panels
        # Sixteen variables share each cache line of the panels.
        for at in prange(count, nogil=True, num_threads=granted(self.n_threads), schedule="static", chunksize=16):
            sweep.rounded_lay_out(self.left.rounded, variables[at], self.panels, at)

    def take_by_sample(self, const int[::1] variables, int first_list):
        """As `take_left`, for up to TILE sparse variables that share few samples. Returns whether they do."""
        cdef const c.CColumns *view = &self.columns.view
        cdef int at, count = variables.shape[0]
        cdef int64_t room = 1
        if view.dense:
            raise ValueError("the vectors are dense")
        self.begin_left(variables, count, first_list, c.TILE)
        for at in range(count):
            room += view.ends[variables[at]] - view.starts[variables[at]]
        cdef int64_t[::1] starts = np.zeros(view.n + <size_t> 2, np.int64)
        cdef uint8_t[::1] places = np.empty(room, np.uint8)
        cdef float[::1] values = np.empty(room, np.float32)
        cdef double[::1] parts = np.empty(view.rank * c.TILE)
        self.inputs = variables, starts, places, values, parts
        self.by_sample.starts, self.by_sample.places = &starts[0], &places[0]
        self.by_sample.values, self.by_sample.parts = &values[0], &parts[0]
        if sweep.by_sample_fill(&self.by_sample, view, &variables[0], count):
            self.left.by_sample = &self.by_sample
        return self.left.by_sample != NULL

    def take_zeros(self, const int[::1] variables, int first_list, const int[::1] right):
        """Offer `right` to the lists of these variables, whose rows of Σ are zero. There may be any number of them."""
        cdef int at, count = variables.shape[0]
        self.begin_left(variables, count, first_list, count)
        for at in prange(count, nogil=True, num_threads=granted(self.n_threads), schedule="static"):
            sweep.partners_offer_to_zero(&self.lists, first_list + at, variables[at], &right[0], right.shape[0])

    cdef int team_for(self, int n_tiles) except -1:
        cdef int team = max(1, min(self.n_threads, n_tiles))
        if self.left.vectors == NULL and self.left.by_sample == NULL:
            raise ValueError("there are no left vectors")
        while self.n_ready < team:
            sweep.meeter_init(
                self.meeters + self.n_ready, &self.arena, &self.lists, &self.columns.view, self.n_ready > 0
            )
            self.check()
            self.n_ready += 1
        return team

    def meet(self, const int[::1] right, int first_list=0, int n_listed=0):
        """Offer these variables to the left vectors' lists.

        The first `n_listed` of them have lists too, from `first_list` on, which are offered the left variables.
        """
        cdef int tile, at, row, n_right = right.shape[0], size = c.TILE
        # Smaller tiles share the work out more evenly. The bits of BLAS's products could depend on their size, but the
        # keys of two variables do not.
        if self.left.variables != NULL and self.n_threads > 1:
            size = min(c.TILE, SMALLEST_TILE * (1 + n_right // (4 * self.n_threads * SMALLEST_TILE)))
        cdef int n_tiles = (n_right + size - 1) // size, team = self.team_for(n_tiles)
        for at in range(1, team):
            sweep.meeter_borrow(self.meeters + at, &self.left)
        for tile in prange(n_tiles, nogil=True, num_threads=granted(team, self.n_threads), schedule="dynamic"):
            at = tile * size
            sweep.meeter_meet(
                self.meeters + seat(tile, team), &self.left, &right[at], min(size, n_right - at), first_list + at,
                min(n_listed, n_right) - at,
            )
        if team == 1:
            return
        for row in prange(self.left.count, nogil=True, num_threads=granted(self.n_threads), schedule="static"):
            for at in range(1, team):
                sweep.meeter_hand_in(self.meeters + at, &self.left, row)

    def guess_bars(self, const int[::1] right, int first_list, int rank):
        """Start these dense variables' lists at about their `rank`-th highest key among the left variables.

        That spares them most weak partners. `restart_short` finds those for which the guess was too high.
        """
        cdef int tile, at, n_right = right.shape[0], n_tiles = (n_right + c.TILE - 1) // c.TILE
        cdef int team = self.team_for(n_tiles)
        if not self.columns.view.dense or self.left.variables == NULL or rank < 1:
            raise ValueError("a guess needs dense left variables, and a rank from 1 up")
        for tile in prange(n_tiles, nogil=True, num_threads=granted(team, self.n_threads), schedule="dynamic"):
            at = tile * c.TILE
            sweep.meeter_guess_bars(
                self.meeters + seat(tile, team), &self.left, &right[at], min(c.TILE, n_right - at), first_list + at,
                rank,
            )

    def restart_short(self, int first, int end):
        """Empty the first and the last of these lists that a guess has left short, and those between. Returns which."""
        while first < end and not self.is_short(first):
            first += 1
        while first < end and not self.is_short(end - 1):
            end -= 1
        self.restart(first, end, 0)
        return slice(first, end)

    cdef bint is_short(self, int at) noexcept:
        return self.lists.sizes[at] < self.lists.length and self.lists.bars[at] > 0

    def counts(self):
        """The pairs that eight bits have decided on so far, and those of them that went on to float32."""
        cdef int at
        cdef int64_t screened = 0, passed = 0
        for at in range(self.n_ready):
            screened += self.meeters[at].n_screened
            passed += self.meeters[at].n_passed
        return {"pairs_in_bytes": screened, "pairs_past_bytes": passed}

    def products(self, const int[::1] right):
        """The left vectors' products with these variables, in float32."""
        cdef int tile, row, count, n_right = right.shape[0], n_tiles = (n_right + c.TILE - 1) // c.TILE
        cdef int team = self.team_for(n_tiles)
        cdef float[:, ::1] out = np.empty((self.left.count, n_right), np.float32)
        cdef sweep.Meeter *own
        if self.left.vectors == NULL:
            raise ValueError("the left vectors must come from take_left")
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

    def row_squares(self, const int[::1] variables, int first_list, int k):
        """For each variable, whose finished list is the next from `first_list`: its row's largest sum of k squares."""
        cdef int row
        cdef double[::1] squares = np.empty(variables.shape[0])
        for row in prange(variables.shape[0], nogil=True, num_threads=granted(self.n_threads), schedule="static"):
            squares[row] = c.sieve_row_squares(&self.columns.view, &self.lists, first_list + row, variables[row], k)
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
