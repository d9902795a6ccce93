/* What a variable's row looks like off the diagonal: enough to scale the 16-bit copy, and to order the seeds. */
#ifndef SSPCA_PROFILE_H
#define SSPCA_PROFILE_H

#include <math.h>

#include "../matrix.h"
#include "../select.h"
#include "../simd/kernels.h"

/* The largest |Σ_ij| with j ≠ i. */
INLINE double row_peak(const Matrix *matrix, int i) {
    const double *row = matrix->row[i];
    double left = kernels->largest_size(row, i), right = kernels->largest_size(row + i + 1, matrix->p - i - 1);
    return LARGER(left, right);
}

/* A variable's promise: Σ_ii / 2 plus the norm of its m largest entries. Up to a constant, that is about λ₁ of i and
   its m strongest partners, if those are unrelated to each other. `sizes` has room for p, and `best` for m. */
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
