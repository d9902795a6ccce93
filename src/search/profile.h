/* What a variable's row looks like off the diagonal: enough to scale the 16-bit table, and to order the seeds. */
#ifndef SSPCA_PROFILE_H
#define SSPCA_PROFILE_H

#include <math.h>

#include "../matrix.h"
#include "../select.h"
#include "../simd/kernels.h"

INLINE double row_peak(const Matrix *matrix, int i) {
    const double *row = matrix->row[i];
    double left = kernels->largest_size(row, i), right = kernels->largest_size(row + i + 1, matrix->p - i - 1);
    return LARGER(left, right);
}

/* Σ_ii / 2 plus the norm of the m largest entries: to first order, λ₁ of the best star around i, less a constant.
   `sizes` has room for p, and `best` for m. */
INLINE double row_promise(const Matrix *matrix, int i, int m, double *sizes, Scored *best) {
    Best largest = {best, 0, m};
    double squares = 0, guess = 0.4 * row_peak(matrix, i) * matrix->scale;
    for (int j = 0; j < matrix->p; j++) sizes[j] = fabs(matrix->row[i][j]) * matrix->scale;
    sizes[i] = -INFINITY;
    best_offer_all(&largest, sizes, matrix->p, &guess);
    for (int a = 0; a < largest.size; a++) squares += best[a].score * best[a].score;
    return matrix->diagonal[i] * matrix->scale / 2 + sqrt(squares);
}

#endif
