#include "sketch.h"

#include <float.h>
#include <math.h>

void sketch_init(Sketch *sketch, const Matrix *matrix, const double *peaks) {
    double least = LARGER(1e-30 * matrix->magnitude, 1e-300); /* a larger r_i is as valid, and keeps 1 / r_i finite */
    for (int i = 0; i < matrix->p; i++) sketch->inverse[i] = sqrt(127 / LARGER(peaks[i], least));
}

void sketch_fill(Sketch *sketch, const Matrix *matrix, int i) {
    kernels->sketch_row(sketch->entries + (size_t)i * (i + 1) / 2, matrix->row[i], sketch->inverse, i);
}

void sketch_screen_init(SketchScreen *screen, Arena *arena, const Sketch *sketch, const Matrix *matrix, int k) {
    *screen = (SketchScreen){.sketch = sketch, .matrix = matrix, .k = k, .threshold = INFINITY};
    screen->headroom = TAKE(arena, matrix->p, float);
    screen->scratch = TAKE(arena, (k * (k + 1) / 2 + 3 * k) * LANES, float);
}

static void set_threshold(SketchScreen *screen, double threshold) {
    const Matrix *matrix = screen->matrix;
    int k = screen->k;
    double t = threshold - rounding_margin(k, threshold, matrix->magnitude);
    /* A float32 factor is exact for a matrix that differs by at most (k + 1) ε √(h_i h_j) in each entry. */
    double share = 1 - 2.0 * (k + 2) * (k + 2) * FLT_EPSILON, slack = 0.501 * (k - 1) + 0.01;
    for (int i = 0; i < matrix->p; i++) {
        double inverse = screen->sketch->inverse[i], room = (t - matrix->diagonal[i]) * inverse * inverse - slack;
        screen->headroom[i] = room > 0 ? (float)(SMALLER(room, 1e9) * share) : -1.0f;
    }
    screen->threshold = threshold;
    screen->age = 0;
}

uint32_t sketch_screen_run(SketchScreen *screen, const int *variables, double threshold) {
    /* A lower threshold only lets more through, so a rise can wait until the pass over all p variables has paid. */
    if (screen->age < screen->matrix->p / (screen->k * screen->k * 4)) screen->age++;
    else if (threshold > screen->threshold) set_threshold(screen, threshold);
    if (threshold < screen->threshold) set_threshold(screen, threshold);
    return ~kernels->screen_sketch(screen->sketch->entries, screen->headroom, variables, screen->k, screen->scratch);
}
