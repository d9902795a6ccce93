/* Polishing within a working set: steps of the ascent while they gain, and otherwise the best swap, until neither
   helps. Each eigenvector comes from the one before, by Lanczos. */
#ifndef SSPCA_POLISH_H
#define SSPCA_POLISH_H

#include "nonnegative.h"
#include "swap.h"
#include "truncate.h"

/* One thread's scratch. */
typedef struct {
    int k;
    const Matrix *block;
    Constraints constraints;
    Component current; /* on the support `reached` */
    Truncator truncator;
    Lanczos lanczos;
    Orthant orthant;
    double *entries, *variances, *trial_x;
    int *trial, *reached;
    int64_t n_moves; /* that were tried */
} Polisher;

/* `block` has a scale of 1. Its entries and the included places may change between calls. */
void polisher_init(Polisher *polisher, Arena *arena, int k, const Matrix *block, Constraints constraints);

/* Write a vector for a support that came without one. */
void first_vector(Polisher *polisher, const int *support, double *x);

/* Make up to `moves` moves, and give up once so many swaps in a row have failed. In and out: the ascending `support`,
   and its vector `x`. Returns xᵀΣx where they end. */
double polish(Polisher *polisher, int *support, double *x, int moves, int swap_tries);

#endif
