#include "matrix.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "simd/kernels.h"

double unit_scale(double magnitude) {
    int exponent;
    frexp(magnitude, &exponent);
    return ldexp(1.0, -LARGER(exponent, -1020));
}

double rounding_margin(int k, double t, double magnitude) {
    return 8.0 * (k + 2.0) * (k + 2.0) * (DBL_EPSILON * LARGER(fabs(t), magnitude) + DBL_MIN);
}

enum { MIRRORED_UP_TO = 128 }; /* in a larger block, writing down a column costs more than reading twice */

void matrix_block(const Matrix *matrix, const int *variables, int n, double *block) {
    int is_by_rows = n > MIRRORED_UP_TO;
    for (int a = 0; is_by_rows && a < n; a++) is_by_rows = matrix->row[variables[a]] != NULL;
    for (ptrdiff_t a = 0; a < n; a++) {
        int i = variables[a];
        const double *row = matrix->row[i];
        if (is_by_rows) {
            gather_scaled(row, variables, n, 1.0, block + a * n);
            continue;
        }
        for (ptrdiff_t b = 0; b < a; b++)
            block[a * n + b] = block[b * n + a] = row ? row[variables[b]] : matrix->row[variables[b]][i];
        block[a * n + a] = matrix->diagonal[i];
    }
}

void matrix_multiply(const Matrix *matrix, const int *variables, const double *x, int n, double *image) {
    const double *rows[4];
    double factors[4];
    int n_waiting = 0;
    memset(image, 0, (size_t)matrix->p * sizeof *image);
    for (int a = 0; a < n; a++) {
        if (x[a] == 0) continue;
        rows[n_waiting] = matrix->row[variables[a]];
        factors[n_waiting++] = x[a] * matrix->scale;
        if (n_waiting < 4) continue;
        kernels->add_four_rows(image, rows, factors, matrix->p);
        n_waiting = 0;
    }
    for (int a = 0; a < n_waiting; a++) kernels->add_row(image, rows[a], matrix->p, factors[a], SIGNED);
}

enum { AHEAD = 8 }; /* rows */

/* Whether the strip is exactly symmetric. Each tile is transposed through the cache, so that both sides are read
   along their rows. */
static int is_mirrored(const double *square, ptrdiff_t p, ptrdiff_t first, ptrdiff_t height, double *magnitude) {
    double tile[SURVEY_ROWS][SURVEY_ROWS];
    for (ptrdiff_t left = first; left < p; left += SURVEY_ROWS) {
        ptrdiff_t width = SMALLER(SURVEY_ROWS, p - left);
        for (ptrdiff_t j = 0; j < width; j++) {
            const double *lower = square + (left + j) * p + first;
            if (left + j + AHEAD < p)
                for (ptrdiff_t i = 0; i < height; i += 8) prefetch(lower + AHEAD * p + i);
            for (ptrdiff_t i = 0; i < height; i++) tile[i][j] = lower[i];
        }
        for (ptrdiff_t i = 0; i < height; i++) {
            const double *upper = square + (first + i) * p + left;
            for (ptrdiff_t j = SURVEY_ROWS; j < SMALLER(2 * SURVEY_ROWS, p - left); j += 8) prefetch(upper + j);
            if (!kernels->are_equal(tile[i], upper, (int)width, magnitude)) return 0;
        }
    }
    return 1;
}

void survey_strip(const double *square, ptrdiff_t p, ptrdiff_t first, double *magnitude, double *asymmetry) {
    ptrdiff_t end = SMALLER(first + SURVEY_ROWS, p);
    *magnitude = *asymmetry = 0;
    if (is_mirrored(square, p, first, end - first, magnitude)) return;
    for (ptrdiff_t j = first; j < p; j++)
        for (ptrdiff_t i = first; i < end; i++) {
            double upper = square[i * p + j], lower = square[j * p + i];
            if (isnan(upper) || isnan(lower)) {
                *magnitude = NAN;
                return;
            }
            *magnitude = LARGER(*magnitude, LARGER(fabs(upper), fabs(lower)));
            *asymmetry = LARGER(fabs(upper - lower), *asymmetry);
        }
}

/* Shell's sort, which for a few variables is an insertion sort. It is several times as fast as qsort. */
void sort_variables(int *variables, int n) {
    for (int gap = n > 32 ? n / 4 | 1 : 1; gap > 0; gap = gap > 5 ? gap * 2 / 5 | 1 : gap > 1)
        for (int a = gap; a < n; a++) {
            int moving = variables[a], at = a;
            for (; at >= gap && variables[at - gap] > moving; at -= gap) variables[at] = variables[at - gap];
            variables[at] = moving;
        }
}
