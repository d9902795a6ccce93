#include "swap.h"

#include <math.h>
#include <string.h>

#include "../simd/kernels.h"

#define BARRED (-1e200) /* as a variance, keeps a variable from entering */
#define LEAST_REST 1e-6 /* with less of the vector left than this, prices are mostly rounding */

void allow_all_but(const Matrix *block, const int *support, int k, double *variances) {
    memcpy(variances, block->diagonal, (size_t)block->p * sizeof *variances);
    for (int a = 0; a < k; a++) variances[support[a]] = BARRED;
}

void bar_with_copies(const Matrix *block, int variable, double *variances) {
    const double *row = block->row[variable];
    for (int i = 0; i < block->p; i++)
        if (fabs(fabs(row[i]) - row[variable]) + fabs(variances[i] - row[variable]) <= 1e-6 * row[variable])
            variances[i] = BARRED;
}

/* Let z be x without variable a, normalised. The price of swapping a for i is λ₁ on the plane of z and e_i, a lower
   bound on the new support's: λ₁([μ b; b Σ_ii]) with μ = zᵀΣz and b = (Σz)_i. It beats t ≥ μ exactly when
   b² > (t − μ)(t − Σ_ii), and t is the best price so far. */
int swap_best(const Matrix *block, Constraints constraints, const Component *component, int *support, int k,
              const double *variances) {
    int p = block->p, leaving = -1, entering = -1;
    double value = component->value;
    SwapBar bar = {.y = component->image, .diagonal = variances};
    bar.t = -INFINITY;
    for (int a = 0; a < k; a++) {
        double x = component->x[a], rest = 1 - x * x;
        if (rest < LEAST_REST || is_included(&constraints, support[a])) continue;
        double mu = value - x * x * LARGER(0, value - block->diagonal[support[a]]) / rest;
        mu -= 2 * x * (bar.y[support[a]] - value * x) / rest; /* zero if x is an exact eigenvector */
        bar.t = LARGER(bar.t, mu);
        bar.row = block->row[support[a]];
        bar.x = x;
        for (int i = 0;; i++) {
            bar.room = rest * (bar.t - mu);
            if ((i = kernels->next_swap(&bar, i, p)) == p) break;
            if (variances[i] == BARRED) continue; /* μ can reach t, and then the kernel bars nothing */
            double link = bar.y[i] - x * bar.row[i], half_gap = (mu - variances[i]) / 2;
            if (constraints.nonnegative && link < 0) link = 0;
            double price = mu - half_gap + sqrt(half_gap * half_gap + link * link / rest);
            if (price > bar.t) bar.t = price, leaving = a, entering = i;
        }
    }
    if (leaving < 0) return -1;
    support[leaving] = entering;
    sort_variables(support, k);
    return entering;
}
