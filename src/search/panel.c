#include "panel.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { GROUPS = SEED_BLOCK / LANES };

/* Every score starts from this. It keeps keys normal numbers, and dwarfs what float32 loses to underflow. */
#define LEAST_SCORE 1e-28f
/* The first floor tried, as a share of the last group's. Too high costs a second try; too low, a long shortlist. */
#define GUESS_SHARE 0.94f

void panel_init(Panel *panel, Arena *arena, Completer *completer, const int *order, int kstar) {
    Rule rule = completer->rule;
    int p = rule.matrix->p, depth = rule.k - kstar + 1;
    *panel = (Panel){.rule = rule, .order = order, .kstar = kstar, .start = -1, .guess = LEAST_SCORE};
    panel->completer = completer;
    panel->panel = TAKE(arena, (size_t)p * SEED_BLOCK, float);
    panel->peaks = TAKE(arena, (size_t)padded(p) * GROUPS, float);
    panel->upper = TAKE(arena, p, float);
    panel->base = TAKE(arena, padded(p), float);
    panel->summed = TAKE(arena, kstar, int);
    panel->variables = TAKE(arena, rule.k * LANES, int);
    panel->support = TAKE(arena, rule.k, int);
    panel->best = TAKE(arena, depth, Scored);
    panel->ranking = (Ranking){.base = panel->base, .p = p, .depth = depth};
    panel->ranking.shortlist = TAKE(arena, padded(p) + LANES, int);
    panel->ranking.keys = TAKE(arena, (size_t)(p + 1) * LANES, float);
    panel->ranking.top = TAKE(arena, depth * LANES, float);
    if (arena->failed) return;
    for (int i = p; i < padded(p); i++) panel->base[i] = NO_KEY;
    panel->summed[0] = -1;
}

static void load_block(Panel *panel, int start) {
    const Matrix *matrix = panel->rule.matrix;
    ptrdiff_t p = matrix->p;
    panel->start = start;
    for (int group = 0; group < GROUPS && start + group * LANES < p; group++) {
        float *entries = panel->panel + group * p * LANES, *peak = panel->peaks + group * padded(matrix->p);
        int *variable = panel->lanes + group * LANES;
        const double *row[LANES];
        for (int lane = 0; lane < LANES; lane++) { /* lanes past p repeat the last variable */
            variable[lane] = panel->order[SMALLER(start + group * LANES + lane, p - 1)];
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

static void load_prefix(Panel *panel, const int *prefix) {
    const Matrix *matrix = panel->rule.matrix;
    int p = matrix->p, n = panel->kstar - 1;
    size_t bytes = (size_t)(n - 1) * sizeof *prefix;
    if (panel->summed[0] < 0 || memcmp(panel->summed + 1, prefix + 1, bytes) != 0) {
        panel->summed[0] = 0;
        memcpy(panel->summed + 1, prefix + 1, bytes);
        for (int i = 0; i < p; i++) panel->upper[i] = LEAST_SCORE;
        for (int a = 1; a < n; a++)
            kernels->add_sizes(panel->upper, panel->upper, matrix->row[panel->order[prefix[a]]], p, matrix->scale);
    }
    kernels->add_sizes(panel->base, panel->upper, matrix->row[panel->order[prefix[0]]], p, matrix->scale);
    for (int a = 0; a < n; a++) {
        int i = panel->order[prefix[a]];
        panel->base[i] = NO_KEY;
        for (int lane = 0; lane < LANES; lane++) panel->variables[a * LANES + lane] = i;
    }
}

/* A score or key under this share of another belongs to a variable that is worse in float64 too. A score is a sum of
   kstar + 1 non-negative terms, so it is off by at most (kstar + 2) ε/2 of itself, and a key by `low` ε more. */
static float sure_share(const Panel *panel, uint32_t low) {
    return 1 - (2 * (float)low + (float)panel->kstar + 8) * FLT_EPSILON;
}

/* Rank until every variable left out is surely worse than the m-th, in the lanes from `first` to `end`. */
static uint32_t rank_group(Panel *panel, int first, int end) {
    const float *last = panel->ranking.top + (panel->ranking.depth - 2) * LANES;
    float floor = panel->guess * GUESS_SHARE;
    for (int attempt = 0;; attempt++) {
        uint32_t low = kernels->rank_lanes(&panel->ranking, floor);
        float lowest = FLT_MAX;
        for (int lane = first; lane < end; lane++) lowest = SMALLER(lowest, last[lane]);
        float needed = lowest * sure_share(panel, low);
        if (floor <= needed || floor == 0) {
            panel->guess = lowest;
            return low;
        }
        /* With fewer than m variables in some lane there is no better idea than to reach lower. */
        floor = attempt == 3 ? 0 : lowest > 0 ? needed * sure_share(panel, 2 * low) : floor * 0.75f;
    }
}

/* Complete the seed in `support` from the variables that come near the bar, scored in float64. Returns 0, and leaves
   the support alone, if they are so many that a vector pass over all variables is cheaper. */
static int complete_from_near(Panel *panel, int lane, float bar, int *support) {
    const Ranking *ranking = &panel->ranking;
    int kstar = panel->kstar, allowed = 2 * ranking->depth + ranking->p / 32;
    Best best = {panel->best, 0, ranking->depth - 1};
    for (int q = 0; q < ranking->listed; q++) {
        int i = ranking->shortlist[q];
        if (ranking->base[i] + ranking->panel[(ptrdiff_t)i * LANES + lane] < bar) continue;
        if (allowed-- == 0) return 0;
        best_offer(&best, exact_score(&panel->rule, support, NULL, kstar, i), i);
    }
    for (int a = 0; a < best.size; a++) support[kstar + a] = best.item[a].variable;
    return 1;
}

/* Float32 cannot tell this lane's m-th variable from the next. */
static void settle(Panel *panel, int lane, float bar) {
    int kstar = panel->kstar, *support = panel->support;
    for (int a = 0; a < kstar; a++) support[a] = panel->variables[a * LANES + lane];
    sort_variables(support, kstar);
    if (!complete_from_near(panel, lane, bar, support)) complete(panel->completer, support, kstar, INFINITY);
    for (int a = kstar; a < panel->rule.k; a++) panel->variables[a * LANES + lane] = support[a];
    panel->rescored++;
}

static void complete_group(Panel *panel, int group, int first, int end, Judge *judge) {
    Ranking *ranking = &panel->ranking;
    int kstar = panel->kstar, m = ranking->depth - 1;
    ranking->panel = panel->panel + (ptrdiff_t)group * ranking->p * LANES;
    ranking->peak = panel->peaks + group * padded(ranking->p);
    uint32_t low = rank_group(panel, first, end);
    float share = sure_share(panel, low);
    const float *last = ranking->top + (m - 1) * LANES;
    memcpy(panel->variables + (kstar - 1) * LANES, panel->lanes + group * LANES, LANES * sizeof(int));
    uint32_t lanes = (1u << end) - (1u << first);
    uint32_t unsure = lanes & kernels->read_ranks(ranking, low, share, panel->variables + kstar * LANES);
    for (; unsure; unsure &= unsure - 1) settle(panel, lowest_bit(unsure), last[lowest_bit(unsure)] * share);
    judge_submit_lanes(judge, panel->variables, lanes);
}

void panel_complete(Panel *panel, const int *seed, int count, Judge *judge) {
    int place = seed[panel->kstar - 1];
    if (block_start(place) != panel->start) load_block(panel, block_start(place));
    load_prefix(panel, seed);
    for (int first = place - panel->start, end = first + count; first < end;) {
        int group = first / LANES, stop = SMALLER(end, (group + 1) * LANES);
        complete_group(panel, group, first - group * LANES, stop - group * LANES, judge);
        first = stop;
    }
}
