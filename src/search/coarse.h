/* The fast path of iterative completion: scan a 16-bit copy of Σ, and settle only the near-ties in float64. */
#ifndef SSPCA_COARSE_H
#define SSPCA_COARSE_H

#include "complete.h"

enum { COARSE_MAX_K = 256 }; /* beyond this the sums leave too few bits for each entry */

/* Shared by all threads. */
typedef struct {
    int16_t *rows;  /* p × padded p, with a zero diagonal */
    int16_t *bonus; /* padded: the variances' part of each score */
    double scale;
} CoarseTable;

/* `peak` is the largest |Σ_ij| off the diagonal. The caller provides the zeroed arrays, then fills every row. */
void coarse_table_init(CoarseTable *table, const Rule *rule, double peak);
void coarse_table_fill(CoarseTable *table, const Matrix *matrix, int i);

/* One thread's scratch. */
typedef struct {
    Rule rule;
    const CoarseTable *table;
    int16_t *zeros, *sum, *score, *bonus;
    int *signs, *close;
    int64_t rescored;
} Coarse;

void coarse_init(Coarse *coarse, Arena *arena, Rule rule, const CoarseTable *table);

/* As `complete`, for n ≥ 1. Stops short of k where 16 bits cannot tell the variables apart. */
int coarse_complete(Coarse *coarse, int *entered, int n);

#endif
