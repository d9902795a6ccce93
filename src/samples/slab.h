/* Reading a block of the user's dense data, where it lies. Each function takes up to STRIP columns from `first`. */
#ifndef SSPCA_SLAB_H
#define SSPCA_SLAB_H

#include "../platform.h"

enum { STRIP = 256 };

typedef struct {
    const char *data;
    ptrdiff_t row_step, column_step; /* in bytes */
    int n_rows, n_columns;
    int is_single; /* float32, or else float64 */
} Slab;

/* Add to `sums` the sum of each column less its shift, taken row by row. */
void slab_add_sums(const Slab *slab, int first, const double *shift, double *sums);

/* Add to `sums` the squares of the same, as one chain of multiply-adds for each `depth` rows. */
void slab_add_squares(const Slab *slab, int first, const double *shift, int depth, double *sums);

/* total[i][j] += left[row][i] × (x[row][j] − shift[j]), one row after another, with every product rounded. `left` has
   `n_left` numbers for each row, and `total` has a place for every column in each of its rows. */
void slab_add_products(const Slab *slab, int first, const double *shift, const double *left, int n_left, double *total);

/* Write (x − shift) × weight in float32, each column as a row of `out`. The weights bring the longest column near 1. */
void slab_transpose(const Slab *slab, int first, const double *shift, const double *weight, float *out, size_t stride);

#endif
