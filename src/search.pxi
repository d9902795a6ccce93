# The enumeration of seeds, and the pool that it fills.


cdef class Pool(Scratch):
    """The best distinct supports offered so far, none of them below `threshold`."""

    cdef c.CPool pool

    def __cinit__(self):
        c.lock_init(&self.pool.lock)

    def __dealloc__(self):
        c.lock_destroy(&self.pool.lock)

    def __init__(self, int k, int capacity, double threshold=-np.inf):
        self.pool.k = k
        self.pool.capacity = capacity
        self.pool.threshold = threshold
        self.pool.values = <double *> self.take(capacity, sizeof(double))
        self.pool.supports = <int *> self.take(<size_t> capacity * k, sizeof(int))

    @property
    def threshold(self):
        """Nothing below this can enter."""
        return self.pool.threshold

    @property
    def capacity(self):
        """The most supports that it keeps."""
        return self.pool.capacity

    def offer(self, const double[::1] values, const int[:, ::1] supports):
        """Offer ascending supports with their λ₁."""
        cdef Py_ssize_t at
        if supports.shape[0] != values.shape[0] or supports.shape[1] != self.pool.k:
            raise ValueError("each value needs a support of k variables")
        for at in range(values.shape[0]):
            c.pool_offer(&self.pool, values[at], &supports[at, 0])

    def items(self, at_most=None):
        """Values and supports, best first."""
        cdef size_t n = self.pool.size if at_most is None else min(self.pool.size, at_most)
        cdef double[::1] values = np.empty(n)
        cdef int[:, ::1] supports = np.empty((n, self.pool.k), np.intc)
        if n:
            memcpy(&values[0], self.pool.values, n * sizeof(double))
            memcpy(&supports[0, 0], self.pool.supports, n * self.pool.k * sizeof(int))
        return np.asarray(values), np.asarray(supports)


cdef int[::1] variables_lacking(const int[::1] order, int p):
    cdef uint8_t[::1] is_there = bytearray(p)
    cdef int[::1] lacking = np.empty(p, np.intc)
    cdef int i, count = 0
    for i in range(order.shape[0]):
        is_there[order[i]] = True
    for i in range(p):
        lacking[count] = i
        count += not is_there[i]
    return lacking[:count]


cdef class Search(Scratch):
    """The enumeration, on a matrix that holds every row. Not for two callers at once.

    The variables that `order` lacks are included: they join every seed.
    """

    cdef c.Plan plan
    cdef c.Worker **workers
    cdef int n_threads, n_ready
    cdef Pool pool
    cdef tuple inputs  # keeps alive what the plan points to

    def __init__(
        self, Matrix matrix, int k, int kstar, criterion, bint iterative, const int[::1] order, Int16Copy table,
        Int8Copy int8_copy, int n_threads,
    ):
        cdef const int[::1] included = variables_lacking(order, matrix.view.p)
        if not 1 <= kstar <= k - included.shape[0] <= order.shape[0] == matrix.view.p - included.shape[0]:
            raise ValueError("the search needs 1 <= kstar <= k - included, k <= p, and an order without repeats")
        self.inputs = matrix, order, included, table, int8_copy
        self.plan.rule = make_rule(matrix, k, criterion, iterative)
        self.plan.seeds = c.Seeds(
            order=&order[0], included=&included[0], n_free=order.shape[0], n_included=included.shape[0], kstar=kstar
        )
        self.plan.table = NULL if table is None else &table.table
        self.plan.int8_copy = NULL if int8_copy is None else &int8_copy.int8_copy
        self.n_threads = n_threads
        self.workers = <c.Worker **> self.take(n_threads, sizeof(c.Worker *))

    def use_envelope(self, const double[:, ::1] factors, double tau):
        """Screen by τI + VVᵀ, which must lie above Σ × the matrix's scale. Call it before the first run."""
        if factors.shape[0] != self.plan.rule.matrix.p or factors.shape[1] > self.plan.rule.k:
            raise ValueError("the factors do not fit this search")
        self.inputs += (factors,)
        self.plan.envelope = c.Envelope(rank=factors.shape[1], factors=&factors[0, 0], tau=tau)

    def pass_over(self, const uint8_t[::1] is_spare):
        """Name variables that no completion can add. Call it before the first run."""
        if is_spare.shape[0] != self.plan.rule.matrix.p:
            raise ValueError("the mask does not fit this search")
        self.inputs += (is_spare,)
        self.plan.is_spare = &is_spare[0]

    cdef int prepare(self, Pool pool, int n_threads) except -1:
        cdef int thread, n_known = self.n_ready if pool is self.pool else 0
        while self.n_ready < n_threads:
            self.workers[self.n_ready] = <c.Worker *> self.take(1, sizeof(c.Worker))
            c.worker_init(self.workers[self.n_ready], &self.arena, &self.plan)
            self.check()
            self.n_ready += 1
        self.pool = pool
        for thread in range(self.n_ready):
            self.workers[thread].position = -1
            if thread >= n_known:
                c.evaluator_use_pool(&self.workers[thread].evaluator, &pool.pool)
        return 0

    def run(self, Pool pool, const int[::1] first, int64_t count, double seconds):
        """Complete `count` seeds from `first`. Returns how many in a row were finished in time.

        Out: `pool` is offered the completions.
        """
        # Many more chunks than threads even out their loads; a lone thread needs none.
        cdef int64_t size = count if self.n_threads == 1 else 1 + count // (32 * self.n_threads)
        cdef Py_ssize_t chunk, n_chunks = (count + size - 1) // size
        cdef int team = min(self.n_threads, n_chunks)
        cdef int64_t[::1] done = np.zeros(n_chunks, np.int64)
        if first.shape[0] != self.plan.seeds.kstar or pool.pool.k != self.plan.rule.k:
            raise ValueError("the seed or the pool does not fit this search")
        self.prepare(pool, team)
        cdef double deadline = c.clock_now() + seconds
        for chunk in prange(n_chunks, nogil=True, num_threads=granted(team, self.n_threads), schedule="dynamic"):
            done[chunk] = c.worker_run(
                self.workers[seat(chunk, team)], &first[0], chunk * size, min(size, count - chunk * size), deadline
            )
        self.check_lapack()
        chunk = 0
        while chunk < n_chunks - 1 and done[chunk] == size:
            chunk += 1
        return chunk * size + done[chunk]

    cdef int check_lapack(self) except -1:
        cdef c.Worker *worker
        for worker in self.workers[:self.n_ready]:
            checked_calls(&worker.evaluator.eigen)
            checked_calls(&worker.completer.eigen)
        return 0

    def take_counts(self):
        """Since the last call: LAPACK calls, float64 screens and rescorings, and what the envelope dismissed."""
        cdef int64_t calls = 0, rescored = 0, screened = 0, enveloped = 0
        cdef c.Worker *worker
        for worker in self.workers[:self.n_ready]:
            calls += worker.evaluator.eigen.calls + worker.completer.eigen.calls
            rescored += worker.bulk.rescored + worker.int16_completer.rescored
            screened += worker.evaluator.screened
            enveloped += worker.evaluator.enveloped
            worker.evaluator.eigen.calls = worker.completer.eigen.calls = worker.evaluator.screened = 0
            worker.bulk.rescored = worker.int16_completer.rescored = worker.evaluator.enveloped = 0
        return {"lapack_calls": calls, "float64_screens": screened, "rescorings": rescored, "enveloped": enveloped}


def complete(
    Matrix matrix, int[:, ::1] entered, int[::1] sizes, criterion, bint iterative, int n_threads, double seconds
):
    """Complete seeds, as far as the rows held and the time allow.

    In and out: each row of `entered`, which is extended past its `sizes` variables, and `sizes`.
    """
    cdef Scratch scratch = Scratch()
    cdef c.Rule rule = make_rule(matrix, entered.shape[1], criterion, iterative)
    cdef int at, n = entered.shape[0], team = max(1, min(n_threads, n))
    cdef c.Completer *completers = <c.Completer *> scratch.take(team, sizeof(c.Completer))
    cdef double deadline = c.clock_now() + seconds
    for at in range(team):
        c.completer_init(completers + at, &scratch.arena, rule)
    scratch.check()
    for at in prange(n, nogil=True, num_threads=granted(team, n_threads), schedule="dynamic"):
        sizes[at] = c.c_complete(completers + seat(at, team), &entered[at, 0], sizes[at], deadline)
    for at in range(team):
        checked_calls(&completers[at].eigen)
