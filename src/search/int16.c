#include "int16.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A step is one unit of the copy. Scores stay within ±REACH plus half a step for each term. So with BARRED added
   they neither overflow nor come near a free variable's. Only AVG has negative scores, and so less room. */
enum { REACH = 31000, BARRED = INT16_MIN, AVG_REACH = 10000, AVG_BARRED = -22000 };

int16_t int16_barred(Criterion criterion) { return criterion == AVG ? AVG_BARRED : BARRED; }

void int16_copy_init(Int16Copy *table, const Rule *rule, double peak) {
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
        table->bonus[i] = i < matrix->p ? (int16_t)(weight * (matrix->diagonal[i] - least) * table->scale + 0.5)
                                        : int16_barred(rule->criterion);
}

void int16_copy_fill(Int16Copy *table, const Matrix *matrix, int i) {
    int16_t *row = table->rows + (size_t)i * padded(matrix->p);
    kernels->round_to_int16(row, matrix->row[i], matrix->p, table->scale);
    row[i] = 0;
}

INLINE int16_t rounded(float steps) { return (int16_t)((int32_t)(steps + 32768.5f) - 32768); }

void int16_copy_fill_from(Int16Copy *table, int p, const float *products, int n_rows, double scale, int first, int i) {
    int16_t *row = table->rows + (size_t)i * padded(p) + first;
    size_t own = (size_t)(i - first), width = (size_t)(p - first);
    float unit = (float)(table->scale / scale);
    for (size_t j = 0; j < SMALLER(own, (size_t)n_rows); j++) row[j] = rounded(products[j * width + own] * unit);
    if (own >= (size_t)n_rows) return;
    for (size_t j = own + 1; j < width; j++) row[j] = rounded(products[own * width + j] * unit);
}

Int16Sums int16_sums(Arena *arena, const Rule *rule) {
    int width = padded(rule->matrix->p);
    return (Int16Sums){.sum = TAKE(arena, width, int16_t), .bonus = TAKE(arena, width, int16_t),
                       .highs = TAKE(arena, width / 4, int16_t), .width = width, .criterion = rule->criterion};
}

void int16_init(Int16Completer *completer, Arena *arena, Rule rule, const Int16Copy *table) {
    int width = padded(rule.matrix->p);
    *completer = (Int16Completer){.rule = rule, .table = table};
    completer->zeros = TAKE(arena, width, int16_t);
    completer->close = TAKE(arena, width, int);
    for (Track *track = completer->tracks; track < completer->tracks + INT16_TRACKS; track++) {
        track->sums = int16_sums(arena, &rule);
        track->signs = TAKE(arena, rule.k, int);
        if (arena->failed) return;
        memcpy(track->sums.bonus, table->bonus, (size_t)width * sizeof(int16_t));
    }
}

/* The sign with which entered[n] enters. Its 16-bit sum is within n/2 steps of the true one. */
INLINE int entry_sign(const Rule *rule, const int *entered, const int *signs, int n, int sum) {
    if (rule->criterion != SIGNED || n == 0) return 1;
    if (2 * abs(sum) > n + 1) return 1 - 2 * (sum < 0);
    return exact_sum(rule, entered, signs, n, entered[n]) < 0 ? -1 : 1;
}

/* The best variable after n have entered, or −1 if settling would cost more than a float64 pass. */
static int best_variable(Int16Completer *completer, const Track *track, const int *entered, int n) {
    /* A score has n + 1 rounded terms, so two scores are off by at most n + 1 steps between them. */
    int *close = completer->close, count = kernels->int16_above(&track->sums, track->highest - n - 3, close);
    int winner = close[0];
    if (count == 1) return winner;
    completer->rescored++;
    if (count > 8 + track->sums.width / (4 * n)) return -1;
    for (int a = 0; a < n; a++)
        for (int at = 0; at < 2; at++) prefetch(completer->rule.matrix->row[entered[a]] + close[at]);
    double best = -INFINITY;
    for (int at = 0; at < count; at++) {
        double score = exact_score(&completer->rule, entered, track->signs, n, close[at]);
        if (score > best) best = score, winner = close[at];
    }
    return winner;
}

INLINE const int16_t *row_of(const Int16Completer *completer, int i) {
    return completer->table->rows + (size_t)i * completer->tracks->sums.width;
}

/* Add the row of entered[a] to the sums of a track whose seed has n variables. */
INLINE void enter(Int16Completer *completer, Track *track, const int *entered, int a, int n, const int16_t *coming) {
    const Rule *rule = &completer->rule;
    /* After one variable the sums equal its row, so they need not be written. That fails for L1, which sums sizes. */
    int is_copy = n > 1 && rule->criterion != L1, j = entered[a];
    const int16_t *before = a == 0 ? completer->zeros : track->sums.sum;
    if (a == 1 && is_copy) before = row_of(completer, entered[0]);
    track->signs[a] = entry_sign(rule, entered, track->signs, a, before[j]);
    track->sums.bonus[j] = int16_barred(rule->criterion);
    if (a > 0 || !is_copy)
        track->highest = kernels->int16_step(&track->sums, before, row_of(completer, j), track->signs[a], coming);
}

void int16_complete(Int16Completer *completer, int *entered, int n_seeds, int n, int *sizes) {
    int k = completer->rule.k;
    for (int s = 0; s < n_seeds; s++) sizes[s] = n;
    for (int a = 0; a < k - 1; a++) {
        for (int s = 0; s < n_seeds; s++) {
            if (a >= sizes[s]) continue;
            int next = s + 1 < n_seeds && a < sizes[s + 1] ? s + 1 : s;
            enter(completer, completer->tracks + s, entered + s * k, a, n, row_of(completer, entered[next * k + a]));
        }
        for (int s = 0; s < n_seeds; s++) {
            int best = a + 1 == sizes[s] ? best_variable(completer, completer->tracks + s, entered + s * k, a + 1) : -1;
            if (best >= 0) entered[s * k + sizes[s]++] = best;
        }
    }
    for (int s = 0; s < n_seeds; s++)
        for (const int *j = entered + s * k; j < entered + s * k + sizes[s]; j++)
            completer->tracks[s].sums.bonus[*j] = completer->table->bonus[*j];
}
