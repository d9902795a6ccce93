/* The only callers of LAPACK. Fortran's conventions stay in eigen.c. */
#ifndef SSPCA_EIGEN_H
#define SSPCA_EIGEN_H

#include "platform.h"

/* Call once, with SciPy's routines, before anything else here. */
void lapack_bind(void *dsyevr, void *dpotrf);

/* One thread's scratch for blocks of up to k × k. Fill `block` (n × n, symmetric), then ask. */
typedef struct {
    double *block, *copy, *values, *work;
    int *integers;
    int64_t calls;
    int failed; /* stays set once LAPACK has reported an error */
} Eigen;

void eigen_init(Eigen *eigen, Arena *arena, int k);

/* λ₁ of `block`, which is left as it is. With `vector` not NULL, also its unit eigenvector. */
double eigen_top(Eigen *eigen, int n, double *vector);

/* Whether tI − `block` has a Cholesky factor, which is to say that λ₁ < t up to rounding. */
int eigen_below(Eigen *eigen, int n, double t);

#endif
