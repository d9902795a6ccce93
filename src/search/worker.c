#include "worker.h"

#include <string.h>

#include "seeds.h"

/* Beyond this the positions in a key leave too few bits of the score. */
enum { BULK_MAX_P = 1 << 18 };

void worker_init(Worker *worker, Arena *arena, const Plan *plan) {
    Rule rule = plan->rule;
    int kstar = plan->seeds.kstar, m = rule.k - kstar - plan->seeds.n_included;
    worker->plan = *plan;
    worker->seed = TAKE(arena, kstar, int);
    worker->support = TAKE(arena, (size_t)rule.k * INT16_TRACKS, int);
    worker->uses_bulk = rule.criterion == L1 && (!rule.iterative || m == 1) && kstar >= 2 && m >= 1 &&
                         rule.k <= SCREEN_MAX_K && rule.matrix->p <= BULK_MAX_P;
    evaluator_init(&worker->evaluator, arena, rule.matrix, plan->int8_copy, rule.k);
    worker->evaluator.envelope = plan->envelope;
    completer_init(&worker->completer, arena, rule);
    if (worker->uses_bulk) bulk_init(&worker->bulk, arena, &worker->completer, plan->seeds, plan->is_spare);
    if (plan->table) int16_init(&worker->int16_completer, arena, rule, plan->table);
}

/* Complete up to INT16_TRACKS seeds, whose last places run on from `lane`. Returns how many were done in time. */
static int run_seeds(Worker *worker, int lane, int count, double deadline) {
    const Plan *plan = &worker->plan;
    const Seeds *seeds = &plan->seeds;
    int kstar = seeds->kstar, n = kstar + seeds->n_included, k = plan->rule.k, sizes[INT16_TRACKS];
    for (int s = 0; s < count; s++) {
        int *support = worker->support + s * k;
        for (int a = 0; a < kstar - 1; a++) support[a] = seeds->order[worker->seed[a]];
        support[kstar - 1] = seeds->order[lane + s];
        for (int a = kstar; a < n; a++) support[a] = seeds->included[a - kstar];
        if (n < k) sort_variables(support, n);
        sizes[s] = n;
    }
    if (n < k && plan->table) int16_complete(&worker->int16_completer, worker->support, count, n, sizes);
    for (int s = 0; s < count; s++) {
        int *support = worker->support + s * k;
        if (sizes[s] < k && complete(&worker->completer, support, sizes[s], deadline) < k) return s;
        evaluator_submit(&worker->evaluator, support);
    }
    return count;
}

/* Run as many seeds as are cheap enough to go between two looks at the clock. */
static int run_some(Worker *worker, int64_t at_most, double deadline) {
    const Plan *plan = &worker->plan;
    int lane = worker->seed[plan->seeds.kstar - 1], is_cheap = plan->rule.k <= SCREEN_MAX_K;
    int count = (int)SMALLER(at_most, block_end(lane, plan->seeds.n_free) - lane);
    if (worker->uses_bulk)
        bulk_complete(&worker->bulk, worker->seed, count, &worker->evaluator);
    else if (plan->seeds.kstar + plan->seeds.n_included == plan->rule.k && is_cheap)
        for (int step = 0; step < count; step++) run_seeds(worker, lane + step, 1, deadline);
    else
        return run_seeds(worker, lane, plan->table && is_cheap ? SMALLER(count, INT16_TRACKS) : 1, deadline);
    return count;
}

int64_t worker_run(Worker *worker, const int *first, int64_t offset, int64_t count, double deadline) {
    int kstar = worker->plan.seeds.kstar, p = worker->plan.seeds.n_free;
    int64_t done = 0;
    if (worker->position < 0 || worker->position > offset) {
        memcpy(worker->seed, first, (size_t)kstar * sizeof *first);
        worker->position = 0;
    }
    while (done < count && clock_now() < deadline) {
        if (!seed_advance(worker->seed, kstar, p, offset + done - worker->position)) {
            worker->position = -1;
            break;
        }
        worker->position = offset + done;
        int finished = run_some(worker, count - done, deadline);
        if (!finished) break;
        done += finished;
    }
    evaluator_flush(&worker->evaluator);
    return done;
}
