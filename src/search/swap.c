#include "swap.h"

#include <math.h>
#include <string.h>

#include "../simd/kernels.h"

#define TAKEN (-1e200)    /* as a variance, keeps a variable from entering */
#define LEAST_REST 1e-6   /* with less of the eigenvector left than this, prices are mostly rounding */

void swapper_init(Swapper *swapper, Arena *arena, const Matrix *matrix, int k) {
    swapper->matrix = matrix;
    swapper->k = k;
    swapper->x = TAKE(arena, k, double);
    swapper->y = TAKE(arena, matrix->p, double);
    swapper->diagonal = TAKE(arena, matrix->p, double);
    eigen_init(&swapper->eigen, arena, k);
    if (arena->failed) return;
    for (int i = 0; i < matrix->p; i++) swapper->diagonal[i] = matrix->diagonal[i] * matrix->scale;
}

/* Let z be x without variable a, normalised. The price of swapping a for i is λ₁ on the plane of z and e_i, a lower
   bound on the new support's: λ₁([μ b; b Σ_ii]) with μ = zᵀΣz and b = (Σz)_i. It beats t > μ exactly when
   b² > (t − μ)(t − Σ_ii). All in units of the matrix's scale. */
static void make_best_swap(Swapper *swapper, int *support, double value) {
    const Matrix *matrix = swapper->matrix;
    int k = swapper->k, p = matrix->p, leaving = -1, entering = -1;
    double scale = matrix->scale;
    SwapBar bar = {.y = swapper->y, .diagonal = swapper->diagonal};
    bar.t = (value + rounding_margin(k, value, matrix->magnitude)) * scale;
    for (int a = 0; a < k; a++) {
        double x = swapper->x[a], rest = 1 - x * x;
        if (rest < LEAST_REST) continue;
        double mu = (value - x * x * LARGER(0, value - matrix->diagonal[support[a]]) / rest) * scale;
        bar.row = matrix->row[support[a]];
        bar.x = x * scale;
        for (int i = 0;; i++) {
            bar.room = rest * (bar.t - mu);
            if ((i = kernels->next_swap(&bar, i, p)) == p) break;
            double link = bar.y[i] - bar.x * bar.row[i], half_gap = (mu - bar.diagonal[i]) / 2;
            double price = mu - half_gap + sqrt(half_gap * half_gap + link * link / rest);
            if (price > bar.t) bar.t = price, leaving = a, entering = i;
        }
    }
    if (leaving >= 0) support[leaving] = entering;
}

double swap_once(Swapper *swapper, int *support) {
    const Matrix *matrix = swapper->matrix;
    int k = swapper->k, *before = swapper->eigen.integers; /* free once LAPACK has returned */
    matrix_block(matrix, support, k, swapper->eigen.block);
    double value = eigen_top(&swapper->eigen, k, swapper->x);
    if (swapper->eigen.failed) return value;

    memcpy(before, support, (size_t)k * sizeof *support);
    memset(swapper->y, 0, (size_t)matrix->p * sizeof(double));
    for (int a = 0; a < k; a++) {
        kernels->add_row(swapper->y, matrix->row[support[a]], matrix->p, swapper->x[a] * matrix->scale, SIGNED);
        swapper->diagonal[support[a]] = TAKEN;
    }
    make_best_swap(swapper, support, value);
    for (int a = 0; a < k; a++) swapper->diagonal[before[a]] = matrix->diagonal[before[a]] * matrix->scale;
    sort_variables(support, k);
    return value;
}
