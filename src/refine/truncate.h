/* Cutting a vector down to its largest entries. */
#ifndef SSPCA_TRUNCATE_H
#define SSPCA_TRUNCATE_H

#include "constraints.h"

/* One thread's scratch, for choosing `count` entries. */
typedef struct {
    int count;
    double cut; /* where the last choice was cut: any value gives the same choice, and a near one gives it sooner */
    double *sizes;
    uint64_t *keys;
} Truncator;

/* `length` is that of the longest vector. */
void truncator_init(Truncator *truncator, Arena *arena, int count, int length);

/* Write the places, ascending, of the largest of `length` entries. Included places come first, and for a non-negative
   component negative entries count as zero. */
void choose_largest(Truncator *truncator, Constraints constraints, const double *entries, int length, int *places);

/* The same, and in `x` the unit vector along those entries. Returns their sum of squares; if that is 0, `x` is left
   as it was. */
double truncate_to_unit(Truncator *truncator, Constraints constraints, const double *entries, int length, int *places,
                        double *x);

#endif
