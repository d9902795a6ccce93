/* The whole enumeration with every fast path, and the swap, against the definitions in docs/background/search.md. */
#include "harness.h"
#include "search/profile.h"
#include "refine/polish.h"
#include "search/worker.h"

enum { POOL_CAPACITY = 6, MAX_K = 12 };

static Eigen eigen;

static double lambda1(const Matrix *matrix, const int *variables, int n) {
    int sorted[MAX_K];
    memcpy(sorted, variables, n * sizeof *sorted);
    sort_variables(sorted, n);
    matrix_block(matrix, sorted, n, eigen.block);
    return eigen_top(&eigen, n, NULL);
}

static int holds(const int *variables, int n, int i) {
    while (n > 0 && variables[n - 1] != i) n--;
    return n > 0;
}

static double signed_sum(const Matrix *matrix, const int *entered, const int *signs, int n, int i) {
    double sum = 0;
    for (int a = 0; a < n; a++) sum += signs[a] * matrix->row[entered[a]][i];
    return sum;
}

static double plain_score(const Rule *rule, int *entered, const int *signs, int n, int i) {
    const Matrix *matrix = rule->matrix;
    double sum = 0;
    if (rule->criterion == SIGNED) return fabs(signed_sum(matrix, entered, signs, n, i)) + matrix->diagonal[i] / 2;
    if (rule->criterion == AVG) return 2 * signed_sum(matrix, entered, signs, n, i) + matrix->diagonal[i];
    entered[n] = i;
    if (rule->criterion == LAMBDA1) return lambda1(matrix, entered, n + 1);
    for (int a = 0; a < n; a++) sum += fabs(matrix->row[entered[a]][i]);
    return sum;
}

static void plain_complete(const Rule *rule, int *entered, int kstar, double *score) {
    int signs[MAX_K], p = rule->matrix->p;
    for (int n = 0; n < rule->k; n++) {
        if (n == kstar || (n > kstar && rule->iterative))
            for (int i = 0; i < p; i++)
                score[i] = holds(entered, n, i) ? -INFINITY : plain_score(rule, entered, signs, n, i);
        if (n >= kstar) {
            entered[n] = 0;
            for (int i = 0; i < p; i++)
                if (score[i] > score[entered[n]]) entered[n] = i;
            score[entered[n]] = -INFINITY;
        }
        signs[n] = rule->criterion == SIGNED && signed_sum(rule->matrix, entered, signs, n, entered[n]) < 0 ? -1 : 1;
    }
}

static Pool *new_pool(int k) {
    Pool *pool = NEW(1, Pool);
    *pool = (Pool){.k = k, .capacity = POOL_CAPACITY, .values = NEW(POOL_CAPACITY, double),
                   .supports = NEW(POOL_CAPACITY * k, int), .threshold = -INFINITY};
    lock_init(&pool->lock);
    return pool;
}

/* Returns the number of seeds. */
static int plain_search(const Rule *rule, int kstar, Pool *pool) {
    int *seed = first_subset(kstar), support[MAX_K], n_seeds = 0;
    double *score = NEW(rule->matrix->p, double);
    do {
        memcpy(support, seed, kstar * sizeof *seed);
        plain_complete(rule, support, kstar, score);
        sort_variables(support, rule->k);
        pool_offer(pool, lambda1(rule->matrix, support, rule->k), support);
        n_seeds++;
    } while (next_subset(seed, kstar, rule->matrix->p));
    return n_seeds;
}

static Plan fastest_plan(Rule rule, int kstar) {
    const Matrix *matrix = rule.matrix;
    int p = matrix->p;
    double *peaks = NEW(p, double), peak = 0;
    Int8Copy *int8_copy = NEW(1, Int8Copy);
    Plan plan = {.rule = rule, .seeds = {.order = draw_order(p), .n_free = p, .kstar = kstar}, .int8_copy = int8_copy};
    for (int i = 0; i < p; i++) peak = fmax(peak, peaks[i] = row_peak(matrix, i));
    *int8_copy = (Int8Copy){.entries = NEW(p * (p + 1) / 2 + 3, int8_t), .inverse = NEW(p, double)};
    int8_copy_init(int8_copy, matrix, peaks);
    for (int i = 0; i < p; i++) int8_copy_fill(int8_copy, matrix, i);
    if (!rule.iterative || rule.criterion == LAMBDA1) return plan;

    Int16Copy *table = NEW(1, Int16Copy);
    *table = (Int16Copy){.rows = NEW(p * padded(p), int16_t), .bonus = NEW(padded(p), int16_t)};
    int16_copy_init(table, &rule, peak);
    for (int i = 0; i < p; i++) int16_copy_fill(table, matrix, i);
    plan.table = table;
    return plan;
}

static void check_search(Kind kind, int p, int k, int kstar, Criterion criterion, int iterative) {
    describe("kind %d, p = %d, k = %d, kstar = %d, criterion %d, iterative %d", kind, p, k, kstar, criterion, iterative);
    Plan plan = fastest_plan((Rule){draw_matrix(kind, p), k, criterion, iterative}, kstar);
    Pool *expected = new_pool(k), *found = new_pool(k);
    Worker *worker = NEW(1, Worker);
    int n_seeds = plain_search(&plan.rule, kstar, expected), *first = first_subset(kstar);
    worker_init(worker, &arena, &plan);
    evaluator_use_pool(&worker->evaluator, found);
    worker->position = -1;
    for (int done = 0, count; done < n_seeds; done += count) {
        count = 1 + draw_below(SMALLER(n_seeds - done, 200));
        CHECK(worker_run(worker, first, done, count, INFINITY) == count);
    }
    CHECK(found->size == expected->size);
    CHECK(memcmp(found->values, expected->values, found->size * sizeof(double)) == 0);
    CHECK(memcmp(found->supports, expected->supports, found->size * k * sizeof(int)) == 0);
}

void test_search(void) {
    eigen_init(&eigen, &arena, MAX_K);
    for (Kind kind = 0; kind < KINDS; kind++) {
        for (Criterion criterion = L1; criterion <= SIGNED; criterion++)
            for (int iterative = 0; iterative <= 1; iterative++) {
                check_search(kind, criterion == LAMBDA1 ? 19 : 131, 4, 1, criterion, iterative);
                check_search(kind, criterion == LAMBDA1 ? 9 : 17, 5, 2, criterion, iterative);
            }
        check_search(kind, 67, 4, 2, L1, 0); /* more than one block of seeds */
        check_search(kind, 15, 12, 2, L1, 0); /* more than one pass of the sift */
        check_search(kind, 13, 5, 3, L1, 0);
        check_search(kind, 11, 3, 3, L1, 0);
    }
}

/* Each move of polishing must raise λ₁ until they stop, and be the portable variant's move. */
void test_swap(void) {
    enum { K = 5, P = 37 };
    const Kernels *tested = kernels, *portable = kernels;
    int n_moves = 0;
    for (int position = 0; kernels_available(position); position++) portable = kernels_available(position);
    eigen_init(&eigen, &arena, MAX_K);
    for (int trial = 0; trial < 4 * KINDS; trial++) {
        const Matrix *matrix = draw_matrix(trial % KINDS, P);
        double *entries = NEW(P * P, double), *diagonal = NEW(P, double), x[K], twin_x[K];
        Matrix block = {P, NEW(P, const double *), diagonal, 1, 1};
        for (int i = 0; i < P; i++) {
            for (int j = 0; j < P; j++) entries[i * P + j] = matrix->row[i][j] * matrix->scale;
            block.row[i] = entries + i * P, diagonal[i] = entries[i * P + i];
        }
        Polisher polisher;
        polisher_init(&polisher, &arena, K, &block, (Constraints){0});
        int *support = draw_order(P), before[K], twin[K];
        describe("trial %d", trial);
        sort_variables(support, K);
        for (first_vector(&polisher, support, x);; n_moves++) {
            memcpy(before, support, sizeof before);
            memcpy(twin, support, sizeof twin);
            memcpy(twin_x, x, sizeof x);
            kernels = portable;
            polish(&polisher, twin, twin_x, 1, 3);
            kernels = tested;
            polish(&polisher, support, x, 1, 3);
            CHECK(memcmp(support, twin, sizeof twin) == 0);
            if (memcmp(support, before, sizeof before) == 0) break;
            CHECK(lambda1(&block, support, K) > lambda1(&block, before, K));
        }
    }
    CHECK(n_moves > 4 * KINDS);
}
