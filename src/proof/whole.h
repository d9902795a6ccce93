/* The whole test: if tI − M has a Cholesky factor on all the free variables, no subset of them reaches t, by
   interlacing. Gershgorin's bound ignores signs, so only this closes a matrix of equal negative correlations.

   The factor grows a variable at a time, heaviest first, so that the usual failure comes early. */
#ifndef SSPCA_WHOLE_H
#define SSPCA_WHOLE_H

#include "bound.h"

typedef struct {
    int capacity, n, done;
    int *variables;
    double *columns; /* the factor below its diagonal, by columns, packed for n variables */
    double *inverse, *entries;
} Whole;

void whole_init(Whole *whole, Arena *arena, int capacity);

/* Start on a node that the bound has left open, and whose free variables fit. */
void whole_start(Whole *whole, const Node *node, const Bound *bound);
Verdict whole_step(Whole *whole, const Node *node, int64_t *work);

#endif
