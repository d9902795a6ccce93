/* Awkward values and matrices, and subsets. */
#include "harness.h"

double draw_real(void) { return (draw_below(1 << 30) + 0.5) / (1 << 29) - 1 + draw_below(1 << 20) * 1e-16; }

static double draw_value(Kind kind) {
    if (kind == TIES) return draw_below(5) - 2;
    if (kind == DUPLICATES) return draw_below(40) / 7.0 - 3;
    if (kind == WILD_SCALES) return ldexp(draw_real(), draw_below(80) - 40);
    return kind == NEGATIVE ? -fabs(draw_real()) : draw_real();
}

double *draw_values(Kind kind, int n) {
    double *values = NEW(n, double);
    for (int i = 0; i < n; i++) values[i] = draw_value(kind);
    return values;
}

/* XᵀX of a few samples; or, for NEGATIVE, nearly equal negative correlations. */
static double *draw_square(Kind kind, int p) {
    enum { N = 12 };
    double *x = draw_values(kind == TIES ? TIES : NOISE, p * N), *square = NEW(p * p, double);
    for (int i = 0; i < p; i++) {
        int twin = draw_below(i + 1), exponent = draw_below(30) - 15;
        for (int s = 0; s < N; s++) {
            if (kind == DUPLICATES && i % 2) x[i * N + s] = x[twin * N + s];
            if (kind == WILD_SCALES) x[i * N + s] = ldexp(x[i * N + s], exponent);
        }
        for (int j = 0; j <= i; j++) {
            double sum = 0;
            for (int s = 0; s < N; s++) sum += x[i * N + s] * x[j * N + s];
            if (kind == NEGATIVE) sum = i == j ? 1 : (sum / 100 - 0.9) / p;
            square[i * p + j] = square[j * p + i] = sum;
        }
    }
    return square;
}

Matrix *draw_matrix(Kind kind, int p) {
    Matrix *matrix = NEW(1, Matrix);
    double *square = draw_square(kind, p), *diagonal = NEW(p, double);
    *matrix = (Matrix){.p = p, .row = NEW(p, const double *), .diagonal = diagonal};
    for (int i = 0; i < p; i++) {
        matrix->row[i] = square + i * p;
        diagonal[i] = square[i * p + i];
        matrix->magnitude = LARGER(matrix->magnitude, diagonal[i]);
    }
    matrix->scale = unit_scale(matrix->magnitude);
    return matrix;
}

int *draw_order(int n) {
    int *order = NEW(n, int);
    for (int i = 0; i < n; i++) {
        int place = draw_below(i + 1);
        order[i] = order[place];
        order[place] = i;
    }
    return order;
}

int *first_subset(int n) {
    int *subset = NEW(n, int);
    for (int a = 0; a < n; a++) subset[a] = a;
    return subset;
}

int next_subset(int *subset, int n, int p) {
    int a = n - 1;
    while (a >= 0 && subset[a] == p - n + a) a--;
    if (a < 0) return 0;
    for (subset[a++]++; a < n; a++) subset[a] = subset[a - 1] + 1;
    return 1;
}
