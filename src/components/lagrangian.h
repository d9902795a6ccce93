/* Orthonormal sparse components together, by an augmented Lagrangian. A round moves each multiplier Λ_jl by the overlap
   C_jl = v_j · v_l, and then takes every v_j to the k_j largest entries of

       Σv_j + ρ v_j − Σ_l (Λ_jl + ρ C_jl) v_l,

   where ρ is that round's penalty. It only proposes: `lagrangian_restore` decides. */
#ifndef SSPCA_LAGRANGIAN_H
#define SSPCA_LAGRANGIAN_H

#include "../refine/truncate.h"

/* m components of a side × side block whose entries are at most about 1. */
typedef struct {
    const double *block;
    int side, m, nonnegative;
    const int *starts; /* m + 1: component j has starts[j + 1] − starts[j] variables */
    const int *included, *included_starts; /* laid out in the same way */
} Frame;

/* One thread's scratch. */
typedef struct {
    Frame frame;
    Truncator truncator;
    double *image;
    int *places, *next_places;
    double *x, *next_x;
    double *forces, *cuts;
    char *is_member; /* m × side */
} Lagrangian;

void lagrangian_init(Lagrangian *lagrangian, Arena *arena, Frame frame);

/* A round for each penalty. In and out: the m × side `vectors`, which are first cut to size and must not then be zero,
   and the m × m `multipliers`. With `keeps_supports` no variable enters, and the rounds end once nothing moves. */
void lagrangian_run(Lagrangian *lagrangian, double *vectors, double *multipliers, const double *penalties, int n_rounds,
                    int keeps_supports);

/* Make the vectors orthonormal to 10⁻¹³, with no new non-zero. Returns the sum of vᵀΣv, or −∞ if that fails. */
double lagrangian_restore(Lagrangian *lagrangian, double *vectors);

#endif
