#include "coarse.h"

#include <math.h>
#include <string.h>

/* Scores stay within ±REACH plus half a step for each term, so that with BARRED added they neither overflow nor come
   near a free variable's. Only AVG has negative sums, and so half the room. */
enum { REACH = 31000, BARRED = INT16_MIN, AVG_REACH = 10000, AVG_BARRED = -22000 };

static int16_t barred(const Rule *rule) { return rule->criterion == AVG ? AVG_BARRED : BARRED; }

void coarse_table_init(CoarseTable *table, const Rule *rule, double peak) {
    const Matrix *matrix = rule->matrix;
    double least = INFINITY, most = -INFINITY, weight = rule->criterion == L1 ? 0 : 0.5; /* AVG's score is halved */
    for (int i = 0; i < matrix->p; i++) {
        least = SMALLER(least, matrix->diagonal[i]);
        most = LARGER(most, matrix->diagonal[i]);
    }
    /* A step must stay far above float64's own rounding of the scores, which decides ties. */
    double range = (rule->k - 1) * peak + weight * (most - least);
    range = LARGER(range, LARGER(1e-6 * matrix->magnitude, 1e-300));
    table->scale = (rule->criterion == AVG ? AVG_REACH : REACH) / range;
    for (int i = 0; i < padded(matrix->p); i++)
        table->bonus[i] =
            i < matrix->p ? (int16_t)(weight * (matrix->diagonal[i] - least) * table->scale + 0.5) : barred(rule);
}

void coarse_table_fill(CoarseTable *table, const Matrix *matrix, int i) {
    int16_t *row = table->rows + (size_t)i * padded(matrix->p);
    kernels->coarsen(row, matrix->row[i], matrix->p, table->scale);
    row[i] = 0;
}

void coarse_init(Coarse *coarse, Arena *arena, Rule rule, const CoarseTable *table) {
    int width = padded(rule.matrix->p);
    *coarse = (Coarse){.rule = rule, .table = table};
    coarse->zeros = TAKE(arena, width, int16_t);
    coarse->sum = TAKE(arena, width, int16_t);
    coarse->score = TAKE(arena, width + width / PADDING * 32, int16_t);
    coarse->bonus = TAKE(arena, width, int16_t);
    coarse->signs = TAKE(arena, rule.k, int);
    coarse->close = TAKE(arena, width, int);
    if (!arena->failed) memcpy(coarse->bonus, table->bonus, (size_t)width * sizeof(int16_t));
}

/* The sign with which entered[n] enters. Its 16-bit sum is within n/2 steps of the true one. */
static int entry_sign(const Coarse *coarse, const int *entered, int n) {
    if (coarse->rule.criterion != SIGNED || n == 0) return 1;
    int sum = coarse->sum[entered[n]];
    if (2 * sum > n + 1 || 2 * sum < -n - 1) return sum > 0 ? 1 : -1;
    return exact_sum(&coarse->rule, entered, coarse->signs, n, entered[n]) < 0 ? -1 : 1;
}

/* The best variable after n have entered, or −1 if settling would cost more than a float64 pass. */
static int best_variable(Coarse *coarse, const int *entered, int n, int highest) {
    int p = padded(coarse->rule.matrix->p);
    /* A score has n + 1 rounded terms, so two scores are off by at most n + 1 steps between them. */
    int count = kernels->coarse_above(coarse->score, p, highest - n - 3, coarse->close), winner = coarse->close[0];
    if (count == 1) return winner;
    coarse->rescored++;
    if (count > 8 + p / (4 * n)) return -1;
    double best = -INFINITY;
    for (int at = 0; at < count; at++) {
        double score = exact_score(&coarse->rule, entered, coarse->signs, n, coarse->close[at]);
        if (score > best) best = score, winner = coarse->close[at];
    }
    return winner;
}

int coarse_complete(Coarse *coarse, int *entered, int n) {
    const Rule *rule = &coarse->rule;
    int width = padded(rule->matrix->p);
    for (int a = 0; n < rule->k; a++) {
        int j = entered[a];
        coarse->signs[a] = entry_sign(coarse, entered, a);
        coarse->bonus[j] = barred(rule);
        int highest = kernels->coarse_step(coarse->sum, coarse->score, a ? coarse->sum : coarse->zeros,
                                           coarse->table->rows + (size_t)j * width, coarse->bonus, width,
                                           coarse->signs[a], rule->criterion);
        if (a + 1 < n) continue;
        int next = best_variable(coarse, entered, n, highest);
        if (next < 0) break;
        entered[n++] = next;
    }
    for (int a = 0; a < n; a++) coarse->bonus[entered[a]] = coarse->table->bonus[entered[a]];
    return n;
}
