/* All that refinement asks of Σ, and the only part of it that knows how Σ is stored.

   A support's working set is the support, the included variables, and the variables with the largest entries of Σx.
   Once it is chosen, everything happens within it, where variables are known by their places. */
#ifndef SSPCA_WORKING_SET_H
#define SSPCA_WORKING_SET_H

#include "../matrix.h"
#include "../samples/columns.h"
#include "truncate.h"

/* Where Σ's entries come from. */
typedef struct {
    const Matrix *matrix;   /* always has the diagonal, and may have rows */
    const Columns *columns; /* the variables as vectors over the samples, or NULL */
    double scale;           /* a working set's entries are Σ's times this, and so at most about 1 */
    Constraints constraints;
} Source;

/* One thread's scratch. */
typedef struct {
    const Source *source;
    int size;
    const int *variables;    /* ascending */
    Constraints constraints; /* by place */
    double *diagonal;
    Matrix block; /* Σ on the set, as far as its rows have been needed */
    const double *given;
    int *included, *members;
    double *entries, *image;
    Truncator truncator;
    Multiplier multiplier;
    float *direction, *products;
} WorkingSet;

void working_set_init(WorkingSet *set, Arena *arena, const Source *source, int size);

/* Write the variables of the working set of a support and its vector. The support's rows must be in memory. */
void choose_by_rows(WorkingSet *set, const int *support, const double *x, int k, int *variables);

/* The same from `strongest`: the set's size of variables with the largest entries of Σx, the largest first. */
void choose_among(const WorkingSet *set, const int *support, int k, const int *strongest, int *variables);

/* Work on these variables from now on, and turn `support` into places among them. `block` is Σ on them, or NULL if
   the source can give it. */
void working_set_open(WorkingSet *set, const int *variables, const double *block, int *support, int k);

/* Σ on the set, with every row. */
const Matrix *working_set_block(WorkingSet *set);

/* image = Σx on the set. */
void working_set_multiply(WorkingSet *set, const int *support, const double *x, int k, double *image);

#endif
