/* One thread's depth-first search of a subtree. It is a state machine that moves in small steps, so it can be left at
   any moment and taken up again, and can give branches away. */
#ifndef SSPCA_PROVER_H
#define SSPCA_PROVER_H

#include "whole.h"

/* A subtree: the supports that hold `included`, take the rest from `is_free`, and have no pair above `cap`. */
typedef struct {
    double cap;
    int depth;
    int *included;
    char *is_free; /* NULL for all but the included */
} Subtree;

typedef enum {
    IDLE,
    FACTORING, /* `factored` of the included variables have their factors */
    BOUNDING,
    TESTING_WHOLE,
    WITNESS, /* the first `n_witness` of the node's `included` reach t; nothing moves until t is raised */
    GAVE_UP  /* the node is open, and branching is not allowed */
} Phase;

enum { WEIGHT_DEPTHS = 12 }; /* deeper nodes share one array of weights */

typedef struct {
    Node node;
    Bound bound;
    Whole whole;
    Phase phase;
    int root_depth, factored, n_witness;
    int has_weights, may_branch;
    double *weights;
    char *is_given; /* by depth: whether the branch that excludes included[depth] went to another prover */
    int64_t work, nodes;
    int64_t work_until_whole; /* other work to do before the next whole test, because earlier ones failed */
} Prover;

void prover_init(Prover *prover, Arena *arena, const Claim *claim, int whole_capacity);
void prover_begin(Prover *prover, const Subtree *subtree, int may_branch);
void prover_step(Prover *prover);

/* The variables whose rows the next step reads. Returns their count. */
int prover_needs(const Prover *prover, const int **variables);

/* After the claim's t has been raised. What was closed stays closed. */
void prover_refactor(Prover *prover);

/* Move the largest branch that is still to come into `subtree`. Returns 0 if there is none. */
int prover_give(Prover *prover, Subtree *subtree);

#endif
