/* The variables as float32 vectors a_j over the samples, whose products are Σ's entries in units of `scale`:

       |a_i · a_j − scale Σ_ij| ≤ slack_i slack_j,

   both for the exact product and as any function here computes it. docs/background/samples.md derives the slack.

   Dense vectors are rows of `dense`. A sparse one is its stored entries y_j with a few directions taken out, for
   centring and deflation: a_i · a_j = y_i · y_j − d_i · d_j, where d_j holds the parts of y_j along those directions.
   A combination of variables is `width` floats: the samples' entries, then for sparse data its d, then zeros. */
#ifndef SSPCA_COLUMNS_H
#define SSPCA_COLUMNS_H

#include <math.h>

#include "../platform.h"

enum {
    TILE = 256,     /* variables that one product takes on each side, at most */
    SUM_RUN = 1024  /* samples that one float32 sum runs over, at most */
};

typedef struct {
    int n, p, width;
    const float *dense; /* p × width, or NULL */
    const int64_t *starts, *ends;
    const int *samples; /* ascending in each variable */
    const float *values;
    const float *parts; /* p × rank */
    int rank;
    const float *slack;      /* 0 only where Σ's row is exactly zero */
    const double *variances; /* scale Σ_jj */
} Columns;

/* Entries this small count as zero, so that no product of two is subnormal and slow. The slack allows for it. */
INLINE float as_entry(double value) { return fabs(value) < 0x1p-60 ? 0.0f : (float)value; }

INLINE const float *columns_row(const Columns *columns, int j) { return columns->dense + (size_t)j * columns->width; }

/* vector = Σ_a weight_a a_{variables[a]} */
void columns_combine(const Columns *columns, const int *variables, const double *weights, int count, float *vector);

/* out[at] = a[at] · b[at], for up to TILE pairs of dense vectors, with the same bits in every kernel. */
void columns_dots(const Columns *columns, const float *const *a, const float *const *b, int count, float *out);

/* The products of these variables with one combination, for dense or sparse data. */
void columns_multiply(const Columns *columns, const float *vector, const int *variables, int count, double *out);

/* y_j · direction, in float64. From a dense vector that part is also taken out, in `rows`. */
double columns_take_out(const Columns *columns, int j, const double *direction, float *rows);

/* One thread's scratch for products of up to TILE × TILE, and for Gram matrices of up to `most` variables. */
typedef struct {
    const Columns *columns;
    float *gathered, *part, *lanes;
    double *totals;
    int64_t *cursors;
} Multiplier;

void multiplier_init(Multiplier *multiplier, Arena *arena, const Columns *columns, int most, int with_tiles);

/* out[l × TILE + b] = left_l · a_{right[b]}. Dense: `left` is n_left × width. Sparse: it is width × n_left, and
   n_left a multiple of LANES up to MOST_LANES. */
void multiply_tile(Multiplier *multiplier, const float *left, int n_left, const int *right, int n_right, float *out);

/* The same for sparse data, in the order that is quicker there: out[b × n_lanes + l]. */
void multiply_lanes(Multiplier *multiplier, const float *lanes, int n_lanes, const int *right, int n_right, float *out);

/* A symmetric matrix whose nonzero eigenvalues are those of the Gram matrix: that itself, or the n × n one if it is
   smaller. Writes its lower triangle, and returns its side. */
int multiply_small_side(Multiplier *multiplier, const int *variables, int count, float *out);

/* The whole Gram matrix. An entry's bits depend on its own two variables alone. `scratch` has count² floats. */
void multiply_gram(Multiplier *multiplier, const int *variables, int count, float *scratch, double *out);

#endif
