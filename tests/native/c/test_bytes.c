/* Every byte kernel that goes with the variant in use, with the rounding that feeds it. */
#include <stdio.h>

#include "harness.h"
#include "samples/rounded.h"

/* SIGNS and HALVES make the sums as large as they can be, and SPIKES does that for two neighbouring products. */
typedef enum { EVEN, HEAVY_TAILS, SIGNS, HALVES, SPIKES, GENOTYPES, SHAPES } Shape;

static float draw_entry(Shape shape, int j, int s) {
    switch (shape) {
    case EVEN: return (float)draw_real();
    case HEAVY_TAILS: return (float)(draw_real() / (0.001 + fabs(draw_real())));
    case SIGNS: return j % 2 ? 1 : -1;
    case HALVES: return s % QUAD / 2 == j / 2 % 2 ? (j % 2 ? 1.0f : -1.0f) : 0;
    case SPIKES: return s < 2 ? (j % 2 ? 1.0f : -1.0f) : 0;
    default: return (float)draw_below(3) - 0.7f;
    }
}

static Columns draw_columns(Shape shape, int n, int p) {
    int width = (n + LANES - 1) / LANES * LANES;
    float *rows = NEW((size_t)p * width, float);
    float *slack = NEW(p, float);
    for (int j = 1; j < p; j++) { /* Variable 0 is zero. */
        for (int s = 0; s < n; s++) rows[(size_t)j * width + s] = ldexpf(draw_entry(shape, j, s), -(j % 3));
        slack[j] = 1e-4f;
    }
    return (Columns){.n = n, .p = p, .width = width, .dense = rows, .slack = slack};
}

/* Of left l and right r: the most that their product can be, by the kernel's formula in float64. */
static double plain_bound(const Rounded *rounded, const Columns *columns, int l, int r) {
    double whole = 0, exact = 0;
    for (int s = 0; s < columns->n; s++) {
        int a = (int8_t)(uint8_t)(rounded_row(rounded, l)[s] - rounded->kernel->shift);
        int b = (int8_t)(uint8_t)(rounded_row(rounded, r)[s] - rounded->kernel->shift);
        CHECK(a * a <= rounded->kernel->limit * rounded->kernel->limit);
        whole += a * b;
        exact += (double)columns->dense[(size_t)l * columns->width + s] * columns->dense[(size_t)r * columns->width + s];
    }
    double slack = (double)rounded->error[l] * rounded->length[r] + (double)rounded->length[l] * rounded->error[r];
    CHECK(fabs(whole * rounded->step[l] * rounded->step[r] - exact) <= slack);
    return fabs(whole) * rounded->step[l] * rounded->step[r] + slack;
}

static float *padded_copy(const float *values, int count, float padding) {
    float *copy = NEW(MOST_PAIRED, float);
    for (int at = 0; at < MOST_PAIRED; at++) copy[at] = at < count ? values[at] : padding;
    return copy;
}

static ByteSide as_side(const Rounded *rounded, int count, const float *bars, const float *offsets) {
    return (ByteSide){count, padded_copy(rounded->step, count, 0), padded_copy(rounded->error, count, NAN),
                      padded_copy(rounded->length, count, 0), bars, offsets};
}

static void check_case(const ByteKernel *kernel, Shape shape, int n, int n_left, int n_right) {
    int p = LARGER(n_left, n_right), *places = NEW(n_left * n_right + LANES, int);
    Columns columns = draw_columns(shape, n, p);
    Rounded rounded;
    const uint8_t *rows[MOST_PAIRED];
    rounded_init(&rounded, &arena, &columns, kernel);
    int8_t *panels = NEW(rounded_panels_size(&rounded), int8_t);
    for (int j = 0; j < p; j++) rounded_fill(&rounded, &columns, j);
    for (int j = 0; j < MOST_PAIRED; j++) rows[j] = rounded_row(&rounded, j % p);
    for (int l = 0; l < n_left; l++) rounded_lay_out(&rounded, l, panels, l);
    double *bounds = NEW(n_left * n_right, double);
    for (int at = 0; at < n_left * n_right; at++) bounds[at] = plain_bound(&rounded, &columns, at % n_left, at / n_left);

    for (int round = 0; round < 4; round++) {
        float *bars[2], *offsets[2];
        for (int side = 0; side < 2; side++) {
            bars[side] = NEW(MOST_PAIRED, float), offsets[side] = NEW(MOST_PAIRED, float);
            /* Each bar is just above or below one of the bounds, so a sum that is slightly wrong shows. */
            for (int j = 0; j < (side ? n_right : n_left); j++) {
                double near = bounds[side ? j * n_left + draw_below(n_left) : draw_below(n_right) * n_left + j];
                bars[side][j] = draw_below(3) ? (float)(near * (draw_below(2) ? 1.001 : 0.999)) : INFINITY;
                if (round % 2) offsets[side][j] = draw_below(9) ? (float)(near * fabs(draw_real()) / 8) : -INFINITY;
            }
        }
        BytePairs pairs = {rounded.n_quads, panels, rows,
                           as_side(&rounded, n_left, bars[0], round % 2 ? offsets[0] : NULL),
                           as_side(&rounded, n_right, bars[1], round % 2 ? offsets[1] : NULL)};
        int count = kernel->list_reaching(&pairs, n_left * n_right, places);
        char *is_listed = NEW(n_left * n_right, char);
        CHECK(count >= 0);
        for (int at = 0; at < count; at++) {
            int l = places[at] % MOST_PAIRED, r = places[at] / MOST_PAIRED;
            CHECK(l < n_left && r < n_right && !is_listed[r * n_left + l]++);
        }
        for (int at = 0; at < n_left * n_right; at++) {
            int l = at % n_left, r = at / n_left;
            float least = SMALLER(bars[0][l] - offsets[1][r], bars[1][r] - offsets[0][l]);
            CHECK(is_listed[at] ? bounds[at] * 1.0003 >= least : bounds[at] * 0.9997 < least);
        }
        CHECK(count == 0 || kernel->list_reaching(&pairs, count - 1, places) == -1);
    }
}

void test_byte_kernels(void) {
    /* The last n is past where 127² n overflows 32 bits. */
    static const int sizes[][3] = {{1, 3, 2},    {2, 256, 7},   {7, 5, 256},   {57, 33, 13},
                                   {64, 17, 12}, {129, 70, 11}, {1030, 9, 8}, {140001, 4, 4}};
    const ByteKernel *kernel;
    for (int position = 0; (kernel = byte_kernels_available(position)); position++) {
        for (Shape shape = 0; shape < SHAPES; shape++)
            for (int at = 0; at < COUNT(sizes); at++) {
                describe("%s, shape %d, n = %d", kernel->name, shape, sizes[at][0]);
                check_case(kernel, shape, sizes[at][0], sizes[at][1], sizes[at][2]);
            }
        printf("ran the byte kernel %s\n", kernel->name);
    }
    CHECK(byte_kernels_available(0) != NULL);
}
