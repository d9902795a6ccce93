/* The kernels of the sample space. All but add_squares must have the very bits of this scalar code. */
#include "harness.h"

static float *draw_singles(int n) {
    float *values = NEW(n, float);
    for (int at = 0; at < n; at++) values[at] = draw_below(4) ? (float)draw_real() : (float)draw_below(3) - 1;
    return values;
}

static float plain_dot(const float *a, const float *b, int n) {
    float lanes[LANES] = {0}, four[4];
    for (int at = 0; at < n; at++) lanes[at % LANES] += a[at] * b[at];
    for (int l = 0; l < 4; l++) four[l] = (lanes[l] + lanes[l + 8]) + (lanes[l + 4] + lanes[l + 12]);
    return (four[0] + four[2]) + (four[1] + four[3]);
}

void test_dots(void) {
    enum { MOST = 15, N = 11 * LANES };
    const float *a[MOST], *b[MOST];
    for (int at = 0; at < MOST; at++) a[at] = draw_singles(N), b[at] = draw_singles(N);
    for (int count = 0; count <= MOST; count++) {
        int first = count % 3 * LANES, end = N - count % 5 * LANES;
        float out[MOST + 1] = {0};
        describe("%d pairs", count);
        kernels->dots(a, b, count, first, end, out);
        for (int at = 0; at <= MOST; at++)
            CHECK(out[at] == (at < count ? plain_dot(a[at] + first, b[at] + first, end - first) : 0));
    }
}

void test_add_multiple(void) {
    enum { N = 3 * LANES };
    float *sum = draw_singles(N + 1), *row = draw_singles(N + 1), before[N + 1];
    memcpy(before, sum, sizeof before);
    kernels->add_multiple(sum, row, N, 0.3f);
    for (int at = 0; at <= N; at++) CHECK(sum[at] == (at < N ? before[at] + 0.3f * row[at] : before[at]));
}

void test_sparse_dots(void) {
    enum { STORED = 20 };
    int samples[STORED];
    for (int at = 0; at < STORED; at++) samples[at] = 3 * at + draw_below(3);
    for (int n_lanes = LANES; n_lanes <= MOST_LANES; n_lanes += LANES)
        for (int end = 0; end <= 3 * STORED; end += 15) {
            float *lanes = draw_singles(3 * STORED * n_lanes), *values = draw_singles(STORED), sums[MOST_LANES];
            describe("%d lanes, end %d", n_lanes, end);
            CHECK(kernels->sparse_dots(sums, lanes, n_lanes, samples, values, STORED, end) == end / 3);
            for (int l = 0; l < n_lanes; l++) {
                float sum = 0;
                for (int at = 0; at < end / 3; at++) sum += values[at] * lanes[samples[at] * n_lanes + l];
                CHECK(sums[l] == sum);
            }
        }
}

void test_list_reaching(void) {
    enum { N = 5 * LANES };
    for (int round = 0; round < 20; round++) {
        float *products = draw_singles(N), *slack = draw_singles(N), *bars = draw_singles(N), own = round % 2 * 0.25f;
        int places[N + LANES], expected = 0;
        for (int j = 0; j < N; j++) slack[j] = j < N - 5 ? fabsf(slack[j]) : NAN, bars[j] = 1 + fabsf(bars[j]);
        int count = kernels->list_reaching(products, slack, bars, N, own, 1.1f, places);
        for (int j = 0; j < N; j++)
            if (fabsf(products[j]) + own * slack[j] >= fminf(1.1f, bars[j]))
                CHECK(expected < count && places[expected++] == j);
        CHECK(count == expected);
    }
}

void test_add_squares(void) {
    enum { N = 24 };
    double *values = draw_values(NOISE, N), *sums = draw_values(NOISE, N), before[N];
    memcpy(before, sums, sizeof before);
    kernels->add_squares(sums, values, N);
    for (int at = 0; at < N; at++)
        CHECK(sums[at] == before[at] + values[at] * values[at] || sums[at] == fma(values[at], values[at], before[at]));
}
