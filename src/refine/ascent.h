/* The ascent: truncated power iteration. From a unit vector x on k variables, go to the k largest entries of Σx.
   It only proposes supports, so it needs no bound on its rounding. */
#ifndef SSPCA_ASCENT_H
#define SSPCA_ASCENT_H

#include "truncate.h"
#include "working_set.h"

/* One thread's scratch. */
typedef struct {
    Truncator truncator;
    double *image;
    int *next;
} Ascender;

void ascender_init(Ascender *ascender, Arena *arena, int k, int set_size);

/* Take up to `steps` steps within the working set. In and out: `support`, as places in the set, and its vector `x`.
   Returns xᵀΣx before the last step, in the set's scale. */
double ascend(Ascender *ascender, WorkingSet *set, int *support, double *x, int steps);

#endif
