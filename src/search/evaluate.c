#include "evaluate.h"

#include <math.h>
#include <string.h>

enum { OFFERED_INTS = 1 << 14 };

void evaluator_init(Evaluator *evaluator, Arena *arena, const Matrix *matrix, const Int8Copy *int8_copy, int k) {
    evaluator->matrix = matrix;
    evaluator->k = k;
    if (int8_copy && k <= SCREEN_MAX_K) int8_screen_init(&evaluator->int8_screen, arena, int8_copy, matrix, k);
    evaluator->waiting = TAKE(arena, (size_t)k * LANES, int);
    screen_init(&evaluator->screen, arena, k);
    eigen_init(&evaluator->eigen, arena, k);
    evaluator->queued = TAKE(arena, (size_t)LANES * k, int);
    evaluator->n_offered = LARGER(16, OFFERED_INTS / k);
    evaluator->offered = TAKE(arena, (size_t)evaluator->n_offered * k, int);
    evaluator->last_block = TAKE(arena, (size_t)k * k, double);
    evaluator->last_value = 0; /* right for the zero block that it starts with */
}

void evaluator_use_pool(Evaluator *evaluator, Pool *pool) {
    evaluator->pool = pool;
    for (size_t slot = 0; slot < (size_t)evaluator->n_offered; slot++) evaluator->offered[slot * evaluator->k] = -1;
}

/* Sort the support, and say whether it is new as far as the table remembers. */
static int is_new(Evaluator *evaluator, int *support) {
    size_t bytes = (size_t)evaluator->k * sizeof *support;
    sort_variables(support, evaluator->k);
    uint64_t hash = hash_variables(support, evaluator->k);
    int *slot = evaluator->offered + (size_t)((uint32_t)(hash >> 32) % (uint32_t)evaluator->n_offered) * evaluator->k;
    if (memcmp(slot, support, bytes) == 0) return 0;
    memcpy(slot, support, bytes);
    return 1;
}

static void evaluate(Evaluator *evaluator, const int *support) {
    int k = evaluator->k;
    size_t bytes = (size_t)k * k * sizeof(double);
    double threshold = evaluator->pool->threshold;
    int is_screened = k > SCREEN_MAX_K && isfinite(threshold);
    if (is_screened) threshold -= rounding_margin(k, threshold, evaluator->matrix->magnitude);
    if (is_screened && evaluator->envelope.rank &&
        envelope_below(&evaluator->envelope, &evaluator->eigen, support, k, threshold * evaluator->matrix->scale)) {
        evaluator->enveloped++;
        return;
    }
    if (is_screened && eigen_far_below(&evaluator->eigen, evaluator->matrix, support, k, threshold)) return;
    matrix_block(evaluator->matrix, support, k, evaluator->eigen.block);
    /* In a matrix of ties, such as the identity, no screen helps, but the blocks are all the same. */
    if (memcmp(evaluator->eigen.block, evaluator->last_block, bytes) != 0) {
        if (is_screened && eigen_below(&evaluator->eigen, k, threshold)) return;
        evaluator->last_value = eigen_top(&evaluator->eigen, k, NULL);
        memcpy(evaluator->last_block, evaluator->eigen.block, bytes);
    }
    pool_offer(evaluator->pool, evaluator->last_value, support);
}

static void run_screen(Evaluator *evaluator) {
    evaluator->screened += evaluator->screen.size;
    uint32_t passed = screen_run(&evaluator->screen, evaluator->matrix, evaluator->k, evaluator->pool->threshold);
    for (; passed; passed &= passed - 1) {
        int *support = evaluator->queued + lowest_bit(passed) * evaluator->k;
        if (is_new(evaluator, support)) evaluate(evaluator, support);
    }
}

/* Pass variables[0], variables[stride], ... on to the float64 screen. */
static void queue(Evaluator *evaluator, const int *variables, int stride) {
    int k = evaluator->k, *support = evaluator->queued + evaluator->screen.size * k;
    for (int a = 0; a < k; a++) support[a] = variables[a * stride];
    if (k > SCREEN_MAX_K) {
        if (is_new(evaluator, support)) evaluate(evaluator, support);
        return;
    }
    screen_push(&evaluator->screen, evaluator->matrix, support, k);
    if (evaluator->screen.size == LANES) run_screen(evaluator);
}

void evaluator_submit_lanes(Evaluator *evaluator, const int *variables, uint32_t lanes) {
    if (evaluator->int8_screen.copy)
        lanes &= int8_screen_run(&evaluator->int8_screen, variables, evaluator->pool->threshold);
    for (; lanes; lanes &= lanes - 1) queue(evaluator, variables + lowest_bit(lanes), LANES);
}

static void submit_waiting(Evaluator *evaluator) {
    evaluator_submit_lanes(evaluator, evaluator->waiting, (1u << evaluator->n_waiting) - 1);
    evaluator->n_waiting = 0;
}

void evaluator_submit(Evaluator *evaluator, const int *support) {
    if (!evaluator->int8_screen.copy) {
        queue(evaluator, support, 1);
        return;
    }
    for (int a = 0; a < evaluator->k; a++) evaluator->waiting[a * LANES + evaluator->n_waiting] = support[a];
    if (++evaluator->n_waiting == LANES) submit_waiting(evaluator);
}

void evaluator_flush(Evaluator *evaluator) {
    if (evaluator->n_waiting) submit_waiting(evaluator);
    if (evaluator->screen.size) run_screen(evaluator);
}
