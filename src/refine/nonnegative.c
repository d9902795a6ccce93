#include "nonnegative.h"

#include <math.h>
#include <string.h>

#include "../simd/kernels.h"

#define ROUGH 1e-4 /* Residuals: a value is off by about the square. */
#define FINE 1e-13

enum { EVERY_START_UP_TO = 32, MOST_STARTS = 8 };

void orthant_init(Orthant *orthant, Arena *arena, int k) {
    orthant->k = k;
    orthant->active = TAKE(arena, k, int);
    orthant->is_covered = TAKE(arena, k, int);
    orthant->face = TAKE(arena, (size_t)k * k, double);
    orthant->packed = TAKE(arena, k, double);
    orthant->image = TAKE(arena, k, double);
    orthant->trial = TAKE(arena, k, double);
    orthant->trial_image = TAKE(arena, k, double);
    orthant->start = TAKE(arena, k, double);
    orthant->top = TAKE(arena, k, double);
    lanczos_init(&orthant->lanczos, arena, k);
}

/* Cut x's negative entries and normalise it; if none is left, take the variable of most variance. `image` is then
   Σx. Returns xᵀΣx. */
static double project(const double *block, size_t k, double *x, double *image) {
    double largest = 0, squares = 0, value = 0;
    size_t heaviest = 0;
    for (size_t a = 0; a < k; a++) {
        largest = LARGER(largest, x[a]);
        if (block[a * k + a] > block[heaviest * k + heaviest]) heaviest = a;
    }
    if (largest == 0) x[heaviest] = largest = 1;
    for (size_t a = 0; a < k; a++) x[a] = x[a] > 0 ? x[a] / largest : 0, squares += x[a] * x[a];
    memset(image, 0, k * sizeof *image);
    for (size_t a = 0; a < k; a++)
        if (x[a] > 0) kernels->add_row(image, block + a * k, (int)k, x[a] /= sqrt(squares), SIGNED);
    for (size_t a = 0; a < k; a++) value += x[a] * image[a];
    return value;
}

/* The top eigenvector of the n active variables, on x's side, in `packed` and spread out in `trial`. */
static void top_of_face(Orthant *orthant, const double *block, int n, double tolerance, const double *x) {
    const int *active = orthant->active;
    double *u = orthant->packed, side = 0;
    for (size_t a = 0; a < (size_t)n; a++) {
        const double *row = block + (size_t)active[a] * orthant->k;
        for (int b = 0; b < n; b++) orthant->face[a * n + b] = row[active[b]];
        u[a] = x[active[a]];
    }
    lanczos_top(&orthant->lanczos, orthant->face, n, tolerance, u);
    for (int a = 0; a < n; a++) side += u[a] * x[active[a]];
    memset(orthant->trial, 0, (size_t)orthant->k * sizeof *u);
    for (int a = 0; a < n; a++) orthant->trial[active[a]] = u[a] = side < 0 ? -u[a] : u[a];
}

/* The value rises all along x + t u, since u is the top eigenvector of a face that holds x. So go as far as the first
   variable that reaches zero, and drop it. Returns how many stay active. */
static int go_to_edge(Orthant *orthant, int n, double *x) {
    const double *u = orthant->packed;
    int *active = orthant->active, n_kept = 0;
    double t = INFINITY;
    for (int a = 0; a < n; a++)
        if (u[a] < 0) t = SMALLER(t, x[active[a]] / -u[a]);
    for (int a = 0; a < n; a++) {
        int i = active[a], is_dropped = u[a] < 0 && x[i] / -u[a] <= t;
        x[i] = is_dropped ? 0 : x[i] + t * u[a];
        if (!is_dropped) active[n_kept++] = i;
    }
    return n_kept;
}

double orthant_climb(Orthant *orthant, const double *block, double tolerance, double *x) {
    int k = orthant->k, n = 0, may_add = 1, is_stationary = 0;
    double value = project(block, k, x, orthant->image);
    for (int round = 0; round < 2 * k + 20; round++) {
        if (may_add) {
            int n_new = n = 0;
            for (int i = 0; i < k; i++) {
                int is_new = x[i] == 0 && orthant->image[i] > 8 * tolerance * fabs(value);
                if (x[i] > 0 || is_new) orthant->active[n++] = i, n_new += is_new;
            }
            if (is_stationary && !n_new) break;
        }
        top_of_face(orthant, block, n, tolerance, x);
        is_stationary = 1;
        for (int a = 0; a < n; a++) is_stationary &= orthant->packed[a] > -tolerance;
        double reached = project(block, k, orthant->trial, orthant->trial_image);
        if ((may_add = is_stationary || reached > value)) {
            memcpy(x, orthant->trial, (size_t)k * sizeof *x);
            memcpy(orthant->image, orthant->trial_image, (size_t)k * sizeof *x);
            value = reached;
        } else {
            n = go_to_edge(orthant, n, x);
            value = project(block, k, x, orthant->image);
        }
    }
    return value;
}

/* Climb from `start`, and keep the end in x if it is the best. */
static void try_start(Orthant *orthant, const double *block, double *x, double *best) {
    double value = orthant_climb(orthant, block, ROUGH, orthant->start);
    for (int a = 0; a < orthant->k; a++) orthant->is_covered[a] |= orthant->start[a] > 0;
    if (value <= *best) return;
    *best = value;
    memcpy(x, orthant->start, (size_t)orthant->k * sizeof *x);
}

double orthant_top(Orthant *orthant, const double *block, double *x) {
    int k = orthant->k, n_positive = 0, n_negative = 0;
    double *top = orthant->top, best = -INFINITY;
    lanczos_start(top, block, k);
    lanczos_top(&orthant->lanczos, block, k, FINE, top);
    for (int a = 0; a < k; a++) n_positive += top[a] > FINE, n_negative += top[a] < -FINE;
    if (!n_positive || !n_negative) {
        for (int a = 0; a < k; a++) x[a] = fabs(top[a]) > FINE ? fabs(top[a]) : 0;
        return orthant_climb(orthant, block, FINE, x);
    }
    memset(orthant->is_covered, 0, (size_t)k * sizeof(int));
    for (int sign = -1; sign <= 1; sign += 2) {
        for (int a = 0; a < k; a++) orthant->start[a] = sign * top[a];
        try_start(orthant, block, x, &best);
    }
    for (int a = 0, n_starts = 0; a < k; a++) {
        if (k > EVERY_START_UP_TO && (orthant->is_covered[a] || n_starts++ >= MOST_STARTS)) continue;
        memcpy(orthant->start, block + (size_t)a * k, (size_t)k * sizeof *x);
        try_start(orthant, block, x, &best);
    }
    return orthant_climb(orthant, block, FINE, x);
}
