/* A queue of up to LANES candidates, tested together for whether λ₁ can reach a threshold. */
#ifndef SSPCA_SCREEN_H
#define SSPCA_SCREEN_H

#include "../matrix.h"
#include "../simd/kernels.h"

enum { SCREEN_MAX_K = 128 }; /* beyond this the lanes outgrow the cache, and LAPACK's Cholesky takes over */

typedef struct {
    int size;
    double *blocks, *scratch;
} Screen;

INLINE void screen_init(Screen *screen, Arena *arena, int k) {
    k = SMALLER(k, SCREEN_MAX_K);
    screen->size = 0;
    screen->blocks = TAKE(arena, k * (k + 1) / 2 * LANES, double);
    screen->scratch = TAKE(arena, 2 * k * LANES, double);
}

/* Queue n variables in any order. The last one's row is not read; put first those whose rows are likely in cache. */
INLINE void screen_push(Screen *screen, const Matrix *matrix, const int *variables, int n) {
    double *entry = screen->blocks + screen->size++;
    const double *rows[SCREEN_MAX_K];
    for (int a = 0; a < n; a++) {
        int i = variables[a];
        rows[a] = matrix->row[i];
        for (int b = 0; b < a; b++, entry += LANES) *entry = rows[b][i];
        *entry = matrix->diagonal[i];
        entry += LANES;
    }
}

/* Empty the queue. Bit l is set if candidate l may have λ₁ ≥ threshold, as dsyevr would compute it: the others have a
   Cholesky factor at the threshold less the rounding of both routines. */
INLINE uint32_t screen_run(Screen *screen, const Matrix *matrix, int n, double threshold) {
    double t = threshold - rounding_margin(n, threshold, matrix->magnitude);
    /* Lanes left over from earlier runs would decay into slow subnormal numbers. */
    if (screen->size < LANES)
        for (int entry = 0; entry < n * (n + 1) / 2; entry++)
            for (int lane = screen->size; lane < LANES; lane++) screen->blocks[entry * LANES + lane] = 0;
    uint32_t queued = (1u << screen->size) - 1;
    screen->size = 0;
    return queued & ~kernels->screen(screen->blocks, n, t, screen->scratch);
}

#endif
