# Refinement: the one loop that walks, ascends, merges and polishes, for every way of storing Σ.

WALKING, ASCENDING, POLISHING, FINISHED = <int> c.WALKING, <int> c.ASCENDING, <int> c.POLISHING, <int> c.FINISHED


cdef class Source:
    """Where refinement gets Σ's entries: from `columns`, or else from the rows of `matrix`.

    Times `scale` they are at most about 1. Unless it `has_all_rows`, the caller must choose each round's working sets.
    """

    cdef c.Source view
    cdef bint has_all_rows
    cdef tuple inputs  # keeps alive what the view points to

    def __init__(self, Matrix matrix, Columns columns, double scale, bint has_all_rows):
        self.inputs, self.has_all_rows = (matrix, columns), has_all_rows
        self.view.matrix, self.view.scale = &matrix.view, scale
        self.view.columns = NULL if columns is None else &columns.view


cdef class Refinement(Scratch):
    """Climbs, and the plan for them: see `Climbs` and `Plan` in the package. Not for two callers at once.

    They go in rounds. In each, every climb that is still moving has a turn, which depends on no other climb. So the
    outcome depends neither on the threads nor on where `run` returns.
    """

    cdef c.Source source
    cdef c.Rounds rounds
    cdef c.Climber **climbers
    cdef int n_threads, n_climbers
    cdef bint has_all_rows
    cdef const c.Int16Copy *table
    cdef tuple inputs  # keeps alive what the structures point to
    # The climbs that move in this round. Those before `n_done` have had their turn, and others if they are marked.
    cdef int *moving
    cdef char *is_done
    cdef int n_moving, n_done
    # The working sets that the caller has chosen for the moving climbs from `first_set` to `n_ready`.
    cdef int[:, ::1] sets
    cdef const double[:, :, ::1] blocks
    cdef int first_set, n_ready

    def __init__(
        self, Source source, plan, climbs, const int[::1] included, bint nonnegative, Int16Copy table, int n_threads
    ):
        self.inputs, self.source, self.has_all_rows = (source, included, table), source.view, source.has_all_rows
        self.source.constraints = c.Constraints(&included[0], included.shape[0], nonnegative)
        self.table = NULL if table is None else &table.table
        c.rounds_init(&self.rounds, &self.arena, plan._asdict(), len(climbs.values))
        self.moving = <int *> self.take(self.rounds.before.count, sizeof(int))
        self.is_done = <char *> self.take(self.rounds.before.count, 1)
        self.climbers = <c.Climber **> self.take(n_threads, sizeof(c.Climber *))
        self.n_threads = n_threads
        self.load(climbs)
        if self.rounds.before.phase == c.WALKING and table is None:
            raise ValueError("walks need the 16-bit copy")
        self.begin_round()

    cdef int load(self, climbs) except -1:
        cdef c.Climbs *own = &self.rounds.before
        cdef const int[:, ::1] supports = climbs.supports
        cdef const double[:, ::1] vectors = climbs.vectors
        cdef const double[::1] values = climbs.values
        cdef const int[::1] is_moving = climbs.is_moving
        cdef size_t at, n_entries = <size_t> own.count * self.rounds.plan.k
        if not climbs.supports.shape == climbs.vectors.shape == (own.count or None, self.rounds.plan.k):
            raise ValueError("the climbs do not fit the plan")
        own.phase, own.n_rounds = climbs.phase, climbs.n_rounds
        memcpy(own.supports, &supports[0, 0], n_entries * sizeof(int))
        memcpy(own.vectors, &vectors[0, 0], n_entries * sizeof(double))
        for at in range(<size_t> own.count):
            own.standings[at] = c.Standing(values[at], is_moving[at])
        return 0

    def climbs(self):
        """The fields of `Climbs`, as they were at the end of the last round."""
        cdef c.Climbs *own = &self.rounds.before
        cdef size_t at, n = own.count, k = self.rounds.plan.k
        arrays = np.empty(n), np.empty((n, k), np.intc), np.empty((n, k)), np.empty(n, np.intc)
        cdef double[::1] values = arrays[0]
        cdef int[:, ::1] supports = arrays[1]
        cdef double[:, ::1] vectors = arrays[2]
        cdef int[::1] is_moving = arrays[3]
        memcpy(&supports[0, 0], own.supports, n * k * sizeof(int))
        memcpy(&vectors[0, 0], own.vectors, n * k * sizeof(double))
        for at in range(n):
            values[at], is_moving[at] = own.standings[at].value, own.standings[at].is_moving
        return <int> own.phase, own.n_rounds, *arrays

    cdef void begin_round(self) noexcept nogil:
        cdef int climb
        self.n_moving = self.n_done = self.first_set = 0
        for climb in range(self.rounds.before.count):
            if self.rounds.before.standings[climb].is_moving:
                self.moving[self.n_moving], self.is_done[self.n_moving] = climb, False
                self.n_moving += 1
        self.n_ready = self.n_moving if self.has_all_rows or self.rounds.before.phase == c.WALKING else 0

    cdef int team_for(self, int n_tasks) except -1:
        """How many climbers share so many tasks. Each is made when it is first needed."""
        cdef int team = max(1, min(self.n_threads, n_tasks))
        while self.n_climbers < team:
            self.climbers[self.n_climbers] = <c.Climber *> self.take(1, sizeof(c.Climber))
            c.climber_init(self.climbers[self.n_climbers], &self.arena, &self.source, &self.rounds, self.table)
            self.check()
            self.n_climbers += 1
        return team

    @property
    def needs_sets(self):
        """Whether `run` can do nothing until the caller has chosen working sets for the `next_directions`."""
        return self.n_done == self.n_ready < self.n_moving

    def next_directions(self, int most):
        """The supports and vectors of the next climbs that need a working set, up to so many."""
        cdef size_t at, n = min(most, self.n_moving - self.n_done), k = self.rounds.plan.k
        cdef int[:, ::1] supports = np.empty((n, k), np.intc)
        cdef double[:, ::1] vectors = np.empty((n, k))
        for at in range(n):
            memcpy(&supports[at, 0], self.rounds.before.supports + self.moving[self.n_done + at] * k, k * sizeof(int))
            memcpy(&vectors[at, 0], self.rounds.before.vectors + self.moving[self.n_done + at] * k, k * sizeof(double))
        return np.asarray(supports), np.asarray(vectors)

    def choose_sets(self, int count, const int[:, ::1] strongest=None):
        """Choose and return the working sets of so many of the `next_directions`.

        `strongest` has a set's size of variables for each: those with the largest entries of Σx, the largest first.
        Without it, the supports' rows must be held.
        """
        cdef int at, team = self.team_for(count), k = self.rounds.plan.k, size = self.rounds.plan.set_size
        cdef const c.Climbs *climbs = &self.rounds.before
        cdef size_t first
        cdef c.WorkingSet *own
        cdef bint by_rows = strongest is None
        if count > self.n_moving - self.n_done or not (by_rows or strongest.base.shape == (count, size)):
            raise ValueError("these do not fit the climbs that need working sets")
        self.sets, self.blocks = np.empty((count, size), np.intc), None
        for at in prange(count, nogil=True, num_threads=granted(team, self.n_threads), schedule="dynamic"):
            own, first = &self.climbers[seat(at, team)].set, <size_t> self.moving[self.n_done + at] * k
            if by_rows:
                c.choose_by_rows(own, climbs.supports + first, climbs.vectors + first, k, &self.sets[at, 0])
            else:
                c.choose_among(own, climbs.supports + first, k, &strongest[at, 0], &self.sets[at, 0])
        self.first_set, self.n_ready = self.n_done, self.n_done + count
        return np.asarray(self.sets)

    def give_blocks(self, const double[:, :, ::1] blocks):
        """Give Σ on each of the sets just chosen, if the source cannot."""
        if blocks.base.shape != (self.sets.shape[0], self.sets.shape[1], self.sets.shape[1]):
            raise ValueError("the blocks do not fit the working sets")
        self.blocks = blocks

    cdef void give_turn(self, c.Climber *climber, int at) noexcept nogil:
        cdef const int *variables = NULL
        cdef const double *block = NULL
        if not self.has_all_rows and self.rounds.before.phase != c.WALKING:
            variables = &self.sets[at - self.first_set, 0]
            if not self.source.columns:
                block = &self.blocks[at - self.first_set, 0, 0]
        c.take_turn(climber, self.moving[at], variables, block)
        self.is_done[at] = True

    def run(self, double seconds, int most_rounds):
        """Go on for about so long, to the end of so many rounds, or until it `needs_sets`.

        It takes at least one turn if it can. Returns how many rounds have ended.
        """
        cdef double deadline = c.clock_now() + seconds
        cdef int at, first, team, n_ended = 0
        self.team_for(self.rounds.before.count)  # No later round has more climbs than there are now.
        with nogil:
            while self.rounds.before.phase != c.FINISHED and n_ended < most_rounds:
                first, team = self.n_done, max(1, min(self.n_climbers, self.n_ready - self.n_done))
                for at in prange(self.n_ready - first, num_threads=granted(team, self.n_threads), schedule="dynamic"):
                    if not self.is_done[first + at] and (at == 0 or c.clock_now() < deadline):
                        self.give_turn(self.climbers[seat(at, team)], first + at)
                while self.n_done < self.n_ready and self.is_done[self.n_done]:
                    self.n_done += 1
                if self.n_done < self.n_moving:
                    break
                c.rounds_end(&self.rounds)
                self.begin_round()
                n_ended += 1
                if c.clock_now() >= deadline:
                    break
        return n_ended

    def counts(self):
        """Turns of each kind so far, and the moves of polishing."""
        cdef int64_t walks = 0, ascents = 0, polishes = 0, moves = 0
        cdef c.Climber *climber
        for climber in self.climbers[:self.n_climbers]:
            walks += climber.n_turns[<int> c.WALKING]
            ascents += climber.n_turns[<int> c.ASCENDING]
            polishes += climber.n_turns[<int> c.POLISHING]
            moves += climber.polisher.n_moves
        return {"walks": walks, "ascents": ascents, "polishes": polishes, "polishing_moves": moves}
