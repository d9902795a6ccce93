#include "lanczos.h"

#include <math.h>
#include <string.h>

#include "simd/kernels.h"

enum { MOST_RESTARTS = 6 };

void lanczos_init(Lanczos *lanczos, Arena *arena, int k) {
    lanczos->basis = TAKE(arena, (size_t)k * (SMALLER(k, LANCZOS_STEPS) + 1), double);
}

static double inner(const double *a, const double *b, int n) {
    double four[4] = {0};
    int i = 0;
    for (; i + 4 <= n; i += 4)
        for (int l = 0; l < 4; l++) four[l] += a[i + l] * b[i + l];
    for (; i < n; i++) four[0] += a[i] * b[i];
    return (four[0] + four[1]) + (four[2] + four[3]);
}

static double normalise(double *vector, int n) {
    double length = sqrt(inner(vector, vector, n)), inverse = length > 0 ? 1 / length : 0;
    for (int i = 0; i < n; i++) vector[i] *= inverse;
    return length;
}

void lanczos_start(double *vector, const double *block, int n) {
    size_t heaviest = 0;
    uint32_t noise = 1;
    for (size_t a = 1; a < (size_t)n; a++)
        if (block[a * n + a] > block[heaviest * n + heaviest]) heaviest = a;
    memcpy(vector, block + heaviest * n, (size_t)n * sizeof *vector);
    normalise(vector, n);
    for (int a = 0; a < n; a++) vector[a] += ((noise = noise * 1664525u + 1013904223u) * 0x1p-32 - 0.5) * 0.3 / sqrt(n);
}

/* Laguerre's step down from t towards the top eigenvalue of the tridiagonal T, which it never passes; 0 if t is not
   above that. The inverse pivots of tI − T go to `inverses`. */
static double step_down(const double *diagonal, const double *beside, int m, double t, double *inverses) {
    /* The slope of log det(tI − T), and its curvature negated: in all, and the last pivot's parts. */
    double slope = 0, curvature = 0, own_slope = 0, own_curvature = 0;
    for (int j = 0; j < m; j++) {
        double taken = j ? beside[j - 1] * beside[j - 1] * inverses[j - 1] : 0, pivot = t - diagonal[j] - taken;
        if (!(pivot > 0)) return 0;
        inverses[j] = 1 / pivot;
        double bend = taken * inverses[j] * (own_curvature + own_slope * own_slope);
        own_slope = (1 + taken * own_slope) * inverses[j];
        own_curvature = own_slope * own_slope + bend;
        slope += own_slope, curvature += own_curvature;
    }
    return m / (slope + sqrt((m - 1) * LARGER(m * curvature - slope * slope, 0)));
}

/* T's top eigenpair, by Laguerre's iteration and then inverse iteration. Its entries are at most `size`. */
static double tridiagonal_top(const double *diagonal, const double *beside, int m, double size, double *out) {
    double inverses[LANCZOS_STEPS], t = 3.1 * size, step = size;
    for (int round = 0; round < 50 && step > 1e-8 * size; round++) t -= step = step_down(diagonal, beside, m, t, inverses);
    for (double lift = 1e-12 * size; lift < 100 * size && step_down(diagonal, beside, m, t + lift, inverses) == 0;)
        lift *= 16;
    for (int j = 0; j < m; j++) out[j] = 1;
    for (int round = 0; round < 2; round++) {
        for (int j = 1; j < m; j++) out[j] += beside[j - 1] * out[j - 1] * inverses[j - 1];
        for (int j = m - 1; j >= 0; j--) out[j] = (out[j] + (j + 1 < m ? beside[j] * out[j + 1] : 0)) * inverses[j];
        normalise(out, m);
    }
    double value = 0;
    for (int j = 0; j < m; j++) value += out[j] * (diagonal[j] * out[j] + (j ? 2 * beside[j - 1] * out[j - 1] : 0));
    return value;
}

static void multiply(const double *block, int n, const double *vector, double *image) {
    size_t a = 0;
    memset(image, 0, (size_t)n * sizeof *image);
    for (; a + 4 <= (size_t)n; a += 4) {
        const double *rows[] = {block + a * n, block + (a + 1) * n, block + (a + 2) * n, block + (a + 3) * n};
        kernels->add_four_rows(image, rows, vector + a, n);
    }
    for (; a < (size_t)n; a++) kernels->add_row(image, block + a * n, n, vector[a], SIGNED);
}

static double one_run(Lanczos *lanczos, const double *block, int n, double tolerance, double *vector) {
    double diagonal[LANCZOS_STEPS], beside[LANCZOS_STEPS], weights[LANCZOS_STEPS], size = 1e-100, value = 0;
    double *basis = lanczos->basis;
    int m = 0, most = SMALLER(n, LANCZOS_STEPS);
    memcpy(basis, vector, (size_t)n * sizeof *vector);
    normalise(basis, n);
    do {
        double *last = basis + (size_t)m * n, *next = last + n;
        multiply(block, n, last, next);
        diagonal[m] = inner(last, next, n);
        kernels->add_row(next, last, n, -diagonal[m], SIGNED);
        if (m) kernels->add_row(next, last - n, n, -beside[m - 1], SIGNED);
        for (const double *earlier = basis; earlier < next; earlier += n)
            kernels->add_row(next, earlier, n, -inner(earlier, next, n), SIGNED);
        beside[m] = normalise(next, n);
        size = LARGER(size, LARGER(fabs(diagonal[m]), beside[m]));
        /* Look at the residual after every third step, and as soon as there is no direction left to add. */
        if (++m % 3 && m < most && beside[m - 1] > SMALLER(tolerance, 1e-3) * size) continue;
        value = tridiagonal_top(diagonal, beside, m, size, weights);
        lanczos->converged = fabs(beside[m - 1] * weights[m - 1]) <= tolerance * size;
    } while (!lanczos->converged && m < most);
    memset(vector, 0, (size_t)n * sizeof *vector);
    for (int j = 0; j < m; j++) kernels->add_row(vector, basis + (size_t)j * n, n, weights[j], SIGNED);
    return value;
}

double lanczos_top(Lanczos *lanczos, const double *block, int n, double tolerance, double *vector) {
    double value = 0;
    lanczos->converged = 0;
    for (int run = 0; run < MOST_RESTARTS && !lanczos->converged; run++)
        value = one_run(lanczos, block, n, tolerance, vector);
    return value;
}
