/* Tabu walks on σᵀΣσ over signed supports, on a 16-bit copy of Σ: drop the weakest variable that is not new, and add
   the best that was not just dropped. They cross between hills where swaps cannot. All is in integers, so every kernel
   takes the same walk. */
#ifndef SSPCA_WALK_H
#define SSPCA_WALK_H

#include "../search/int16.h"
#include "constraints.h"

typedef struct {
    int variable, sign;
    int since; /* the move at which it entered */
} Member;

/* One thread's scratch. */
typedef struct {
    const Int16Copy *table;
    int p, k;
    Int16Sums sums;
    Member *members, *best;
    int height; /* half of σᵀΣσ in the table's units, less a constant */
    int *dropped, *close;
} Walker;

/* The table is for SIGNED, or for AVG if signs must be positive. */
void walker_init(Walker *walker, Arena *arena, Rule rule, const Int16Copy *table);

/* Start from the included variables and the first `n_given` of `support`, with the signs of `x`. Grow that greedily to
   k variables, and make so many moves. Writes the best support met, ascending, and its signs. Needs k < p, and that
   the variables to start from are no more than k. */
void walk(Walker *walker, Constraints constraints, int n_given, int moves, int *support, double *x);

#endif
