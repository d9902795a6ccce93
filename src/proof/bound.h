/* The weighted Gershgorin bound. With m variables left to choose: if positive weights w give, for every free i,

       (t − M_ii) w_i ≥ the sum of the m − 1 largest |M_ij| w_j over free j ≠ i,

   then no m of them have λ₁(M) above t, because each Gershgorin disc of W⁻¹MW on those m ends at or below t. The
   weights come from a few rounds of power iteration. A round can be left and taken up again, a block at a time. */
#ifndef SSPCA_BOUND_H
#define SSPCA_BOUND_H

#include "node.h"

typedef enum { CLOSED, OPEN, UNFINISHED } Verdict;

typedef struct {
    RowSums task;
    double *weight; /* the caller's: zero where a variable is not free */
    double *cold;   /* the weights, with zeros in the hot columns */
    double *sums;   /* each row's right side of the inequality, or more */
    Scored *ranked;
    int *hot, n_hot; /* the heaviest columns, which are read whole; the others are found through the lists */
    double guess;    /* about the least weight of a hot column, to choose them sooner */
    int round, row;
    double excess; /* by how much the last round's worst row missed */
} Bound;

void bound_init(Bound *bound, Arena *arena, const Node *node);

/* Weights for a node that has no parent to take them from. */
void bound_first_weights(const Node *node, double *weight);

/* Start after `node_survey`, on a node that has at least two variables to choose, and as many free. */
void bound_start(Bound *bound, const Node *node, double *weight);

/* Do a little more, and add what it cost to `work`. After OPEN, `hot` starts with the variable to branch on. */
Verdict bound_step(Bound *bound, const Node *node, int64_t *work);

#endif
