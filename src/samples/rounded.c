#include "rounded.h"

#include <string.h>

/* The most that the whole numbers in one 16-bit sum may be long: 181² is below 2¹⁵. */
#define SHORT_LENGTH 181

enum { JUDGING_SAMPLES = 64 };

static int count_runs(const Rounded *rounded) { return (rounded->n_quads - 1) / rounded->kernel->run + 1; }

void rounded_init(Rounded *rounded, Arena *arena, const Columns *columns, const ByteKernel *kernel) {
    rounded->kernel = kernel;
    rounded->n_quads = (columns->n - 1) / QUAD + 1;
    rounded->rows = TAKE(arena, (size_t)columns->p * rounded->n_quads * QUAD, uint8_t);
    rounded->step = TAKE(arena, columns->p, float);
    rounded->error = TAKE(arena, columns->p, float);
    rounded->length = TAKE(arena, columns->p, float);
}

/* The finest step with which no number passes the kernel's limit, and no sum overflows.

   A 16-bit sum may wrap around on its way, and still ends right if its true value fits. By Cauchy–Schwarz it does if
   each variable's numbers in it are at most SHORT_LENGTH long. Rounding lengthens m numbers by at most √m / 2. */
static float finest_step(const Rounded *rounded, const float *row) {
    const ByteKernel *kernel = rounded->kernel;
    float largest[QUAD] = {0}, most_squares = 0;
    for (int first = 0; first < rounded->n_quads; first += kernel->run) {
        float squares[QUAD] = {0};
        for (int left = SMALLER(kernel->run, rounded->n_quads - first); left > 0; left--, row += QUAD)
            for (int s = 0; s < QUAD; s++) {
                largest[s] = LARGER(largest[s], fabsf(row[s]));
                squares[s] += row[s] * row[s];
            }
        most_squares = LARGER(most_squares, LARGER(squares[0] + squares[1], squares[2] + squares[3]));
    }
    float step = LARGER(LARGER(largest[0], largest[1]), LARGER(largest[2], largest[3])) / (float)kernel->limit;
    if (!kernel->has_short_sums) return step;
    return LARGER(step, sqrtf(most_squares) / (SHORT_LENGTH - sqrtf(2.0f * (float)kernel->run) / 2));
}

/* Shifted to be positive, truncation rounds down. */
INLINE int nearest(float value) { return (int)(value + 128.5f) - 128; }

/* Genotypes and counts have few distinct values, so a slightly coarser step may come much closer to them all. The
   first samples judge that. */
static float fitting_step(const float *row, float finest) {
    enum { TRIALS = 32 };
    float inverses[TRIALS], errors[TRIALS] = {0};
    for (int t = 0; t < TRIALS; t++) inverses[t] = 1 / (finest * (1 + (float)t / 256));
    for (int s = 0; s < JUDGING_SAMPLES; s++)
        for (int t = 0; t < TRIALS; t++) {
            float exact = row[s] * inverses[t], apart = exact - (float)nearest(exact);
            errors[t] += apart * apart;
        }
    int best = 0;
    for (int t = 1; t < TRIALS; t++) best = errors[t] < errors[best] ? t : best;
    return errors[best] < errors[0] / 2 ? 1 / inverses[best] : finest;
}

void rounded_fill(Rounded *rounded, const Columns *columns, int j) {
    enum { CHUNK = 64 };
    const ByteKernel *kernel = rounded->kernel;
    const float *row = columns->dense + (size_t)j * columns->width;
    const size_t n = (size_t)rounded->n_quads * QUAD;
    const int shift = kernel->shift;
    uint8_t *out = rounded->rows + j * n;
    if (columns->slack[j] == 0) { /* The vector is zero, as its step, error and length already are. */
        memset(out, shift, n);
        return;
    }
    float step = finest_step(rounded, row);
    if (step > 0 && n >= 2 * JUDGING_SAMPLES) step = fitting_step(row, step);
    float inverse = step > 0 ? 1 / step : 0;
    double errors[QUAD] = {0}, squares[QUAD] = {0};
    for (size_t first = 0; first < n; first += CHUNK, row += CHUNK, out += CHUNK) {
        int whole[CHUNK], count = (int)SMALLER(CHUNK, n - first);
        for (int s = 0; s < count; s++) whole[s] = nearest(row[s] * inverse);
        for (int s = 0; s < count; s++) out[s] = (uint8_t)(whole[s] + shift);
        for (int quad = 0; quad < count; quad += QUAD)
            for (int s = 0; s < QUAD; s++) {
                double entry = row[quad + s], apart = (double)step * whole[quad + s] - entry;
                errors[s] += apart * apart;
                squares[s] += entry * entry;
            }
    }
    double error = sqrt(errors[0] + errors[1] + errors[2] + errors[3]), slack = columns->slack[j];
    double length = sqrt(squares[0] + squares[1] + squares[2] + squares[3]) + error + slack;
    error += 1.5 * slack * slack / length + (count_runs(rounded) + 16.0) * 0x1p-24 * length;
    rounded->step[j] = step;
    rounded->error[j] = (float)(1.01 * error);
    rounded->length[j] = (float)length;
}

static size_t panel_lines(const Rounded *rounded) { return (size_t)rounded->n_quads + count_runs(rounded); }

size_t rounded_panels_size(const Rounded *rounded) { return panel_lines(rounded) * MOST_PAIRED * QUAD; }

void rounded_lay_out(const Rounded *rounded, int j, int8_t *panels, int place) {
    const ByteKernel *kernel = rounded->kernel;
    const uint8_t *row = rounded_row(rounded, j);
    const size_t line = (size_t)kernel->panel * QUAD;
    const int shift = kernel->shift;
    int8_t *out = panels + place / kernel->panel * panel_lines(rounded) * line + place % kernel->panel * QUAD;
    for (int first = 0; first < rounded->n_quads; first += kernel->run, out += line) {
        int8_t *start = out;
        int32_t sums[QUAD] = {0};
        for (int left = SMALLER(kernel->run, rounded->n_quads - first); left > 0; left--, row += QUAD) {
            int8_t quad[QUAD];
            for (int s = 0; s < QUAD; s++) sums[s] += quad[s] = (int8_t)(uint8_t)(row[s] - shift);
            memcpy(out += line, quad, QUAD);
        }
        /* The other side's shift adds shift × the sum of these numbers, so the run starts from minus that. */
        int32_t halves[2] = {-shift * (sums[0] + sums[1]), -shift * (sums[2] + sums[3])}, both = halves[0] + halves[1];
        uint16_t wrapped[2] = {(uint16_t)halves[0], (uint16_t)halves[1]};
        memcpy(start, kernel->has_short_sums ? (const void *)wrapped : (const void *)&both, QUAD);
    }
}
