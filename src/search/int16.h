/* The fast path of iterative completion: scan a 16-bit copy of Σ, and settle only the near-ties in float64. */
#ifndef SSPCA_INT16_H
#define SSPCA_INT16_H

#include "complete.h"

enum { INT16_COPY_MAX_K = 256 }; /* beyond this the sums leave too few bits for each entry */

/* Shared by all threads. */
typedef struct {
    int16_t *rows;  /* p × padded p, with a zero diagonal */
    int16_t *bonus; /* padded: the variances' part of each score */
    double scale;
} Int16Copy;

/* `peak` is the largest |Σ_ij| off the diagonal. The caller provides the zeroed arrays, then fills every row. */
void int16_copy_init(Int16Copy *table, const Rule *rule, double peak);
void int16_copy_fill(Int16Copy *table, const Matrix *matrix, int i);
/* Row i's part of the same, where `products` holds Σ × scale for n_rows rows and all the columns, from `first` on.
   Only entries above the diagonal are read, so the copy is symmetric however they were rounded. */
void int16_copy_fill_from(Int16Copy *table, int p, const float *products, int n_rows, double scale, int first, int i);

/* Zeroed scratch for the sums of rows. They may wrap around while they hold k rows, but not with k − 1. */
Int16Sums int16_sums(Arena *arena, const Rule *rule);
/* The bonus that keeps a variable from being chosen. */
int16_t int16_barred(Criterion criterion);

enum { INT16_TRACKS = 4 }; /* seeds that take turns, so that one's next row arrives while another is scanned */

/* The completion of one of those seeds, in progress. */
typedef struct {
    Int16Sums sums;
    int *signs;
    int highest; /* score */
} Track;

/* One thread's scratch. */
typedef struct {
    Rule rule;
    const Int16Copy *table;
    Track tracks[INT16_TRACKS];
    int16_t *zeros;
    int *close;
    int64_t rescored;
} Int16Completer;

void int16_init(Int16Completer *completer, Arena *arena, Rule rule, const Int16Copy *table);

/* As `complete`, for up to INT16_TRACKS seeds of n ≥ 1 variables, k places apart in `entered`. `sizes` gets how many
   variables each has then: fewer than k where 16 bits cannot tell the variables apart. */
void int16_complete(Int16Completer *completer, int *entered, int n_seeds, int n, int *sizes);

#endif
