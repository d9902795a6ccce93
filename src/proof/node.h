/* A node of the proof: some variables are included, some are still free, and the rest are out.
   docs/background/proof.md derives all of this.

   Including a variable is a Cholesky step of tI − Σ. The steps are kept as factors u_l, and leave the same question
   about M = Σ + Σ_l u_l u_lᵀ on the free variables: do any k − depth of them have λ₁(M) above t? */
#ifndef SSPCA_NODE_H
#define SSPCA_NODE_H

#include "lists.h"

/* What all threads are proving. */
typedef struct {
    const Matrix *matrix;
    const Lists *lists;
    int k;
    int has_all_rows; /* if not, a prover waits for those that it needs */
    double t, margin; /* t is the claimed bound less the margin for rounding */
} Claim;

enum { FREE = INT32_MAX };

typedef struct {
    const Claim *claim;
    double cap; /* supports with a pair whose |Σ_ij| is larger belong to other nodes */
    int depth;
    int *included;
    int *left_at;    /* FREE, or the depth at which the variable stopped being free */
    double *factors; /* depth × stride */
    size_t stride;   /* past p, so that column p is a zero that every array has */
    double *room;    /* t − M_ii */
    double *norm;    /* ‖u_i‖, where u_i is variable i's entries in all the factors */
    int *free, n_free;
} Node;

void node_init(Node *node, Arena *arena, const Claim *claim);

/* Make factor l from the earlier ones, and take out the variables that the cap keeps from included[l]. Returns 0 if
   the first l + 1 included variables already reach t. */
int node_factor(Node *node, int l);

/* Bring `free`, `room` and `norm` up to date. Returns a free variable that reaches t with the included ones, or −1. */
int node_survey(Node *node);

#endif
