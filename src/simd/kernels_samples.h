/* Passes over the data themselves, in float32. Sums go through LANES partial sums, whatever the vector width. */

enum { F_ABREAST = LANES / F_WIDTH };

/* So many products side by side, which keeps the CPU busy while each waits for its own sums. */
INLINE void dots_at_once(const float *const *a, const float *const *b, int first, int end, float *out, const int count) {
    Floats sum[4][F_ABREAST];
    float lanes[4][LANES], four[4][4];
    for (int d = 0; d < count; d++)
        for (int v = 0; v < F_ABREAST; v++) sum[d][v] = f_all(0);
    for (ptrdiff_t at = first; at < end; at += LANES)
        for (int d = 0; d < count; d++)
            for (int v = 0; v < F_ABREAST; v++)
                sum[d][v] = f_add(sum[d][v], f_mul(f_load(a[d] + at + v * F_WIDTH), f_load(b[d] + at + v * F_WIDTH)));
    for (int d = 0; d < count; d++) {
        for (int v = 0; v < F_ABREAST; v++) f_store(lanes[d] + v * F_WIDTH, sum[d][v]);
        for (int l = 0; l < 4; l++) four[d][l] = (lanes[d][l] + lanes[d][l + 8]) + (lanes[d][l + 4] + lanes[d][l + 12]);
    }
    for (int d = 0; d < count; d++) out[d] = (four[d][0] + four[d][2]) + (four[d][1] + four[d][3]);
}

static void dots(const float *const *a, const float *const *b, int count, int first, int end, float *out) {
    int at = 0;
    for (; at + 4 <= count; at += 4) {
        for (int coming = at + 8; coming < SMALLER(at + 12, count); coming++)
            for (int s = first; s < SMALLER(end, first + 8 * LANES); s += LANES) prefetch(b[coming] + s);
        dots_at_once(a + at, b + at, first, end, out + at, 4);
    }
    for (; at < count; at++) dots_at_once(a + at, b + at, first, end, out + at, 1);
}

static void add_multiple(float *sum, const float *row, int n, float factor) {
    for (int at = 0; at < n; at += F_WIDTH)
        f_store(sum + at, f_add(f_load(sum + at), f_mul(f_all(factor), f_load(row + at))));
}

INLINE int sparse_dots_fixed(float *sums, const float *lanes, const int *samples, const float *values, int count,
                             int end, const int n_lanes) {
    Floats sum[MOST_LANES / F_WIDTH];
    for (int v = 0; v < n_lanes / F_WIDTH; v++) sum[v] = f_all(0);
    int at = 0;
    for (; at < count && samples[at] < end; at++) {
        const float *row = lanes + (size_t)samples[at] * n_lanes;
        Floats value = f_all(values[at]);
        for (int v = 0; v < n_lanes / F_WIDTH; v++) sum[v] = f_add(sum[v], f_mul(value, f_load(row + v * F_WIDTH)));
    }
    for (int v = 0; v < n_lanes / F_WIDTH; v++) f_store(sums + v * F_WIDTH, sum[v]);
    return at;
}

static int sparse_dots(float *sums, const float *lanes, int n_lanes, const int *samples, const float *values,
                       int count, int end) {
    switch (n_lanes / LANES) {
    case 1: return sparse_dots_fixed(sums, lanes, samples, values, count, end, LANES);
    case 2: return sparse_dots_fixed(sums, lanes, samples, values, count, end, 2 * LANES);
    case 3: return sparse_dots_fixed(sums, lanes, samples, values, count, end, 3 * LANES);
    default: return sparse_dots_fixed(sums, lanes, samples, values, count, end, MOST_LANES);
    }
}

static int list_reaching(const float *products, const float *slack, const float *bars, int n, float own_slack,
                         float own_bar, int *places) {
    int *end = places;
    Floats own = f_all(own_slack), bar = f_all(own_bar);
    for (int at = 0; at < n; at += LANES) {
        uint32_t reach[F_ABREAST], any = 0;
        for (int v = 0, j = at; v < F_ABREAST; v++, j += F_WIDTH) {
            Floats product = f_load(products + j), size = f_max(product, f_sub(f_all(0), product));
            any |= reach[v] = f_reach(f_add(size, f_mul(own, f_load(slack + j))), f_min(bar, f_load(bars + j)));
        }
        if (any)
            for (int v = 0; v < F_ABREAST; v++) end = f_list(end, at + v * F_WIDTH, reach[v]);
    }
    return (int)(end - places);
}

static void add_squares(double *sums, const double *values, int n) {
    for (int at = 0; at < n; at += D_WIDTH) {
        Doubles value = d_load(values + at);
        d_store(sums + at, d_fma(value, value, d_load(sums + at)));
    }
}
