#include "ascent.h"

#include <string.h>

#define LEAST_GAIN 1e-4 /* with no more than this and the same support, the ascent has ended */

void ascender_init(Ascender *ascender, Arena *arena, int k, int set_size) {
    truncator_init(&ascender->truncator, arena, k, set_size);
    ascender->image = TAKE(arena, set_size, double);
    ascender->next = TAKE(arena, k, int);
}

double ascend(Ascender *ascender, WorkingSet *set, int *support, double *x, int steps) {
    int k = ascender->truncator.count;
    size_t bytes = (size_t)k * sizeof *support;
    double *image = ascender->image, value = 0;
    while (steps-- > 0) {
        double least_variance = INFINITY;
        working_set_multiply(set, support, x, k, image);
        value = 0;
        for (int a = 0; a < k; a++) {
            value += x[a] * image[support[a]];
            least_variance = SMALLER(least_variance, set->diagonal[support[a]]);
        }
        /* A member's own variance holds it in the support. Σ − shift I has the same optima, and lets more move. */
        double shift = value > 1.001 * least_variance ? SMALLER(0.9 * least_variance, 0.5 * value) : 0;
        for (int a = 0; a < k; a++) image[support[a]] -= shift * x[a];
        double squares = truncate_to_unit(&ascender->truncator, set->constraints, image, set->size, ascender->next, x);
        int has_stayed = memcmp(support, ascender->next, bytes) == 0;
        memcpy(support, ascender->next, bytes);
        if (has_stayed && squares <= (1 + LEAST_GAIN) * (value - shift) * (value - shift)) break;
    }
    return value;
}
