#include "judge.h"

#include <math.h>
#include <string.h>

enum { OFFERED_INTS = 1 << 14 };

void judge_init(Judge *judge, Arena *arena, const Matrix *matrix, const Sketch *sketch, int k) {
    judge->matrix = matrix;
    judge->k = k;
    if (sketch && k <= SCREEN_MAX_K) sketch_screen_init(&judge->sketch, arena, sketch, matrix, k);
    judge->waiting = TAKE(arena, (size_t)k * LANES, int);
    screen_init(&judge->screen, arena, k);
    eigen_init(&judge->eigen, arena, k);
    judge->queued = TAKE(arena, (size_t)LANES * k, int);
    judge->n_offered = LARGER(16, OFFERED_INTS / k);
    judge->offered = TAKE(arena, (size_t)judge->n_offered * k, int);
    judge->last_block = TAKE(arena, (size_t)k * k, double);
    judge->last_value = 0; /* right for the zero block that it starts with */
}

void judge_use_pool(Judge *judge, Pool *pool) {
    judge->pool = pool;
    for (size_t slot = 0; slot < (size_t)judge->n_offered; slot++) judge->offered[slot * judge->k] = -1;
}

/* Sort the support, and say whether it is new as far as the table remembers. */
static int is_new(Judge *judge, int *support) {
    size_t bytes = (size_t)judge->k * sizeof *support;
    uint64_t hash = 0;
    sort_variables(support, judge->k);
    for (int a = 0; a < judge->k; a++) hash = (hash + (uint64_t)support[a]) * 0x9e3779b97f4a7c15u;
    int *slot = judge->offered + (size_t)((uint32_t)(hash >> 32) % (uint32_t)judge->n_offered) * judge->k;
    if (memcmp(slot, support, bytes) == 0) return 0;
    memcpy(slot, support, bytes);
    return 1;
}

static void evaluate(Judge *judge, const int *support) {
    int k = judge->k;
    size_t bytes = (size_t)k * k * sizeof(double);
    matrix_block(judge->matrix, support, k, judge->eigen.block);
    /* In a matrix of ties, such as the identity, no screen helps, but the blocks are all the same. */
    if (memcmp(judge->eigen.block, judge->last_block, bytes) != 0) {
        double threshold = judge->pool->threshold;
        if (k > SCREEN_MAX_K && isfinite(threshold) &&
            eigen_below(&judge->eigen, k, threshold - rounding_margin(k, threshold, judge->matrix->magnitude)))
            return;
        judge->last_value = eigen_top(&judge->eigen, k, NULL);
        memcpy(judge->last_block, judge->eigen.block, bytes);
    }
    pool_offer(judge->pool, judge->last_value, support);
}

static void run_screen(Judge *judge) {
    judge->screened += judge->screen.size;
    uint32_t passed = screen_run(&judge->screen, judge->matrix, judge->k, judge->pool->threshold);
    for (; passed; passed &= passed - 1) {
        int *support = judge->queued + lowest_bit(passed) * judge->k;
        if (is_new(judge, support)) evaluate(judge, support);
    }
}

/* Pass variables[0], variables[stride], ... on to the float64 screen. */
static void queue(Judge *judge, const int *variables, int stride) {
    int k = judge->k, *support = judge->queued + judge->screen.size * k;
    for (int a = 0; a < k; a++) support[a] = variables[a * stride];
    if (k > SCREEN_MAX_K) {
        if (is_new(judge, support)) evaluate(judge, support);
        return;
    }
    screen_push(&judge->screen, judge->matrix, support, k);
    if (judge->screen.size == LANES) run_screen(judge);
}

void judge_submit_lanes(Judge *judge, const int *variables, uint32_t lanes) {
    if (judge->sketch.sketch) lanes &= sketch_screen_run(&judge->sketch, variables, judge->pool->threshold);
    for (; lanes; lanes &= lanes - 1) queue(judge, variables + lowest_bit(lanes), LANES);
}

static void submit_waiting(Judge *judge) {
    judge_submit_lanes(judge, judge->waiting, (1u << judge->n_waiting) - 1);
    judge->n_waiting = 0;
}

void judge_submit(Judge *judge, const int *support) {
    if (!judge->sketch.sketch) {
        queue(judge, support, 1);
        return;
    }
    for (int a = 0; a < judge->k; a++) judge->waiting[a * LANES + judge->n_waiting] = support[a];
    if (++judge->n_waiting == LANES) submit_waiting(judge);
}

void judge_flush(Judge *judge) {
    if (judge->n_waiting) submit_waiting(judge);
    if (judge->screen.size) run_screen(judge);
}
