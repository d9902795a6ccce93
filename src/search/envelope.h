/* The screen for large k. The envelope is a matrix τI + VVᵀ ⪰ Σ, with V of low rank, from Σ's top eigenpairs. On a
   support S, λ₁ ≤ τ + λ₁(V_SᵀV_S), and that matrix is only rank × rank. */
#ifndef SSPCA_ENVELOPE_H
#define SSPCA_ENVELOPE_H

#include "../eigen.h"
#include "../simd/kernels.h"

typedef struct {
    int rank;              /* 0 if there is none; at most k */
    const double *factors; /* V, p × rank, in units of the root of the matrix's scale */
    double tau;            /* with room for the rounding of V and of the test */
} Envelope;

/* Whether λ₁ < t on the support. It overwrites the eigen's block. */
INLINE int envelope_below(const Envelope *envelope, Eigen *eigen, const int *support, int k, double scaled_t) {
    size_t rank = (size_t)envelope->rank;
    for (size_t at = 0; at < rank * rank; at++) eigen->block[at] = 0;
    for (int a = 0; a < k; a++) {
        const double *row = envelope->factors + support[a] * rank;
        for (size_t l = 0; l < rank; l++) kernels->add_row(eigen->block + l * rank, row, (int)rank, row[l], SIGNED);
    }
    return eigen_below(eigen, (int)rank, scaled_t - envelope->tau);
}

#endif
