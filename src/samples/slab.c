#include "slab.h"

#include <string.h>

#include "../simd/kernels.h"
#include "columns.h"

/* Where columns are contiguous, a narrow strip keeps the cache lines that it is reading. */
static int strip_width(const Slab *slab) {
    return slab->column_step == (slab->is_single ? 4 : 8) ? STRIP : 8;
}

static void read_row(const Slab *slab, int row, int first, int count, const double *shift, double *out) {
    const char *from = slab->data + row * slab->row_step + first * slab->column_step;
    ptrdiff_t step = slab->column_step;
    shift += first;
    if (slab->is_single && step == 4)
        for (int j = 0; j < count; j++) out[j] = ((const float *)from)[j] - shift[j];
    else if (slab->is_single)
        for (int j = 0; j < count; j++) out[j] = *(const float *)(from + j * step) - shift[j];
    else if (step == 8)
        for (int j = 0; j < count; j++) out[j] = ((const double *)from)[j] - shift[j];
    else
        for (int j = 0; j < count; j++) out[j] = *(const double *)(from + j * step) - shift[j];
}

void slab_add_sums(const Slab *slab, int first, const double *shift, double *sums) {
    double values[STRIP], own[STRIP];
    for (int end = SMALLER(first + STRIP, slab->n_columns), count; first < end; first += count) {
        count = SMALLER(strip_width(slab), end - first);
        memset(own, 0, (size_t)count * sizeof *own);
        for (int row = 0; row < slab->n_rows; row++) {
            read_row(slab, row, first, count, shift, values);
            for (int j = 0; j < count; j++) own[j] += values[j];
        }
        for (int j = 0; j < count; j++) sums[first + j] += own[j];
    }
}

void slab_add_squares(const Slab *slab, int first, const double *shift, int depth, double *sums) {
    double values[STRIP] = {0}, own[STRIP];
    for (int end = SMALLER(first + STRIP, slab->n_columns), count; first < end; first += count) {
        count = SMALLER(strip_width(slab), end - first);
        int whole = (count + 7) / 8 * 8;
        for (int top = 0; top < slab->n_rows; top += depth) {
            memset(own, 0, (size_t)whole * sizeof *own);
            for (int row = top; row < SMALLER(top + depth, slab->n_rows); row++) {
                read_row(slab, row, first, count, shift, values);
                kernels->add_squares(own, values, whole);
            }
            for (int j = 0; j < count; j++) sums[first + j] += own[j];
        }
    }
}

void slab_add_products(const Slab *slab, int first, const double *shift, const double *left, int n_left, double *total) {
    double values[STRIP];
    for (int end = SMALLER(first + STRIP, slab->n_columns), count; first < end; first += count) {
        count = SMALLER(strip_width(slab), end - first);
        for (int row = 0; row < slab->n_rows; row++) {
            read_row(slab, row, first, count, shift, values);
            for (int i = 0; i < n_left; i++) {
                double factor = left[(size_t)row * n_left + i], *sums = total + (size_t)i * slab->n_columns + first;
                for (int j = 0; j < count; j++) sums[j] += factor * values[j];
            }
        }
    }
}

void slab_transpose(const Slab *slab, int first, const double *shift, const double *weight, float *out, size_t stride) {
    double values[STRIP];
    float rows[LANES][STRIP + 8];
    for (int end = SMALLER(first + STRIP, slab->n_columns), count; first < end; first += count) {
        count = SMALLER(strip_width(slab), end - first);
        for (int top = 0; top < slab->n_rows; top += LANES) {
            int height = SMALLER(LANES, slab->n_rows - top);
            for (int row = 0; row < height; row++) {
                read_row(slab, top + row, first, count, shift, values);
                for (int j = 0; j < count; j++) rows[row][j] = as_entry(values[j] * weight[first + j]);
            }
            for (int j = 0; j < count; j++)
                for (int row = 0; row < height; row++) out[(first + j) * stride + top + row] = rows[row][j];
        }
    }
}
