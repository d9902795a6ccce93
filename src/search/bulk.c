#include "bulk.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { GROUPS = SEED_BLOCK / LANES };

/* Every score starts from this. It keeps keys normal numbers, and dwarfs what float32 loses to underflow. */
#define LEAST_SCORE 1e-28f
/* The first floor tried, as a share of the last group's. Too high costs a second try; too low, a long shortlist. */
#define GUESS_SHARE 0.95f

void bulk_init(BulkCompleter *bulk, Arena *arena, Completer *completer, Seeds seeds, const uint8_t *is_spare) {
    Rule rule = completer->rule;
    int p = rule.matrix->p, kstar = seeds.kstar + seeds.n_included, depth = rule.k - kstar + 1;
    *bulk = (BulkCompleter){.rule = rule, .seeds = seeds, .kstar = kstar, .start = -1, .guess = LEAST_SCORE};
    bulk->completer = completer;
    bulk->is_spare = is_spare;
    bulk->lane_sizes = TAKE(arena, (size_t)p * SEED_BLOCK, float);
    bulk->peaks = TAKE(arena, (size_t)padded(p) * GROUPS, float);
    bulk->tail = TAKE(arena, p, float);
    bulk->base = TAKE(arena, padded(p), float);
    bulk->summed = TAKE(arena, kstar, int);
    bulk->variables = TAKE(arena, rule.k * LANES, int);
    bulk->support = TAKE(arena, rule.k, int);
    bulk->best = TAKE(arena, depth, Scored);
    bulk->ranking = (Ranking){.base = bulk->base, .p = p, .depth = depth};
    bulk->ranking.shortlist = TAKE(arena, padded(p) + LANES, int);
    bulk->ranking.keys = TAKE(arena, (size_t)(p + 3 + 2 * depth) * LANES, float);
    bulk->ranking.top = TAKE(arena, depth * LANES, float);
    if (arena->failed) return;
    for (int i = p; i < padded(p); i++) bulk->base[i] = NO_KEY;
    bulk->summed[0] = -1;
}

static void load_block(BulkCompleter *bulk, int start) {
    const Matrix *matrix = bulk->rule.matrix;
    ptrdiff_t p = matrix->p, n_free = bulk->seeds.n_free;
    bulk->start = start;
    for (int group = 0; group < GROUPS && start + group * LANES < n_free; group++) {
        float *entries = bulk->lane_sizes + group * p * LANES, *peak = bulk->peaks + group * padded(matrix->p);
        int *variable = bulk->lanes + group * LANES;
        const double *row[LANES];
        for (int lane = 0; lane < LANES; lane++) { /* lanes past the end repeat the last variable */
            variable[lane] = bulk->seeds.order[SMALLER(start + group * LANES + lane, n_free - 1)];
            row[lane] = matrix->row[variable[lane]];
        }
        for (ptrdiff_t i = 0; i < p; i++) {
            float highest = 0;
            for (int lane = 0; lane < LANES; lane++) {
                float size = i == variable[lane] ? NO_KEY : (float)(fabs(row[lane][i]) * matrix->scale);
                entries[i * LANES + lane] = size;
                highest = LARGER(highest, size);
            }
            peak[i] = highest;
        }
    }
}

static void load_prefix(BulkCompleter *bulk, const int *prefix) {
    const Matrix *matrix = bulk->rule.matrix;
    const Seeds *seeds = &bulk->seeds;
    int p = matrix->p, n = seeds->kstar - 1;
    size_t bytes = (size_t)(n - 1) * sizeof *prefix;
    if (bulk->summed[0] < 0 || memcmp(bulk->summed + 1, prefix + 1, bytes) != 0) {
        bulk->summed[0] = 0;
        memcpy(bulk->summed + 1, prefix + 1, bytes);
        for (int i = 0; i < p; i++) bulk->tail[i] = bulk->is_spare && bulk->is_spare[i] ? NO_KEY : LEAST_SCORE;
        for (int a = 1; a < n; a++)
            kernels->add_sizes(bulk->tail, bulk->tail, matrix->row[seeds->order[prefix[a]]], p, matrix->scale);
        for (int a = 0; a < seeds->n_included; a++)
            kernels->add_sizes(bulk->tail, bulk->tail, matrix->row[seeds->included[a]], p, matrix->scale);
    }
    kernels->add_sizes(bulk->base, bulk->tail, matrix->row[seeds->order[prefix[0]]], p, matrix->scale);
    for (int a = 0; a < bulk->kstar - 1; a++) {
        int i = a < n ? seeds->order[prefix[a]] : seeds->included[a - n];
        bulk->base[bulk->ranking.barred = i] = NO_KEY;
        for (int lane = 0; lane < LANES; lane++) bulk->variables[a * LANES + lane] = i;
    }
}

/* A score or key under this share of another belongs to a variable that is worse in float64 too. A score is a sum of
   kstar + 1 non-negative terms, so it is off by at most (kstar + 2) ε/2 of itself, and a key by `low` ε more. */
static float sure_share(const BulkCompleter *bulk, uint32_t low) {
    return 1 - (2 * (float)low + (float)bulk->kstar + 8) * FLT_EPSILON;
}

/* Rank until every variable left out is surely worse than the m-th, in the lanes from `first` to `end`. */
static uint32_t rank_group(BulkCompleter *bulk, int first, int end) {
    const float *last = bulk->ranking.top + (bulk->ranking.depth - 2) * LANES;
    float floor = bulk->guess * GUESS_SHARE;
    for (int attempt = 0;; attempt++) {
        uint32_t low = kernels->rank_lanes(&bulk->ranking, floor);
        float lowest = FLT_MAX;
        for (int lane = first; lane < end; lane++) lowest = SMALLER(lowest, last[lane]);
        float needed = lowest * sure_share(bulk, low);
        if (floor <= needed || floor == 0) {
            bulk->guess = lowest;
            return low;
        }
        /* With fewer than m variables in some lane there is no better idea than to reach lower. */
        floor = attempt == 3 ? 0 : lowest > 0 ? needed * sure_share(bulk, 2 * low) : floor * 0.75f;
    }
}

/* Complete the seed in `support` from the variables that come near the bar, scored in float64. Returns 0, and leaves
   the support alone, if they are so many that a vector pass over all variables is cheaper. */
static int complete_from_near(BulkCompleter *bulk, int lane, float bar, int *support) {
    const Ranking *ranking = &bulk->ranking;
    int kstar = bulk->kstar, allowed = 2 * ranking->depth + ranking->p / 32;
    Best best = {bulk->best, 0, ranking->depth - 1};
    for (int q = 0; q < ranking->listed; q++) {
        int i = ranking->shortlist[q];
        if (ranking->base[i] + ranking->lane_sizes[(ptrdiff_t)i * LANES + lane] < bar) continue;
        if (allowed-- == 0) return 0;
        best_offer(&best, exact_score(&bulk->rule, support, NULL, kstar, i), i);
    }
    for (int a = 0; a < best.size; a++) support[kstar + a] = best.item[a].variable;
    return 1;
}

/* Complete this lane's seed in float64, because float32 cannot tell its m-th variable from the next. */
static void complete_exactly(BulkCompleter *bulk, int lane, float bar) {
    int kstar = bulk->kstar, *support = bulk->support;
    for (int a = 0; a < kstar; a++) support[a] = bulk->variables[a * LANES + lane];
    sort_variables(support, kstar);
    if (!complete_from_near(bulk, lane, bar, support)) complete(bulk->completer, support, kstar, INFINITY);
    for (int a = kstar; a < bulk->rule.k; a++) bulk->variables[a * LANES + lane] = support[a];
    bulk->rescored++;
}

static void complete_group(BulkCompleter *bulk, int group, int first, int end, Evaluator *evaluator) {
    Ranking *ranking = &bulk->ranking;
    int kstar = bulk->kstar, m = ranking->depth - 1;
    ranking->lane_sizes = bulk->lane_sizes + (ptrdiff_t)group * ranking->p * LANES;
    ranking->peak = bulk->peaks + group * padded(ranking->p);
    uint32_t low = rank_group(bulk, first, end);
    float share = sure_share(bulk, low);
    const float *last = ranking->top + (m - 1) * LANES;
    memcpy(bulk->variables + (kstar - 1) * LANES, bulk->lanes + group * LANES, LANES * sizeof(int));
    uint32_t lanes = (1u << end) - (1u << first);
    uint32_t unsure = lanes & kernels->read_ranks(ranking, low, share, bulk->variables + kstar * LANES);
    for (; unsure; unsure &= unsure - 1) complete_exactly(bulk, lowest_bit(unsure), last[lowest_bit(unsure)] * share);
    evaluator_submit_lanes(evaluator, bulk->variables, lanes);
}

void bulk_complete(BulkCompleter *bulk, const int *seed, int count, Evaluator *evaluator) {
    int place = seed[bulk->seeds.kstar - 1];
    if (block_start(place) != bulk->start) load_block(bulk, block_start(place));
    load_prefix(bulk, seed);
    /* The next prefix differs in its first place, as a rule. */
    const double *coming = bulk->rule.matrix->row[bulk->seeds.order[seed[0] + 1]];
    int part = bulk->ranking.p / GROUPS;
    for (int first = place - bulk->start, end = first + count; first < end;) {
        int group = first / LANES, stop = SMALLER(end, (group + 1) * LANES);
        for (int i = group * part; i < (group + 1) * part; i += 8) prefetch(coming + i);
        complete_group(bulk, group, first - group * LANES, stop - group * LANES, evaluator);
        first = stop;
    }
}
