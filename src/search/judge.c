#include "judge.h"

#include <math.h>
#include <string.h>

enum { OFFERED_INTS = 1 << 14 };

void judge_init(Judge *judge, Arena *arena, const Matrix *matrix, int k) {
    judge->matrix = matrix;
    judge->k = k;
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

void judge_flush(Judge *judge) {
    if (judge->screen.size == 0) return;
    uint32_t passed = screen_run(&judge->screen, judge->matrix, judge->k, judge->pool->threshold);
    for (; passed; passed &= passed - 1) {
        int *support = judge->queued + lowest_bit(passed) * judge->k;
        if (is_new(judge, support)) evaluate(judge, support);
    }
}

void judge_submit(Judge *judge) {
    int *support = judge_slot(judge);
    if (judge->k > SCREEN_MAX_K) {
        if (is_new(judge, support)) evaluate(judge, support);
        return;
    }
    screen_push(&judge->screen, judge->matrix, support, judge->k);
    if (judge->screen.size == LANES) judge_flush(judge);
}
