#include "matrix.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

double unit_scale(double magnitude) {
    int exponent;
    frexp(magnitude, &exponent);
    return ldexp(1.0, -LARGER(exponent, -1020));
}

double rounding_margin(int k, double t, double magnitude) {
    return 8.0 * (k + 2.0) * (k + 2.0) * (DBL_EPSILON * LARGER(fabs(t), magnitude) + DBL_MIN);
}

void matrix_block(const Matrix *matrix, const int *variables, int n, double *block) {
    for (ptrdiff_t a = 0; a < n; a++) {
        int i = variables[a];
        const double *row = matrix->row[i];
        for (ptrdiff_t b = 0; b < a; b++)
            block[a * n + b] = block[b * n + a] = row ? row[variables[b]] : matrix->row[variables[b]][i];
        block[a * n + a] = matrix->diagonal[i];
    }
}

/* Without its sign, a float orders as its bits do, and NaN comes above infinity. */
INLINE uint64_t size_bits(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits << 1;
}

void survey_strip(const double *square, ptrdiff_t p, ptrdiff_t first, double *magnitude, double *asymmetry) {
    ptrdiff_t end = SMALLER(first + SURVEY_ROWS, p);
    uint64_t largest = 0;
    double apart = 0;
    for (ptrdiff_t j = first; j < p; j++)
        for (ptrdiff_t i = first; i < end; i++) {
            double upper = square[i * p + j], lower = square[j * p + i];
            largest = LARGER(largest, size_bits(lower));
            if (upper != lower) {
                largest = LARGER(largest, size_bits(upper));
                apart = LARGER(apart, fabs(upper - lower));
            }
        }
    largest >>= 1;
    memcpy(magnitude, &largest, sizeof largest);
    *asymmetry = apart;
}

static int ascending(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

void sort_variables(int *variables, int n) {
    if (n > 64) {
        qsort(variables, (size_t)n, sizeof *variables, ascending);
        return;
    }
    for (int a = 1; a < n; a++) {
        int moving = variables[a], at = a;
        for (; at > 0 && variables[at - 1] > moving; at--) variables[at] = variables[at - 1];
        variables[at] = moving;
    }
}
