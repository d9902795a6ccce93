/* The best non-negative unit vector of a block, by active sets. That problem is NP-hard, so these are local maxima:
   each is the top eigenvector of the variables on which it is positive, and no other variable has (Σx)_i > 0. */
#ifndef SSPCA_NONNEGATIVE_H
#define SSPCA_NONNEGATIVE_H

#include "../lanczos.h"

/* One thread's scratch, for blocks of k × k whose entries are at most about 1. */
typedef struct {
    int k;
    int *active, *is_covered;
    double *face, *packed, *image, *trial, *trial_image, *start, *top;
    Lanczos lanczos;
} Orthant;

void orthant_init(Orthant *orthant, Arena *arena, int k);

/* Climb from the positive part of `x` to a local maximum, with a residual of `tolerance`. Returns xᵀΣx. */
double orthant_climb(Orthant *orthant, const double *block, double tolerance, double *x);

/* The best of the climbs from a fixed set of starts, so it depends on the block alone. Where the top eigenvector has
   one sign, it is that. */
double orthant_top(Orthant *orthant, const double *block, double *x);

#endif
