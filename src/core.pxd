# The C core, as Cython sees it. Each header documents its own functions.
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int8_t, int16_t, int64_t, uint8_t, uint64_t


cdef extern from "platform.h" nogil:
    const int OPENMP_VERSION
    const int64_t SOURCE_DIGEST
    ctypedef struct Lock:
        pass
    ctypedef struct Arena:
        int failed
    void lock_init(Lock *lock)
    void lock_destroy(Lock *lock)
    int team_size()
    int team_member()
    double clock_now()
    void *arena_take(Arena *arena, size_t count, size_t size)
    void arena_free(Arena *arena)


cdef extern from "threads.h" nogil:
    void threads_init()
    size_t threads_stack_bytes()
    int threads_startable(int wanted)
    int threads_are_lacking(int wanted)
    void threads_start(int wanted)
    int threads_for_loop(int wanted)
    int runtime_came_first()


cdef extern from "blas_limits.h" nogil:
    ctypedef struct BlasLimits:
        pass
    void blas_limits_bind(void *get, void *set)
    BlasLimits blas_limits_lower()
    void blas_limits_restore(const BlasLimits *usual)


cdef extern from "simd/kernels.h" nogil:
    ctypedef enum Criterion:
        L1, AVG, LAMBDA1, SIGNED
    ctypedef struct Kernels:
        const char *name
    const Kernels *kernels
    const Kernels *kernels_available(int position)
    int padded(int n)
    const int LANES, MOST_LANES


cdef extern from "matrix.h" nogil:
    const int SURVEY_ROWS
    ctypedef struct CMatrix "Matrix":
        int p
        const double **row
        const double *diagonal
        double magnitude
        double scale
    double unit_scale(double magnitude)
    double c_rounding_margin "rounding_margin"(int k, double t, double magnitude)
    void survey_strip(const double *square, ptrdiff_t p, ptrdiff_t first, double *magnitude, double *asymmetry)


cdef extern from "eigen.h" nogil:
    ctypedef struct Eigen:
        double *block
        int64_t calls
        int failed
    void lapack_bind(void *dsyevr, void *dpotrf)
    void float32_bind(void *spotrf, void *sgemm, void *ssyrk)
    void eigen_init(Eigen *eigen, Arena *arena, int k)
    double eigen_top(Eigen *eigen, int n, double *vector)


cdef extern from "lanczos.h" nogil:
    ctypedef struct Lanczos:
        pass
    void lanczos_init(Lanczos *lanczos, Arena *arena, int k)
    void lanczos_start(double *vector, const double *block, int n)
    double lanczos_top(Lanczos *lanczos, const double *block, int n, double tolerance, double *vector)


cdef extern from "search/profile.h" nogil:
    ctypedef struct Scored:
        pass
    double row_peak(const CMatrix *matrix, int i)
    double row_promise(const CMatrix *matrix, int i, int m, double *sizes, Scored *best)


cdef extern from "select.h" nogil:
    void select_largest(uint64_t *entries, int size, int count)
    void sort_falling(uint64_t *entries, int size)


cdef extern from "search/pool.h" nogil:
    ctypedef struct CPool "Pool":
        int k, size, capacity
        double *values
        int *supports
        double threshold
        Lock lock
    void pool_offer(CPool *pool, double value, const int *support)


cdef extern from "search/seeds.h" nogil:
    const int C_SEED_BLOCK "SEED_BLOCK"
    ctypedef struct Seeds:
        const int *order
        const int *included
        int n_free, n_included, kstar


cdef extern from "search/worker.h" nogil:
    const int INT16_COPY_MAX_K, INT8_COPY_MAX_P, SCREEN_MAX_K
    ctypedef struct Rule:
        const CMatrix *matrix
        int k
        Criterion criterion
        int iterative
    ctypedef struct Completer:
        Eigen eigen
    ctypedef struct Int16Copy:
        int16_t *rows
        int16_t *bonus
    ctypedef struct Int16Completer:
        int64_t rescored
    ctypedef struct BulkCompleter:
        int64_t rescored
    ctypedef struct Int8Copy:
        int8_t *entries
        double *inverse
    ctypedef struct Evaluator:
        int64_t screened, enveloped
        Eigen eigen
    ctypedef struct Envelope:
        int rank
        const double *factors
        double tau
    ctypedef struct Plan:
        Envelope envelope
        Rule rule
        Seeds seeds
        const Int16Copy *table
        const Int8Copy *int8_copy
        const uint8_t *is_spare
    ctypedef struct Worker:
        int64_t position
        Completer completer
        Int16Completer int16_completer
        BulkCompleter bulk
        Evaluator evaluator
    void completer_init(Completer *completer, Arena *arena, Rule rule)
    int c_complete "complete"(Completer *completer, int *entered, int n, double deadline)
    void int16_copy_init(Int16Copy *table, const Rule *rule, double peak)
    void int16_copy_fill(Int16Copy *table, const CMatrix *matrix, int i)
    void int16_copy_fill_from(Int16Copy *table, int p, const float *products, int n_rows, double scale,
                              int first, int i)
    void int8_copy_init(Int8Copy *int8_copy, const CMatrix *matrix, const double *peaks)
    void int8_copy_fill(Int8Copy *int8_copy, const CMatrix *matrix, int i)
    void evaluator_use_pool(Evaluator *evaluator, CPool *pool)
    void worker_init(Worker *worker, Arena *arena, const Plan *plan)
    int64_t worker_run(Worker *worker, const int *first, int64_t offset, int64_t count, double deadline)


cdef extern from "search/twins.h" nogil:
    uint64_t twin_hash(const CMatrix *matrix, int i)
    int earlier_twin(const CMatrix *matrix, const uint64_t *hashes, int i)


cdef extern from "samples/slab.h" nogil:
    const int STRIP
    ctypedef struct Slab:
        const char *data
        ptrdiff_t row_step, column_step
        int n_rows, n_columns, is_single
    void slab_add_sums(const Slab *slab, int first, const double *shift, double *sums)
    void slab_add_squares(const Slab *slab, int first, const double *shift, int depth, double *sums)
    void slab_add_products(
        const Slab *slab, int first, const double *shift, const double *left, int n_left, double *total
    )
    void slab_transpose(
        const Slab *slab, int first, const double *shift, const double *weight, float *out, size_t stride
    )


cdef extern from "samples/sieve.h" nogil:
    const int TILE, SUM_RUN
    ctypedef struct CColumns "Columns":
        int n, p, width, rank
        const float *dense
        const int64_t *starts
        const int64_t *ends
        const int *samples
        const float *values
        const float *parts
        const float *slack
        const double *variances
    ctypedef struct Multiplier:
        pass
    ctypedef struct CPartners "Partners":
        int length, capacity
        uint64_t *entries
        int *sizes
        float *bars
        const float *offsets
        int by_sign
    ctypedef struct CSieve "Sieve":
        Eigen eigen
        int64_t n_grams
    ctypedef struct Heavy:
        int count
        const int *place
        const float *squares
        double rho
    float as_entry(double value)
    void columns_combine(const CColumns *columns, const int *variables, const double *weights, int count, float *vector)
    double columns_take_out(const CColumns *columns, int j, const double *direction, float *rows)
    void multiplier_init(Multiplier *multiplier, Arena *arena, const CColumns *columns, int most, int with_tiles)
    void multiply_tile(Multiplier *multiplier, const float *left, int n_left, const int *right, int n_right, float *out)
    void multiply_gram(Multiplier *multiplier, const int *variables, int count, float *scratch, double *out)
    float partner_key(uint64_t partner)
    int partner_variable(uint64_t partner)
    uint64_t *partners_finish(CPartners *partners, int list)
    int sieve_candidates(
        const CColumns *columns, CPartners *partners, int list, int seed, int k, int *out, uint64_t *hash
    )
    void sieve_init(CSieve *sieve, Arena *arena, const CColumns *columns, const double *row_squares, int most)
    double sieve_row_squares(const CColumns *columns, CPartners *partners, int list, int variable, int k)
    double sieve_estimate(CSieve *sieve, const int *variables, int count, int k, double t)
    int sieve_light_seed(
        const CColumns *columns, const Heavy *heavy, CPartners *partners, int list, int seed, int k, double t,
        int *places
    )


cdef extern from "proof/relax.h" nogil:
    double relax_one(double *b, const double *weights, int n, double rho, double *count)


cdef extern from "proof/discs.h" nogil:
    double partners_weighted_sum(CPartners *partners, int list, const double *weights, int count, uint64_t *terms)


cdef extern from "refine/climber.h" nogil:
    ctypedef enum ClimbPhase:
        WALKING, ASCENDING, POLISHING, FINISHED
    ctypedef struct Constraints:
        const int *included
        int n_included, nonnegative
    ctypedef struct Source:
        const CMatrix *matrix
        const CColumns *columns
        double scale
        Constraints constraints
    ctypedef struct ClimbPlan:
        int k, set_size, walk_moves, n_ascending, ascent_steps, ascent_rounds, least_kept, n_polished, polish_moves
        int polish_rounds, swap_tries, local_moves
        double polished_share
    ctypedef struct Standing:
        double value
        int is_moving
    ctypedef struct Climbs:
        ClimbPhase phase
        int n_rounds, count
        int *supports
        double *vectors
        Standing *standings
    ctypedef struct Rounds:
        ClimbPlan plan
        Climbs before
    ctypedef struct Orthant:
        pass
    ctypedef struct WorkingSet:
        pass
    ctypedef struct Polisher:
        int64_t n_moves
    ctypedef struct Climber:
        WorkingSet set
        Polisher polisher
        int64_t n_turns[3]
    void orthant_init(Orthant *orthant, Arena *arena, int k)
    double orthant_top(Orthant *orthant, const double *block, double *x)
    void choose_by_rows(WorkingSet *set, const int *support, const double *x, int k, int *variables)
    void choose_among(const WorkingSet *set, const int *support, int k, const int *strongest, int *variables)
    void rounds_init(Rounds *rounds, Arena *arena, ClimbPlan plan, int count)
    void rounds_end(Rounds *rounds)
    void climber_init(Climber *climber, Arena *arena, const Source *source, Rounds *rounds, const Int16Copy *table)
    void take_turn(Climber *climber, int climb, const int *variables, const double *block)


cdef extern from "components/lagrangian.h" nogil:
    ctypedef struct Frame:
        const double *block
        int side, m, nonnegative
        const int *starts
        const int *included
        const int *included_starts
    ctypedef struct CLagrangian "Lagrangian":
        pass
    void lagrangian_init(CLagrangian *lagrangian, Arena *arena, Frame frame)
    void lagrangian_run(
        CLagrangian *lagrangian, double *vectors, double *multipliers, const double *penalties, int n_rounds,
        int keeps_supports
    )
    double lagrangian_restore(CLagrangian *lagrangian, double *vectors)


cdef extern from "proof/team.h" nogil:
    const int ROW_BLOCK
    ctypedef enum Phase:
        IDLE, BOUNDING, WITNESS, GAVE_UP
    ctypedef struct Lists:
        int length
        int *columns
        double *entries
        double error
    ctypedef struct Claim:
        const CMatrix *matrix
        const Lists *lists
        int k, has_all_rows
    ctypedef struct Node:
        double cap
        int depth
        int *included
        int *left_at
    ctypedef struct Subtree:
        double cap
        int depth
        int *included
        char *is_free
    ctypedef struct Bound:
        double *weight
    ctypedef struct Prover:
        Node node
        Phase phase
        Bound bound
        char *is_given
        int n_witness, root_depth
        int64_t work, nodes
    ctypedef struct Team:
        Claim claim
        int n_provers, n_given, room
        Subtree *given
        Prover **provers
        int64_t next_pair
        Lock lock
    void lists_fill(Lists *lists, const CMatrix *matrix, int i, double *sizes, Scored *best, double *guess)
    int prover_needs(const Prover *prover, const int **variables)
    void team_init(Team *team, Arena *arena, int n_provers, int first_capacity, int capacity)
    void team_claim(Team *team, double bound)
    void team_begin(Team *team, double cap, const int *pairs, int64_t n_pairs, int may_branch)
    void team_share(Team *team)
    void team_run(Team *team, int member, int64_t work, double deadline)
    int team_is_done(const Team *team)
