#include "complete.h"

#include <math.h>
#include <string.h>

void completer_init(Completer *completer, Arena *arena, Rule rule) {
    completer->rule = rule;
    completer->sum = TAKE(arena, rule.matrix->p, double);
    completer->score = TAKE(arena, rule.matrix->p, double);
    completer->best = TAKE(arena, rule.k, Scored);
    if (rule.criterion != LAMBDA1) return;
    completer->trial = TAKE(arena, rule.k, int);
    eigen_init(&completer->eigen, arena, rule.k);
    screen_init(&completer->screen, arena, rule.k);
}

double exact_sum(const Rule *rule, const int *entered, const int *signs, int n, int i) {
    double sum = 0;
    for (int a = 0; a < n; a++) {
        double entry = rule->matrix->row[entered[a]][i];
        sum += rule->criterion == L1 ? fabs(entry) : rule->criterion == SIGNED ? signs[a] * entry : entry;
    }
    return sum;
}

double exact_score(const Rule *rule, const int *entered, const int *signs, int n, int i) {
    double sum = exact_sum(rule, entered, signs, n, i), score;
    if (rule->criterion == L1) return sum;
    kernels->score(&score, &sum, rule->matrix->diagonal + i, 1, rule->criterion);
    return score;
}

/* Add variable j's row to the running sums. LAMBDA1 keeps sums of squares, for its bound. */
static void enter(Completer *completer, int j) {
    const Matrix *matrix = completer->rule.matrix;
    Criterion criterion = completer->rule.criterion;
    const double *row = matrix->row[j];
    double *sum = completer->sum, scale = matrix->scale;
    if (criterion == LAMBDA1)
        for (int i = 0; i < matrix->p; i++) sum[i] += (row[i] * scale) * (row[i] * scale);
    else
        kernels->add_row(sum, row, matrix->p, criterion == SIGNED && sum[j] < 0 ? -1 : 1, criterion);
}

/* λ₁ of the entered variables, and of `extra` with them unless it is −1. */
static double lambda1_with(Completer *completer, const int *entered, int n, int extra) {
    int *trial = completer->trial;
    memcpy(trial, entered, (size_t)n * sizeof *trial);
    if (extra >= 0) trial[n++] = extra;
    sort_variables(trial, n);
    matrix_block(completer->rule.matrix, trial, n, completer->eigen.block);
    return eigen_top(&completer->eigen, n, NULL);
}

/* Score each variable by an upper bound: λ₁([A b; bᵀ d]) ≤ λ₁([λ₁(A) ‖b‖; ‖b‖ d]), by Cauchy–Schwarz on bᵀx. */
static void bound_lambda1(Completer *completer, const int *entered, int n) {
    const Matrix *matrix = completer->rule.matrix;
    double scale = matrix->scale, entered_top = lambda1_with(completer, entered, n, -1) * scale;
    for (int i = 0; i < matrix->p; i++) {
        double own = matrix->diagonal[i] * scale, half_gap = (entered_top - own) / 2;
        completer->score[i] = (own + half_gap + sqrt(half_gap * half_gap + completer->sum[i])) / scale;
    }
}

/* `best` holds the highest bounds. Replace them by true values, then try the other variables that can still enter. */
static void choose_by_lambda1(Completer *completer, const int *entered, int n, Best *best) {
    const Matrix *matrix = completer->rule.matrix;
    int m = best->size, waiting[LANES], *trial = completer->trial;
    best->size = 0;
    for (int a = 0; a < m; a++) { /* the heap grows only over items that have been read */
        int i = best->item[a].variable;
        completer->score[i] = -INFINITY;
        best_offer(best, lambda1_with(completer, entered, n, i), i);
    }
    for (int i = 0; i < matrix->p; i++) {
        double bar = best->item[0].score;
        if (completer->score[i] >= bar - 2 * rounding_margin(n + 1, bar, matrix->magnitude)) {
            if (n >= SCREEN_MAX_K) {
                best_offer(best, lambda1_with(completer, entered, n, i), i);
                continue;
            }
            memcpy(trial, entered, (size_t)n * sizeof *trial);
            trial[n] = waiting[completer->screen.size] = i;
            screen_push(&completer->screen, matrix, trial, n + 1);
        }
        if (completer->screen.size == LANES || (i + 1 == matrix->p && completer->screen.size > 0))
            for (uint32_t passed = screen_run(&completer->screen, matrix, n + 1, bar); passed; passed &= passed - 1) {
                int j = waiting[lowest_bit(passed)];
                best_offer(best, lambda1_with(completer, entered, n, j), j);
            }
    }
}

/* Append the m best variables. */
static void choose(Completer *completer, int *entered, int n, int m) {
    const Matrix *matrix = completer->rule.matrix;
    Criterion criterion = completer->rule.criterion;
    Best best = {completer->best, 0, m};
    double *score = n > 0 && criterion == L1 ? completer->sum : completer->score; /* L1 needs no second array */
    if (n == 0) memcpy(score, matrix->diagonal, (size_t)matrix->p * sizeof(double));
    else if (criterion == LAMBDA1) bound_lambda1(completer, entered, n);
    else if (criterion != L1) kernels->score(score, completer->sum, matrix->diagonal, matrix->p, criterion);
    for (int a = 0; a < n; a++) score[entered[a]] = -INFINITY;
    best_offer_all(&best, score, matrix->p, &completer->guess);
    if (n > 0 && criterion == LAMBDA1) choose_by_lambda1(completer, entered, n, &best);
    for (int a = 0; a < m; a++) entered[n + a] = best.item[a].variable;
}

int complete(Completer *completer, int *entered, int n, double deadline) {
    const Rule *rule = &completer->rule;
    int summed = 0;
    memset(completer->sum, 0, (size_t)rule->matrix->p * sizeof(double));
    while (n < rule->k) {
        for (; summed < n; summed++) {
            if (!rule->matrix->row[entered[summed]]) return n;
            enter(completer, entered[summed]);
        }
        int m = rule->iterative ? 1 : rule->k - n;
        choose(completer, entered, n, m);
        n += m;
        if (n < rule->k && clock_now() > deadline) break;
    }
    return n;
}
