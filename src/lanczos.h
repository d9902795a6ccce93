/* The top eigenpair of a dense block, from a few products with it. For guiding a search: the value never exceeds λ₁,
   and only LAPACK ranks supports. Its bits are the same in every kernel. */
#ifndef SSPCA_LANCZOS_H
#define SSPCA_LANCZOS_H

#include "platform.h"

enum { LANCZOS_STEPS = 48 }; /* before a restart */
#define LANCZOS_FEWEST_STEPS 1.0 /* a tolerance that the first look at the residual meets */

/* One thread's scratch, for blocks of up to k × k. */
typedef struct {
    double *basis;
    int converged; /* whether the last call reached its tolerance */
} Lanczos;

void lanczos_init(Lanczos *lanczos, Arena *arena, int k);

/* A start for want of a better one: the heaviest variable's row, with some of every direction. */
void lanczos_start(double *vector, const double *block, int n);

/* Improve `vector`, which must not be zero, until its residual is `tolerance` of the block's norm. Returns its
   Rayleigh quotient. The squares of the block's entries must not overflow. */
double lanczos_top(Lanczos *lanczos, const double *block, int n, double tolerance, double *vector);

#endif
