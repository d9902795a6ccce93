#include "bound.h"

enum { MOST_ROUNDS = 12, STEP_WORK = 1 << 14 };
#define LEAST_WEIGHT 1e-30 /* of the largest; far from underflow */
#define DAMPING 0.1        /* without it the weights of two linked variables trade places for ever */
#define LOOSEST 1.5        /* where the lists leave a row's sum less certain than this, it is taken in full */

/* How many columns are read in full, where a row's sum has r terms. */
static int hot_count(int r) { return 2 * r + 10; }

void bound_init(Bound *bound, Arena *arena, const Node *node) {
    const Claim *claim = node->claim;
    const Matrix *matrix = claim->matrix;
    bound->cold = TAKE(arena, node->stride, double);
    bound->sums = TAKE(arena, node->stride, double);
    bound->ranked = TAKE(arena, hot_count(claim->k), Scored);
    bound->hot = TAKE(arena, hot_count(claim->k), int);
    bound->task = (RowSums){
        .rows = matrix->row,
        .scale = matrix->scale,
        .p = matrix->p,
        .factors = node->factors,
        .stride = node->stride,
        .norm = node->norm,
        .room = node->room,
        .cold = bound->cold,
        .list_columns = claim->lists->columns,
        .list_entries = claim->lists->entries,
        .list_length = claim->lists->length,
        .list_error = claim->lists->error,
        .levels = TAKE(arena, (size_t)claim->k * ROW_BLOCK, double),
    };
}

/* What one round would make of equal weights, if every row had r entries as large as its list's r-th. */
void bound_first_weights(const Node *node, double *weight) {
    const Lists *lists = node->claim->lists;
    int place = SMALLER(node->claim->k - node->depth, lists->length);
    double longest = 0;
    for (int a = 0; a < node->n_free; a++) longest = LARGER(longest, node->norm[node->free[a]]);
    for (int a = 0; a < node->n_free; a++) {
        int i = node->free[a];
        double entry = fabs(lists->entries[((size_t)(i / ROW_BLOCK) * (lists->length + 1) + place) * ROW_BLOCK + i % ROW_BLOCK]);
        weight[i] = (SMALLER(entry, node->cap) + 0.4 * node->norm[i] * longest) / node->room[i];
    }
}

/* Normalise the weights, and split the columns into hot and cold. */
static void start_round(Bound *bound, const Node *node) {
    RowSums *task = &bound->task;
    double *weight = bound->weight, *cold = bound->cold, heaviest = 0, cold_weight = 0, cold_reach = 0;
    int p = task->p;
    for (int a = 0; a < node->n_free; a++) heaviest = LARGER(heaviest, weight[node->free[a]]);
    double unit = heaviest > 1e-300 && heaviest < 1e300 ? 1 / heaviest : 0;
    for (int i = 0; i < p; i++) {
        double scaled = unit > 0 ? weight[i] * unit : 1;
        weight[i] = node->left_at[i] == FREE ? LARGER(scaled, LEAST_WEIGHT) : 0;
        cold[i] = weight[i];
    }
    Best hot = {bound->ranked, 0, SMALLER(hot_count(task->r), node->n_free)};
    best_offer_all(&hot, weight, p, &bound->guess);
    best_sort(&hot);
    for (int a = 0; a < hot.size; a++) cold[bound->hot[a] = hot.item[a].variable] = 0;
    for (int a = 0; a < node->n_free; a++) {
        int i = node->free[a];
        cold_weight = LARGER(cold_weight, cold[i]);
        cold_reach = LARGER(cold_reach, cold[i] * node->norm[i]);
    }
    task->cold_weight = cold_weight;
    task->cold_reach = cold_reach;
    bound->n_hot = hot.size;
    bound->row = 0;
}

void bound_start(Bound *bound, const Node *node, double *weight) {
    bound->task.r = node->claim->k - node->depth - 1;
    bound->task.depth = node->depth;
    bound->task.cap = node->cap;
    bound->task.weight = bound->weight = weight;
    bound->round = 0;
    bound->excess = INFINITY;
    start_round(bound, node);
}

/* Bound the sums of ROW_BLOCK rows, from `first`. Returns the cost, in terms that were looked at. */
static int64_t sum_block(Bound *bound, const Node *node, int first) {
    const RowSums *task = &bound->task;
    double seen[ROW_BLOCK], *sums = bound->sums + first;
    uint32_t wanted = 0, loose = 0;
    int64_t term = task->depth + task->r + 4, work = 0;
    for (int l = 0; l < ROW_BLOCK; l++) wanted |= (uint32_t)(bound->weight[first + l] > 0) << l;
    if (!wanted) return 1;
    if (node->n_free > bound->n_hot + 32 || !node->claim->has_all_rows) {
        kernels->row_sums(task, first, wanted, bound->hot, bound->n_hot, 1, seen, sums);
        work = (bound->n_hot + 32) * term;
        for (uint32_t left = wanted; left; left &= left - 1) {
            int l = lowest_bit(left), i = first + l;
            loose |= (uint32_t)(sums[l] > LOOSEST * seen[l] && sums[l] > node->room[i] * bound->weight[i]) << l;
        }
        /* Most nodes that stay open are left after two rounds, so the full sums would be wasted before that. */
        if (!loose || bound->round < 2 || !node->claim->has_all_rows) return work;
    }
    kernels->row_sums(task, first, wanted, node->free, node->n_free, 0, seen, sums);
    return work + node->n_free * term;
}

static Verdict finish_round(Bound *bound, const Node *node) {
    double *weight = bound->weight, worst = 0, total_sums = 0, total_allowed = 0;
    int closes = 1;
    for (int a = 0; a < node->n_free; a++) {
        int i = node->free[a];
        double allowed = node->room[i] * weight[i];
        closes &= bound->sums[i] <= allowed;
        worst = LARGER(worst, bound->sums[i] / allowed);
        total_sums += weight[i] * bound->sums[i];
        total_allowed += weight[i] * allowed;
    }
    /* sums_i ≤ (t − M_ii) w_i in every row is the inequality of bound.h. */
    if (closes) return CLOSED;

    /* The rest only guides the search. `typical` estimates what the worst ratio would settle to. */
    double typical = total_sums / total_allowed, excess = worst - 1;
    for (int a = 0; a < node->n_free; a++) {
        int i = node->free[a];
        weight[i] = bound->sums[i] / node->room[i] + DAMPING * typical * weight[i];
    }
    int round = ++bound->round;
    int is_hopeless = round == MOST_ROUNDS || (round >= 2 && typical > 1) || (round >= 3 && excess > 0.7 * bound->excess);
    bound->excess = excess;
    start_round(bound, node);
    return is_hopeless ? OPEN : UNFINISHED;
}

Verdict bound_step(Bound *bound, const Node *node, int64_t *work) {
    for (int64_t until = *work + STEP_WORK; bound->row < bound->task.p; bound->row += ROW_BLOCK) {
        if (*work >= until) return UNFINISHED;
        *work += sum_block(bound, node, bound->row);
    }
    *work += 4 * bound->task.p;
    return finish_round(bound, node);
}
