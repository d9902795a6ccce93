/* The screen of kernels_screen.h in float32, on entries gathered from the 8-bit sketch (search/sketch.h). */

static void sketch_row(int8_t *out, const double *row, const double *inverse, int i) {
    double own = inverse[i];
    /* Shifted to be positive, truncation rounds down. */
    for (int j = 0; j < i; j++) out[j] = (int8_t)((int32_t)(row[j] * own * inverse[j] + 128.5) - 128);
}

/* Packed lower triangles of Q − diag(h). */
INLINE void gather_sketch(float *blocks, const int8_t *entries, const float *headroom, const int *variables, int k,
                          int *starts) {
    for (int at = 0; at < k * LANES; at++) starts[at] = (int)((unsigned)variables[at] * (variables[at] + 1u) / 2);
    for (int a = 0; a < k * LANES; a += LANES, blocks += LANES) {
        for (int b = 0; b < a; b += LANES, blocks += LANES)
            for (int l = 0; l < LANES; l += F_WIDTH)
                f_store(blocks + l, f_gather_pair(entries, starts + a + l, variables + b + l, starts + b + l,
                                                  variables + a + l));
        for (int l = 0; l < LANES; l += F_WIDTH)
            f_store(blocks + l, f_sub(f_all(0), f_gather(headroom, variables + a + l)));
    }
}

enum { F_ABREAST = LANES / F_WIDTH };

static uint32_t screen_sketch(const int8_t *entries, const float *headroom, const int *variables, int k,
                              float *scratch) {
    float *inverse = scratch, *weight = scratch + k * LANES, *row_j = scratch + 3 * k * LANES;
    uint32_t below = (1u << LANES) - 1;
    gather_sketch(row_j, entries, headroom, variables, k, (int *)(scratch + 2 * k * LANES));
    for (int j = 0; j < k && below; row_j += ++j * LANES) {
        for (int at = 0; at < j * LANES; at += F_WIDTH)
            f_store(weight + at, f_mul(f_load(row_j + at), f_load(inverse + at)));
        float *row_i = row_j;
        for (int i = j; i < k; row_i += ++i * LANES) {
            Floats sum[F_ABREAST];
            for (int v = 0; v < F_ABREAST; v++) sum[v] = f_load(row_i + j * LANES + v * F_WIDTH);
            for (int l = 0; l < j; l++)
                for (int v = 0, at = l * LANES; v < F_ABREAST; v++, at += F_WIDTH)
                    sum[v] = f_fma(f_load(row_i + at), f_load(weight + at), sum[v]);
            for (int v = 0; v < F_ABREAST; v++) f_store(row_i + j * LANES + v * F_WIDTH, sum[v]);
        }
        uint32_t positive = 0;
        for (int v = 0, at = j * LANES; v < F_ABREAST; v++, at += F_WIDTH) {
            Floats pivot = f_sub(f_all(0), f_load(row_j + at));
            positive |= f_reach(pivot, f_all(1e-6f)) << v * F_WIDTH;
            f_store(inverse + at, f_div(f_all(1), pivot));
        }
        below &= positive;
    }
    return below;
}
