/* The core's view of Σ: a table of rows, of which only some may be in memory. */
#ifndef SSPCA_MATRIX_H
#define SSPCA_MATRIX_H

#include "platform.h"

typedef struct {
    int p;
    const double **row; /* row[i] is NULL while variable i's row is not in memory */
    const double *diagonal;
    double magnitude; /* no |Σ_ij| is larger, to rounding */
    double scale;     /* a power of two that brings `magnitude` near 1, so that squares neither overflow nor vanish */
} Matrix;

/* The power of two that brings `magnitude` into [0.5, 1), as far as float64 has one. */
double unit_scale(double magnitude);

/* How far apart rounding can put two routes to λ₁ of k variables, near the value t.
   Derived in docs/background/proof.md. */
double rounding_margin(int k, double t, double magnitude);

static inline void gather_scaled(const double *row, const int *columns, ptrdiff_t n, double scale, double *out) {
    for (ptrdiff_t b = 0; b < n; b++) out[b] = row[columns[b]] * scale;
}

/* Σ on `variables` as a full n × n block. The row of one variable may be absent. */
void matrix_block(const Matrix *matrix, const int *variables, int n, double *block);

/* image = scale Σx, for the vector x on n variables. Their rows must be in memory, except where x is zero. */
void matrix_multiply(const Matrix *matrix, const int *variables, const double *x, int n, double *image);

/* For rows `first` to `first + SURVEY_ROWS` of a square array, and the columns that mirror them: the largest
   magnitude (NaN or infinite if any entry is) and the largest |S_ij − S_ji|. */
enum { SURVEY_ROWS = 32 };
void survey_strip(const double *square, ptrdiff_t p, ptrdiff_t first, double *magnitude, double *asymmetry);

void sort_variables(int *variables, int n);

/* Never 0. */
INLINE uint64_t hash_variables(const int *variables, int n) {
    uint64_t hash = 1;
    for (int a = 0; a < n; a++) hash = (hash + (hash >> 32) + (uint64_t)variables[a]) * 0x9e3779b97f4a7c15u;
    return hash | 1;
}

#endif
