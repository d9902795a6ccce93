#include "columns.h"

#include <string.h>

#include "../eigen.h"
#include "../simd/kernels.h"

static const float *parts_of(const Columns *columns, int j) { return columns->parts + (size_t)j * columns->rank; }

void columns_combine(const Columns *columns, const int *variables, const double *weights, int count, float *vector) {
    memset(vector, 0, (size_t)columns->width * sizeof *vector);
    for (int a = 0; a < count; a++) {
        int j = variables[a];
        float weight = as_entry(weights[a]);
        if (weight == 0) continue;
        if (columns->dense) {
            kernels->add_multiple(vector, columns_row(columns, j), columns->width, weight);
            continue;
        }
        for (int64_t at = columns->starts[j]; at < columns->ends[j]; at++)
            vector[columns->samples[at]] += weight * columns->values[at];
        for (int l = 0; l < columns->rank; l++) vector[columns->n + l] += weight * parts_of(columns, j)[l];
    }
}

/* d_j · the d of a combination whose entries lie `step` apart. */
static double parts_dot(const Columns *columns, int j, const float *parts, size_t step) {
    double sum = 0;
    for (int l = 0; l < columns->rank; l++) sum += (double)parts_of(columns, j)[l] * parts[l * step];
    return sum;
}

/* a_j · vector, for sparse data. */
static double sparse_dot(const Columns *columns, int j, const float *vector) {
    double sum = 0;
    int64_t at = columns->starts[j], end = columns->ends[j];
    double four[4] = {0};
    for (; at + 4 <= end; at += 4)
        for (int l = 0; l < 4; l++) four[l] += columns->values[at + l] * vector[columns->samples[at + l]];
    for (; at < end; at++) sum += columns->values[at] * vector[columns->samples[at]];
    return sum + (four[0] + four[1]) + (four[2] + four[3]) - parts_dot(columns, j, vector + columns->n, 1);
}

void columns_dots(const Columns *columns, const float *const *a, const float *const *b, int count, float *out) {
    double sums[TILE];
    kernels->dots(a, b, count, 0, SMALLER(SUM_RUN, columns->width), out);
    if (columns->width <= SUM_RUN) return;
    for (int at = 0; at < count; at++) sums[at] = out[at];
    for (int first = SUM_RUN; first < columns->width; first += SUM_RUN) {
        kernels->dots(a, b, count, first, SMALLER(first + SUM_RUN, columns->width), out);
        for (int at = 0; at < count; at++) sums[at] += out[at];
    }
    for (int at = 0; at < count; at++) out[at] = (float)sums[at];
}

double columns_take_out(const Columns *columns, int j, const double *direction, float *rows) {
    double sums[8] = {0}, part = 0; /* Several sums, so that no addition waits for the one before. */
    if (!columns->dense) {
        int64_t at = columns->starts[j], end = columns->ends[j];
        for (; at + 4 <= end; at += 4)
            for (int l = 0; l < 4; l++) sums[l] += columns->values[at + l] * direction[columns->samples[at + l]];
        for (; at < end; at++) part += columns->values[at] * direction[columns->samples[at]];
        return part + (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
    float *row = rows + (size_t)j * columns->width;
    int n = columns->n, s = 0;
    for (; s + 8 <= n; s += 8)
        for (int l = 0; l < 8; l++) sums[l] += row[s + l] * direction[s + l];
    for (; s < n; s++) part += row[s] * direction[s];
    for (int l = 0; l < 8; l++) part += sums[l];
    for (s = 0; s < n; s++) { /* As `as_entry` does, but compared in float32, which the compiler can vectorise. */
        float left = (float)(row[s] - part * direction[s]);
        row[s] = fabsf(left) < 0x1p-60f ? 0.0f : left;
    }
    return part;
}

void multiplier_init(Multiplier *multiplier, Arena *arena, const Columns *columns, int most, int with_tiles) {
    size_t side = (size_t)LARGER(most, with_tiles ? TILE : 0);
    multiplier->columns = columns;
    if (columns->dense) {
        multiplier->gathered = TAKE(arena, side * (size_t)SMALLER(columns->width, SUM_RUN), float);
        multiplier->part = TAKE(arena, columns->n > SUM_RUN ? side * side : 0, float);
        return;
    }
    multiplier->lanes = TAKE(arena, most ? (size_t)columns->width * LANES : 0, float);
    multiplier->totals = TAKE(arena, TILE * MOST_LANES, double);
    multiplier->cursors = TAKE(arena, TILE, int64_t);
}

/* `depth` samples of these variables, from `top`, as rows `*stride` apart: in place if they are consecutive. */
static const float *gather(Multiplier *multiplier, const int *variables, int count, int top, int depth, int *stride) {
    const Columns *columns = multiplier->columns;
    int a = 1;
    while (a < count && variables[a] == variables[0] + a) a++;
    *stride = a == count ? columns->width : SMALLER(columns->width, SUM_RUN);
    if (a == count) return columns_row(columns, variables[0]) + top;
    for (a = 0; a < count; a++) {
        if (a + 2 < count) prefetch(columns_row(columns, variables[a + 2]) + top);
        const float *row = columns_row(columns, variables[a]);
        memcpy(multiplier->gathered + (size_t)a * *stride, row + top, depth * sizeof(float));
    }
    return multiplier->gathered;
}

/* With `left` NULL, the lower triangle of the variables' own products. The runs of samples are added here, because
   BLAS may chain them into one long sum. */
static void dense_products(Multiplier *multiplier, const float *left, int n_left, const int *right, int n_right,
                           float *out, int out_stride) {
    const Columns *columns = multiplier->columns;
    for (int top = 0, stride; top < columns->n; top += SUM_RUN) {
        int depth = SMALLER(SUM_RUN, columns->n - top);
        const float *rows = gather(multiplier, right, n_right, top, depth, &stride);
        float *to = top ? multiplier->part : out;
        if (left) blas_products(left + top, n_left, columns->width, rows, n_right, stride, depth, to, out_stride);
        else blas_gram(rows, n_right, stride, depth, 0, to);
        for (size_t l = 0; top && l < (size_t)n_left; l++)
            for (size_t b = 0; b < (left ? (size_t)n_right : l + 1); b++)
                out[l * out_stride + b] += to[l * out_stride + b];
    }
}

/* Each run of samples is taken for all the variables at once, while its lanes are in cache. */
static void sparse_products(Multiplier *multiplier, const float *lanes, int n_lanes, int n_wanted, const int *right,
                            int n_right, float *out, size_t lane_step, size_t right_step) {
    const Columns *columns = multiplier->columns;
    float sums[MOST_LANES];
    memset(multiplier->totals, 0, (size_t)n_right * n_lanes * sizeof(double));
    for (int b = 0; b < n_right; b++) multiplier->cursors[b] = columns->starts[right[b]];
    for (int64_t bottom = SUM_RUN; bottom < (int64_t)columns->n + SUM_RUN; bottom += SUM_RUN)
        for (int b = 0; b < n_right; b++) {
            int64_t first = multiplier->cursors[b];
            int count = (int)(columns->ends[right[b]] - first), end = (int)SMALLER(bottom, columns->n);
            for (int line = 0; line < 4 && b + 2 < n_right; line++) {
                int64_t ahead = SMALLER(multiplier->cursors[b + 2] + 16 * line, columns->ends[right[b + 2]]);
                prefetch(columns->samples + ahead);
                prefetch(columns->values + ahead);
            }
            if (count == 0 || columns->samples[first] >= end) continue;
            multiplier->cursors[b] += kernels->sparse_dots(sums, lanes, n_lanes, columns->samples + first,
                                                           columns->values + first, count, end);
            for (int l = 0; l < n_lanes; l++) multiplier->totals[b * n_lanes + l] += sums[l];
        }
    const float *parts = lanes + (size_t)columns->n * n_lanes;
    for (int b = 0; b < n_right; b++) {
        double taken[MOST_LANES] = {0};
        const double *totals = multiplier->totals + b * n_lanes;
        for (int r = 0; r < columns->rank; r++) {
            double own = parts_of(columns, right[b])[r];
            for (int l = 0; l < n_lanes; l++) taken[l] += own * parts[r * n_lanes + l];
        }
        for (int l = 0; l < n_wanted; l++) out[l * lane_step + b * right_step] = (float)(totals[l] - taken[l]);
    }
}

void multiply_lanes(Multiplier *multiplier, const float *lanes, int n_lanes, const int *right, int n_right, float *out) {
    sparse_products(multiplier, lanes, n_lanes, n_lanes, right, n_right, out, 1, (size_t)n_lanes);
}

void multiply_tile(Multiplier *multiplier, const float *left, int n_left, const int *right, int n_right, float *out) {
    if (multiplier->columns->dense) dense_products(multiplier, left, n_left, right, n_right, out, TILE);
    else sparse_products(multiplier, left, n_left, n_left, right, n_right, out, TILE, 1);
}

static void write_lane(const Columns *columns, int j, float *lane, float factor) {
    for (int64_t at = columns->starts[j]; at < columns->ends[j]; at++)
        lane[(size_t)columns->samples[at] * LANES] = factor * columns->values[at];
    for (int l = 0; l < columns->rank; l++) lane[((size_t)columns->n + l) * LANES] = factor * parts_of(columns, j)[l];
}

static void sparse_gram(Multiplier *multiplier, const int *variables, int count, float *out) {
    for (int first = 0; first < count; first += LANES) {
        int n_lanes = SMALLER(LANES, count - first);
        for (int l = 0; l < n_lanes; l++)
            write_lane(multiplier->columns, variables[first + l], multiplier->lanes + l, 1);
        for (int b = first; b < count; b += TILE)
            sparse_products(multiplier, multiplier->lanes, LANES, n_lanes, variables + b, SMALLER(TILE, count - b),
                            out + (size_t)b * count + first, 1, (size_t)count);
        for (int l = 0; l < n_lanes; l++)
            write_lane(multiplier->columns, variables[first + l], multiplier->lanes + l, 0);
    }
}

int multiply_small_side(Multiplier *multiplier, const int *variables, int count, float *out) {
    const Columns *columns = multiplier->columns;
    if (!columns->dense) {
        sparse_gram(multiplier, variables, count, out);
    } else if (count <= columns->n || columns->n > SUM_RUN) {
        dense_products(multiplier, NULL, count, variables, count, out, count);
    } else {
        int stride;
        const float *rows = gather(multiplier, variables, count, 0, columns->n, &stride);
        blas_gram(rows, columns->n, stride, count, 1, out);
        return columns->n;
    }
    return count;
}

void columns_multiply(const Columns *columns, const float *vector, const int *variables, int count, double *out) {
    const float *rows[TILE], *vectors[TILE];
    float products[TILE];
    for (int b = 0; !columns->dense && b < count; b++) out[b] = sparse_dot(columns, variables[b], vector);
    for (int first = 0; columns->dense && first < count; first += TILE) {
        int n = SMALLER(TILE, count - first);
        for (int b = 0; b < n; b++) rows[b] = columns_row(columns, variables[first + b]), vectors[b] = vector;
        columns_dots(columns, vectors, rows, n, products);
        for (int b = 0; b < n; b++) out[first + b] = products[b];
    }
}

void multiply_gram(Multiplier *multiplier, const int *variables, int count, float *scratch, double *out) {
    const Columns *columns = multiplier->columns;
    if (!columns->dense) sparse_gram(multiplier, variables, count, scratch);
    for (size_t a = 0; a < (size_t)count; a++) {
        double *row = out + a * count;
        if (columns->dense) columns_multiply(columns, columns_row(columns, variables[a]), variables, (int)a + 1, row);
        for (size_t b = 0; b <= a; b++) out[b * count + a] = row[b] = columns->dense ? row[b] : scratch[a * count + b];
    }
}
