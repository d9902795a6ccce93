# The branch and bound.


cdef class Lists:
    """The largest entries of each row, for the proof. Fill every row before use."""

    cdef c.Lists lists
    cdef Matrix matrix
    cdef int[:, :, ::1] column_blocks
    cdef double[:, :, ::1] entry_blocks

    def __init__(self, Matrix matrix, int length):
        if length < 8 or length % 8:
            raise ValueError("the length must be a multiple of 8")
        shape = (matrix.view.p + c.ROW_BLOCK - 1) // c.ROW_BLOCK, length + 1, c.ROW_BLOCK
        self.matrix = matrix
        self.column_blocks = np.full(shape, matrix.view.p, np.intc)
        self.entry_blocks = np.zeros(shape)
        self.lists.length = length
        self.lists.columns = &self.column_blocks[0, 0, 0]
        self.lists.entries = &self.entry_blocks[0, 0, 0]

    @property
    def scale(self):
        """The power of two by which the entries here, and a proof's `cap`, are multiplied."""
        return self.matrix.view.scale

    def fill(self, int first, int end, int n_threads):
        """Fill the rows from `first` to `end`."""
        cdef Scratch scratch = Scratch()
        cdef size_t p = self.matrix.view.p, room = self.lists.length + 1
        cdef double *sizes = <double *> scratch.take((p + 8) * n_threads, sizeof(double))
        cdef c.Scored *best = <c.Scored *> scratch.take(room * n_threads, sizeof(c.Scored))
        cdef double *own
        cdef int i
        for i in prange(first, end, nogil=True, num_threads=granted(n_threads), schedule="static"):
            own = sizes + threadid() * (p + 8)
            c.lists_fill(&self.lists, &self.matrix.view, i, own, best + threadid() * room, own + p)

    def fill_from(self, const int[:, ::1] columns, const double[:, ::1] entries, int first, double error):
        """Fill the rows from `first` on with entries that are off by at most `error`, in the lists' scale.

        No entry that comes later in a row of Σ, or not at all, may exceed an earlier one by more than `error`.
        """
        cdef int i, place, width = min(columns.shape[1], self.lists.length + 1)
        if width <= self.lists.length and width < self.matrix.view.p - 1:
            raise ValueError("the rows are too short")
        self.lists.error = max(self.lists.error, error)
        for i in range(first, first + columns.shape[0]):
            for place in range(width):
                self.column_blocks[i // c.ROW_BLOCK, place, i % c.ROW_BLOCK] = columns[i - first, place]
                self.entry_blocks[i // c.ROW_BLOCK, place, i % c.ROW_BLOCK] = entries[i - first, place]

    def by_row(self):
        """Columns and entries, p × (length + 1), by falling size. Past a row's end are zeros in column p."""
        return self.unblocked(self.column_blocks), self.unblocked(self.entry_blocks)

    cdef unblocked(self, blocks):
        return np.asarray(blocks).transpose(0, 2, 1).reshape(-1, self.lists.length + 1)[:self.matrix.view.p]


cdef int_array(const int *values, int count):
    cdef int[::1] copy = np.empty(count, np.intc)
    if count:
        memcpy(&copy[0], values, count * sizeof(int))
    return np.asarray(copy)


cdef class Proof(Scratch):
    """A team of provers. The whole test takes up to `first_capacity` variables in the first, else `capacity`."""

    cdef c.Team team
    cdef Lists lists
    cdef const int[:, ::1] pairs

    def __cinit__(self):
        c.lock_init(&self.team.lock)

    def __dealloc__(self):
        c.lock_destroy(&self.team.lock)

    def __init__(self, Lists lists, int k, int n_threads, int first_capacity, int capacity, bint has_all_rows=True):
        if not 2 <= k <= lists.matrix.view.p:
            raise ValueError("a proof needs 2 <= k <= p")
        self.lists = lists
        self.team.claim.matrix = &lists.matrix.view
        self.team.claim.lists = &lists.lists
        self.team.claim.k = k
        self.team.claim.has_all_rows = has_all_rows
        c.team_init(&self.team, &self.arena, n_threads, first_capacity, capacity)
        self.check()

    def begin(self, double bound, double cap, const int[:, ::1] pairs, bint may_branch):
        """Set out to show that `bound` holds for supports whose heaviest pair is listed, or is no more than `cap`.

        With a negative `cap` it is for those pairs alone, and for what `add` gives. Pairs need all the rows.
        """
        if pairs.shape[0] and not self.team.claim.has_all_rows:
            raise ValueError("pairs need all the rows")
        self.pairs = pairs
        c.team_claim(&self.team, bound)
        c.team_begin(&self.team, cap, &pairs[0, 0] if pairs.shape[0] else NULL, pairs.shape[0], may_branch)

    def add(self, double cap, const int[::1] included, const int[::1] excluded):
        """Also prove a subtree of up to k included variables. Returns False if too many are waiting already."""
        cdef int at
        cdef c.Subtree *subtree = self.team.given + self.team.n_given
        if self.team.n_given == self.team.room:
            return False
        subtree.cap, subtree.depth = cap, included.shape[0]
        memset(subtree.is_free, 1, self.team.claim.matrix.p)
        for at in range(included.shape[0]):
            subtree.included[at] = included[at]
        for at in range(excluded.shape[0]):
            subtree.is_free[excluded[at]] = 0
        self.team.n_given += 1
        return True

    def open_subtrees(self):
        """All that is left to prove but the pairs not yet begun, as the arguments of `add`."""
        cdef c.Prover *prover
        cdef c.Subtree *given
        cdef int at, depth, p = self.team.claim.matrix.p
        found = []
        for at in range(self.team.n_given):
            given = self.team.given + at
            is_free = np.frombuffer(given.is_free[:p], np.int8)
            found.append((given.cap, int_array(given.included, given.depth), is_free == 0))
        for prover in self.team.provers[:self.team.n_provers]:
            if prover.phase == c.IDLE:
                continue
            left_at = int_array(prover.node.left_at, p)
            # Each included variable's other branch is still to come, unless it was given away. Last is the node itself.
            for depth in range(prover.root_depth, prover.node.depth + 1):
                if depth == prover.node.depth or not prover.is_given[depth]:
                    found.append((prover.node.cap, int_array(prover.node.included, depth), left_at <= depth))
        return [(cap, included, np.flatnonzero(is_out).astype(np.intc)) for cap, included, is_out in found]

    def needed_rows(self):
        """The variables whose rows the provers' next steps read, and by variable how likely each is to be read soon."""
        cdef c.Prover *prover
        cdef const int *variables = NULL
        cdef int i, count, p = self.team.claim.matrix.p
        cdef double[::1] likelihood = np.zeros(p)
        needed = [np.empty(0, np.intc)]
        for prover in self.team.provers[:self.team.n_provers]:
            count = c.prover_needs(prover, &variables)
            needed.append(int_array(variables, count))
            for i in range(p if prover.phase == c.BOUNDING else 0):
                likelihood[i] = max(likelihood[i], prover.bound.weight[i])
        return np.concatenate(needed), np.asarray(likelihood)

    def raise_bound(self, double bound):
        """Go on with a higher bound. What was closed stays closed."""
        c.team_claim(&self.team, bound)

    def run(self, int64_t work, double seconds):
        """Go on until each prover has done so much work, or the time is up."""
        cdef int member, n = self.team.n_provers
        cdef double deadline = c.clock_now() + seconds
        c.team_share(&self.team)
        for member in prange(n, nogil=True, num_threads=granted(n), schedule="static", chunksize=1):
            c.team_run(&self.team, member, work, deadline)

    def witnesses(self):
        """Sets of at most k variables that reach the bound, to rounding. Their provers wait for it to be raised."""
        cdef c.Prover *prover
        found = []
        for prover in self.team.provers[:self.team.n_provers]:
            if prover.phase == c.WITNESS:
                found.append([prover.node.included[at] for at in range(prover.n_witness)])
        return found

    @property
    def is_done(self):
        """Whether the bound is proved."""
        return c.team_is_done(&self.team) != 0

    @property
    def gave_up(self):
        """Whether the root is open, when branching is not allowed."""
        return self.team.provers[0].phase == c.GAVE_UP

    @property
    def pairs_begun(self):
        """How many of the listed pairs have been taken up."""
        return self.team.next_pair

    def counts(self):
        """Nodes and units of work so far."""
        cdef c.Prover *prover
        cdef int64_t nodes = 0, work = 0
        for prover in self.team.provers[:self.team.n_provers]:
            nodes += prover.nodes
            work += prover.work
        return nodes, work


def relax(double[:, ::1] vectors, const double[::1] weights, double rho):
    """For each vector b: the positive eigenvalue r of W^½ (b bᵀ − ρI) W^½, where W = diag(weights).

    Returns the sums of r and of −∂r/∂ρ. In and out: `vectors`, each of which becomes a multiple of (rI + ρW)⁻¹ b.
    """
    cdef Py_ssize_t j
    cdef double values = 0, counts = 0
    with nogil:
        for j in range(vectors.shape[0]):
            values += c.relax_one(&vectors[j, 0], &weights[0], vectors.shape[1], rho, &counts)
    return values, counts
